"""Starting a watch. Its plan comes from the host each time, and never reaches flash."""

from mindlatch_edge.heap import tidy_heap
from mindlatch_edge.signal import TableError, Tables
from mindlatch_edge.watching.activity import Watch
from mindlatch_edge.watching.evidence import History
from mindlatch_edge.watching.rule import PresenceTracker
from mindlatch_protocol import messages
from mindlatch_protocol.messages import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mindlatch_edge.activity import Core, Peer


class PlanUpload:
    """Takes the chunks that follow `PLAN`: the tables that measure the signal, then the projection."""

    def __init__(self, link: "Peer", table_bytes: int, projection_bytes: int, limit_q8: int) -> None:
        self.link = link
        self._table_bytes = table_bytes
        self._limit_q8 = limit_q8
        self._data = bytearray(table_bytes + projection_bytes)
        self._filled = 0

    def add(self, offset: int, chunk: bytes) -> None:
        end = offset + len(chunk)
        if offset != self._filled or end > len(self._data):
            raise Refusal(messages.BAD_REQUEST)
        self._data[offset:end] = chunk
        self._filled = end

    def commit(self) -> None:
        raise Refusal(messages.BAD_REQUEST)

    def cancel(self) -> None:
        """A plan is held in RAM alone."""

    def unpack(self, headset: str, from_now: bool) -> "tuple[Tables, PresenceTracker]":
        data, self._data = self._data, bytearray()
        if self._filled != len(data):
            raise Refusal(messages.BAD_REQUEST)
        try:
            tables = Tables(data[: self._table_bytes])
            data = data[self._table_bytes :]
            tidy_heap()
            history = History(data)
            if history.features != tables.features:
                raise TableError("the projection is for other features")
        except ValueError as error:
            raise Refusal(messages.BAD_TABLES, 0, str(error))
        if tables.headset != headset:
            raise Refusal(messages.WRONG_HEADSET, 0, tables.headset)
        return tables, PresenceTracker(history, self._limit_q8, from_now)


def serve(board: "Core", link: "Peer", kind: int, fields: "tuple[Any, ...]") -> bool:
    """Return whether to answer `DONE`."""
    plan, board.upload = board.upload, None
    tidy_heap()
    if kind == messages.PLAN:
        board.upload = PlanUpload(link, *fields)
        return True
    if not isinstance(plan, PlanUpload) or plan.link is not link:
        raise Refusal(messages.BAD_REQUEST)
    link.send(messages.HEARTBEAT, 0, 0)
    tables, tracker = plan.unpack(board.hardware.about["headset"], kind == messages.WATCH_FROM_NOW)
    Watch(board, link, tables, tracker, fields).start()
    return False

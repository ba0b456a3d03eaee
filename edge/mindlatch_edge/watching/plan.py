"""A watch's plan. It comes from the host each time, and never reaches flash."""

from mindlatch_edge.signal import Tables
from mindlatch_protocol import messages
from mindlatch_protocol.messages import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mindlatch_edge.activity import Peer


class Plan:
    """Takes the chunks that follow `PLAN`: the tables that measure the signal, then the projection."""

    def __init__(self, link: "Peer", table_bytes: int, projection_bytes: int, limit_q8: int) -> None:
        self.link = link
        self.limit_q8 = limit_q8
        self.grace_ms, self.patient, self.columns = 0, True, b""  # unless `TUNE` follows
        self._table_bytes = table_bytes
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

    def unpack(self, headset: str) -> None:
        """Set `tables` and `projection`."""
        data, self._data = self._data, bytearray()
        if self._filled != len(data):
            raise Refusal(messages.BAD_REQUEST)
        self.projection = data[self._table_bytes :]
        data[self._table_bytes :] = b""
        try:
            self.tables = Tables(data)
        except ValueError as error:
            raise Refusal(messages.BAD_TABLES, 0, str(error))
        if self.tables.headset != headset:
            raise Refusal(messages.WRONG_HEADSET, 0, self.tables.headset)

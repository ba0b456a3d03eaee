"""Taking in a template. Nothing is written until it has been shown to run on this board."""

from mindlatch_edge import templates
from mindlatch_edge.erasure import erase_leftovers
from mindlatch_edge.heap import tidy_heap
from mindlatch_edge.signal import Probe
from mindlatch_protocol import messages
from mindlatch_protocol.messages import Refusal
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mindlatch_edge.activity import Core, Peer

_SPARE_FLASH_BYTES = const(32 * 1024)  # so that a try can always be counted
_USUAL_PROBE_SECONDS = const(10)  # a longer probe that does not fit is refused before its try is counted


class Upload:
    def __init__(
        self,
        board: "Core",
        link: "Peer",
        free_heap_bytes: int,
        free_flash_bytes: int,
        person: bytes,
        digest: bytes,
        size: int,
        file_key: bytes,
    ) -> None:
        held = templates.files(board.storage)
        if len(held) >= messages.MAX_TEMPLATES and templates.file_of(person) not in held:
            raise Refusal(messages.TOO_MANY_TEMPLATES, messages.MAX_TEMPLATES)
        if not 16 <= size <= messages.MAX_TABLE_BYTES:
            raise Refusal(messages.BAD_TABLES, 0, "their size is out of range")
        room = max(0, free_flash_bytes - _SPARE_FLASH_BYTES)
        if size > room:
            raise Refusal(messages.NO_FLASH, room)
        self.link = link
        self._board = board
        self._record = person, digest, file_key
        self._free_heap_bytes = free_heap_bytes
        self._filled = 0
        try:
            self._data = bytearray(size)
        except MemoryError:
            raise Refusal(messages.NO_MEMORY, self._free_heap_bytes)

    def add(self, offset: int, chunk: bytes) -> None:
        end = offset + len(chunk)
        if offset != self._filled or not offset < end <= len(self._data):
            raise Refusal(messages.BAD_REQUEST)
        self._data[offset:end] = chunk
        self._filled = end
        if end == len(self._data):
            self._try_out()

    def _try_out(self) -> None:
        hardware = self._board.hardware
        self.link.send(messages.HEARTBEAT, 0, 0)
        tidy_heap()
        try:
            tables = templates.checked_tables(self._data, self._record[1], hardware.about["headset"])
            if tables.inputs != hardware.open_headset().channel_count:
                raise Refusal(messages.BAD_TABLES, 0, "they are for another number of channels")
            self.link.send(messages.HEARTBEAT, 0, 0)
            tidy_heap()
            Probe(tables, _USUAL_PROBE_SECONDS)
        except MemoryError:
            raise Refusal(messages.NO_MEMORY, self._free_heap_bytes)

    def cancel(self) -> None:
        """Nothing has been written."""

    def commit(self) -> None:
        if self._filled != len(self._data):
            raise Refusal(messages.BAD_REQUEST)
        person, digest, file_key = self._record
        templates.save(self._board.storage, person, digest, file_key, self._data)
        erase_leftovers(self._board.storage, self._board.hardware.flash)

"""Streaming a template into a draft in flash. It replaces the last only once it has run on this board."""

import struct

from mindlatch_edge import templates
from mindlatch_edge.erasure import erase_leftovers
from mindlatch_edge.signal import Probe
from mindlatch_edge.storage import UPLOAD, encode_record, padding
from mindlatch_protocol import messages
from mindlatch_protocol.crypto import BLOCK_BYTES, aes_cbc
from mindlatch_protocol.messages import Refusal
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mindlatch_edge.activity import Core, Peer

_SPARE_FLASH_BYTES = const(32 * 1024)  # so that a try can always be counted
_USUAL_PROBE_SECONDS = const(10)  # a longer probe that does not fit is refused before its try is counted
_PAGE_BYTES = const(4096)  # littlefs copies a file's last block at each append, so appends are few


class Upload:
    """`fields` are those of `PUSH` or `PUSH_WITH_CODE`."""

    def __init__(
        self,
        board: "Core",
        link: "Peer",
        free_heap_bytes: int,
        free_flash_bytes: int,
        fields: "tuple[Any, ...]",
    ) -> None:
        person, digest, size, file_key = fields[:4]
        self._name = templates.file_of(person)
        held = templates.files(board.storage)
        if len(held) >= messages.MAX_TEMPLATES and self._name not in held:
            raise Refusal(messages.TOO_MANY_TEMPLATES, messages.MAX_TEMPLATES)
        if not 16 <= size <= messages.MAX_TABLE_BYTES:
            raise Refusal(messages.BAD_TABLES, 0, "their size is out of range")
        room = max(0, free_flash_bytes - _SPARE_FLASH_BYTES)
        if size > room:
            raise Refusal(messages.NO_FLASH, room)
        self.link = link
        self._board = board
        code = self._checked_code(fields[4:])
        self._free_heap_bytes = free_heap_bytes
        self._size, self._file_key = size, file_key
        self._record = encode_record(struct.pack(templates.FILE_LAYOUT, file_key, person, digest, size), code)
        self._page = memoryview(bytearray(_PAGE_BYTES))
        self._chain = bytes(BLOCK_BYTES)
        self._received = 0
        board.storage.remove(UPLOAD)

    def _checked_code(self, tail: "tuple[bytes, ...]") -> bytes:
        """A host that knows nothing of codes may not replace a template that has one."""
        if not tail:
            try:
                has_code = templates.Stored(self._board.storage, self._name).code
            except Refusal:
                return b""
            if has_code:
                raise Refusal(messages.NEEDS_CODE)
            return b""
        if tail[0]:
            from mindlatch_edge.blinks.code import Code

            try:
                code = Code(tail[0])
            except ValueError as error:
                raise Refusal(messages.BAD_TABLES, 0, str(error))
            if max(code.first, code.second) >= self._board.hardware.open_headset().channel_count:
                raise Refusal(messages.BAD_TABLES, 0, "their code is for another headset")
        return tail[0]

    def add(self, offset: int, chunk: bytes) -> None:
        if offset != self._received or not offset < offset + len(chunk) <= self._size:
            raise Refusal(messages.BAD_REQUEST)
        while chunk:
            at = self._received % _PAGE_BYTES
            taken = min(len(chunk), _PAGE_BYTES - at)
            self._page[at : at + taken] = chunk[:taken]
            chunk = chunk[taken:]
            self._received += taken
            if at + taken == _PAGE_BYTES or self._received == self._size:
                self._write(at + taken)
        if self._received == self._size:
            self._try_out()

    def _write(self, count: int) -> None:
        blocks = self._page[: count & ~15]
        aes_cbc(self._file_key, blocks, True, self._chain)
        self._chain = bytes(blocks[-BLOCK_BYTES:])
        end = padding(self._size) if self._received == self._size else b""
        self._board.storage.append(UPLOAD, self._record, self._page[:count], end)
        self._record = b""

    def _try_out(self) -> None:
        hardware = self._board.hardware
        self._page = memoryview(b"")
        self.link.send(messages.HEARTBEAT, 0, 0)
        try:
            tables = templates.Stored(self._board.storage, UPLOAD).load(hardware.about["headset"])
            if tables.inputs != hardware.open_headset().channel_count:
                raise Refusal(messages.BAD_TABLES, 0, "they are for another number of channels")
            self.link.send(messages.HEARTBEAT, 0, 0)
            Probe(tables, _USUAL_PROBE_SECONDS, None, self._board.workspace.registers)
        except MemoryError:
            raise Refusal(messages.NO_MEMORY, self._free_heap_bytes)

    def commit(self) -> None:
        if self._received != self._size:
            raise Refusal(messages.BAD_REQUEST)
        self._board.storage.rename(UPLOAD, self._name)
        erase_leftovers(self._board.storage, self._board.hardware.flash)

    def cancel(self) -> None:
        try:
            erase_leftovers(self._board.storage, self._board.hardware.flash)
        except OSError:
            pass  # the next boot, push or erasure does it

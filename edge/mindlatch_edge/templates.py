"""Templates in flash. The board knows a person only by a tag from the host, never by name.

Each file is encrypted under a key in its own first block. That hides nothing from whoever reads the flash,
but once `erasure` has erased that block, the rest of the file is noise. A blink code is the extra of the
file's record, and the digest covers it, so no runtime can use the tables and overlook the code.
"""

import struct
from binascii import hexlify, unhexlify
from hashlib import sha256

from mindlatch_edge.heap import tidy_heap
from mindlatch_edge.signal import TableError, Tables
from mindlatch_edge.storage import UPLOAD, Damaged, Storage
from mindlatch_edge.watchdog import feed_watchdog
from mindlatch_protocol import messages
from mindlatch_protocol.crypto import aes_cbc
from mindlatch_protocol.limits import LARGEST_RESIDENT_TABLE_BYTES
from mindlatch_protocol.messages import Refusal
from mindlatch_protocol.native import const

FILE_LAYOUT = ">16s16s32sI"  # the file's key, person, digest, size
_PREFIX = "t-"
_FIELD_BYTES = const(68)


def file_of(person: bytes) -> str:
    return _PREFIX + hexlify(person).decode()


def person_of(name: str) -> bytes:
    """Zeros for a name that `file_of` did not make."""
    try:
        return (unhexlify(name[2:]) + bytes(16))[:16]
    except ValueError:
        return bytes(16)


def files(storage: Storage) -> "list[str]":
    return [name for name in storage.names() if name.startswith(_PREFIX)]


class Stored:
    """One template's record. `code` is empty for a person with none. The tables are read when asked for."""

    def __init__(self, storage: Storage, name: str) -> None:
        self._storage = storage
        self._name = name
        fields = self._read(None)
        self._file_key, self.person, self.digest, self.size = struct.unpack_from(FILE_LAYOUT, fields)
        self.code = fields[_FIELD_BYTES:]
        if name not in (file_of(self.person), UPLOAD) or self.size > messages.MAX_TABLE_BYTES:
            raise Refusal(messages.DAMAGED_TEMPLATE)

    def load(self, headset: str) -> Tables:
        feed_watchdog()
        tidy_heap()
        try:
            tables = self._load_paged() if self.size > LARGEST_RESIDENT_TABLE_BYTES else self._load_whole()
        except TableError as error:
            if self._name == UPLOAD:
                raise Refusal(messages.BAD_TABLES, 0, str(error))
            raise Refusal(messages.DAMAGED_TEMPLATE)
        if tables.headset != headset:
            raise Refusal(messages.WRONG_HEADSET, 0, tables.headset)
        return tables

    def _load_whole(self) -> Tables:
        data = bytearray(self.size)
        self._read(data)
        aes_cbc(self._file_key, memoryview(data)[: self.size & ~15], False)  # the odd end is in the clear
        self._check_hash(sha256(data))
        return Tables(data)

    def _load_paged(self) -> Tables:
        from mindlatch_edge.signal.paging import PAGE_WORDS, PagedTables

        running = sha256()
        for at in range(0, self.size, 2 * PAGE_WORDS):
            running.update(self._read_part(at, at + 2 * PAGE_WORDS))
        self._check_hash(running)
        return PagedTables(self._read_part, self.size)

    def _check_hash(self, running: "sha256") -> None:
        running.update(self.code)
        if running.digest() != self.digest:
            raise TableError("their hash is wrong")

    def _read_part(self, start: int, stop: int) -> bytearray:
        """Those bytes of large tables, which end their file. In CBC, a block needs only the one before it."""
        feed_watchdog()
        first = max(0, (start & ~15) - 16)
        data = bytearray(max(0, min(stop + 15 & ~15, self.size) - first))
        with open(self._storage.path(self._name), "rb") as file:
            file.seek(max(0, file.seek(0, 2) - self.size) + first)
            if file.readinto(data) != len(data):
                raise Refusal(messages.DAMAGED_TEMPLATE)
        aes_cbc(self._file_key, memoryview(data)[: len(data) & ~15], False)
        data[stop - first :] = b""
        data[: start - first] = b""
        return data

    def _read(self, body: "bytearray | None") -> bytes:
        try:
            fields = self._storage.read(self._name, _FIELD_BYTES, body, secret=True)
        except Damaged:
            raise Refusal(messages.DAMAGED_TEMPLATE)
        if fields is None:
            raise Refusal(messages.UNKNOWN_TEMPLATE)
        return fields

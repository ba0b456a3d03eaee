"""Templates in flash. The board knows a person only by a tag from the host, never by name.

Each file is encrypted under a key in its own first block. That hides nothing from whoever reads the flash,
but once `erasure` has erased that block, the rest of the file is noise.
"""

import struct
from binascii import hexlify
from hashlib import sha256

from mindlatch_edge.heap import tidy_heap
from mindlatch_edge.storage import Damaged, Storage
from mindlatch_protocol import messages
from mindlatch_protocol.crypto import aes_cbc
from mindlatch_protocol.messages import Refusal
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mindlatch_edge.signal import Tables

_PREFIX = "t-"
_LAYOUT = ">16s16s32sI"  # the file's key, person, digest, size
_FIELD_BYTES = const(68)


def file_of(person: bytes) -> str:
    return _PREFIX + hexlify(person).decode()


def files(storage: Storage) -> "list[str]":
    return [name for name in storage.names() if name.startswith(_PREFIX)]


def checked_tables(data: bytearray, digest: bytes, headset: str) -> "Tables":
    from mindlatch_edge.signal import TableError, Tables

    if sha256(data).digest() != digest:
        raise Refusal(messages.BAD_TABLES, 0, "their hash is wrong")
    try:
        tables = Tables(data)
    except TableError as error:
        raise Refusal(messages.BAD_TABLES, 0, str(error))
    if tables.headset != headset:
        raise Refusal(messages.WRONG_HEADSET, 0, tables.headset)
    return tables


def save(storage: Storage, person: bytes, digest: bytes, file_key: bytes, data: bytearray) -> None:
    """This leaves `data` encrypted."""
    _scramble(file_key, data, True)
    storage.write(
        file_of(person), struct.pack(_LAYOUT, file_key, person, digest, len(data)), data, secret=True
    )


def _scramble(file_key: bytes, data: bytearray, encrypt: bool) -> None:
    """The few bytes past the last whole block stay as they are."""
    aes_cbc(file_key, memoryview(data)[: len(data) & ~15], encrypt)


class Stored:
    """One template's record. Its tables are read only when asked for."""

    def __init__(self, storage: Storage, name: str) -> None:
        self._storage = storage
        self._name = name
        self._file_key, self.person, self.digest, self.size = struct.unpack(_LAYOUT, self._read(None))
        if name != file_of(self.person) or self.size > messages.MAX_TABLE_BYTES:
            raise Refusal(messages.DAMAGED_TEMPLATE)

    def load(self, headset: str) -> "Tables":
        tidy_heap()
        data = bytearray(self.size)
        self._read(data)
        _scramble(self._file_key, data, False)
        try:
            return checked_tables(data, self.digest, headset)
        except Refusal as refusal:
            raise Refusal(messages.DAMAGED_TEMPLATE) if refusal.args[0] == messages.BAD_TABLES else refusal

    def _read(self, body: "bytearray | None") -> bytes:
        try:
            fields = self._storage.read(self._name, _FIELD_BYTES, body, secret=True)
        except Damaged:
            raise Refusal(messages.DAMAGED_TEMPLATE)
        if fields is None:
            raise Refusal(messages.UNKNOWN_TEMPLATE)
        return fields

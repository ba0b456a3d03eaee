"""The board's key, and the value that makes each connection unlike any before it."""

import os
import struct

from mindlatch_edge.storage import Damaged, Storage
from mindlatch_protocol.channel import KEY_BYTES, KEY_DAMAGED, PAIRED, UNPAIRED
from mindlatch_protocol.native import const

KEY_FILE = "key"
_LAYOUT = ">32sI"  # the key, the last epoch used
_LAST_CONNECTION = const(0x3FFFFFFF)


class Pairing:
    """An epoch is written to flash before its first connection, so no boot uses one twice."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self.key = b""
        self._epoch = 0
        self._connections = _LAST_CONNECTION
        try:
            fields = storage.read(KEY_FILE, KEY_BYTES + 4, bytearray(), secret=True)
        except Damaged:
            self.state = KEY_DAMAGED
            return
        self.state = UNPAIRED if fields is None else PAIRED
        if fields is not None:
            self.key, self._epoch = struct.unpack(_LAYOUT, fields)

    def accept(self, key: bytes) -> None:
        self._begin_epoch(key)
        self.key = key
        self.state = PAIRED

    def prepare(self) -> None:
        """Do now the flash write that a handshake might otherwise need in mid-probe."""
        if self._connections == _LAST_CONNECTION:
            self._begin_epoch(self.key)

    def fresh_value(self) -> bytes:
        """The counters keep it from repeating, however weak the random bytes are."""
        self.prepare()
        self._connections += 1
        return struct.pack(">II", self._epoch, self._connections) + os.urandom(16)

    def _begin_epoch(self, key: bytes) -> None:
        self._storage.write(KEY_FILE, struct.pack(_LAYOUT, key, self._epoch + 1), secret=True)
        self._epoch += 1
        self._connections = 0

"""What is kept of a person's code, as the host packs it and a board stores it."""

import struct

from mindlatch_protocol.crypto import hmac_sha256, same
from mindlatch_protocol.native import const

FEWEST_DIGITS = const(4)
MOST_DIGITS = const(8)
KEY_BYTES = const(16)

# Digits; the detector's two channels, sign and size; the hash's key; the hash.
LAYOUT = ">BBBbI16s32s"
RECORD_BYTES = const(56)


def hash_digits(key: bytes, digits: "bytes | bytearray") -> bytes:
    """`digits` holds the values 1 to 6. With so few codes, the hash stops a glance and no more."""
    return hmac_sha256(key, b"blink code" + bytes(digits))


class Code:
    """A record of `RECORD_BYTES`. Raises ValueError if it is none."""

    def __init__(self, record: bytes) -> None:
        if len(record) != RECORD_BYTES:
            raise ValueError("a code's record has the wrong size")
        fields = struct.unpack(LAYOUT, record)
        self.length: int = fields[0]
        self.first, self.second, self.sign, self.size, self._key, self._hash = fields[1:]
        if not FEWEST_DIGITS <= self.length <= MOST_DIGITS:
            raise ValueError("a code has 4 to 8 digits")

    def accepts(self, digits: "bytes | bytearray") -> bool:
        """Whether an entry starts with this code. The time taken does not depend on the digits."""
        return same(hash_digits(self._key, digits[: self.length]), self._hash)

"""Frames on a byte stream: `00 COBS(version kind body crc32) 00`.

Zero never occurs inside a frame, so a reader finds the next one after any garbage.
"""

import struct
from binascii import crc32

from mindlatch_protocol.native import const, micropython, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

# Printable, because a board without Mindlatch would obey control characters.
VERSION = const(0x31)  # "1"
HELLO = const(0x48)  # "H"
HELLO_REPLY = const(0x57)  # "W"
PAIR = const(0x50)  # "P"
REPL = const(0x52)  # "R"
ANSWER = const(0x41)  # "A"
SEALED = const(0x53)  # "S"

MAX_BODY_BYTES = const(560)
_OVERHEAD_BYTES = const(6)  # version, kind and CRC
_MAX_STUFFED_BYTES = const(MAX_BODY_BYTES + _OVERHEAD_BYTES + 3)
_HEADROOM_BYTES = const(4)  # for the opening zero, and for the three bytes that stuffing may add


@micropython.viper
def _stuff(out: ptr8, size: int) -> int:
    """Turn `out[_HEADROOM_BYTES:size]` into COBS from `out[1]` on, and return where it ends."""
    code_at = 1
    end = 2
    for at in range(_HEADROOM_BYTES, size):
        byte = out[at]
        if byte:
            out[end] = byte
            end += 1
        if byte == 0 or end - code_at == 255:
            out[code_at] = end - code_at
            code_at = end
            end += 1
    out[code_at] = end - code_at
    out[end] = 0
    return end + 1


@micropython.viper
def _unstuff(buffer: ptr8, size: int) -> int:
    """Undo COBS in place, and return the new size, or 0 if a code points past the end."""
    at = 0
    end = 0
    while at < size:
        code = int(buffer[at])
        stop = at + code
        if stop > size:
            return 0
        at += 1
        while at < stop:
            buffer[end] = buffer[at]
            end += 1
            at += 1
        if code != 255 and at < size:
            buffer[end] = 0
            end += 1
    return end


@micropython.viper
def _copy_to_zero(data: ptr8, at: int, end: int, buffer: ptr8, filled: int) -> int:
    """Append what fits of the bytes before the next zero, and return where that zero is, or `end`."""
    while at < end and data[at] != 0:
        if filled < _MAX_STUFFED_BYTES:
            buffer[filled] = data[at]
            filled += 1
        at += 1
    return at


def encode_frame(kind: int, body: bytes) -> bytes:
    if len(body) > MAX_BODY_BYTES:
        raise ValueError("frame too long")
    end = _HEADROOM_BYTES + 2 + len(body)
    out = memoryview(bytearray(end + 5))  # one buffer, as a board is slow to find room for each
    out[_HEADROOM_BYTES], out[_HEADROOM_BYTES + 1] = VERSION, kind
    out[_HEADROOM_BYTES + 2 : end] = body
    out[end : end + 4] = struct.pack(">I", crc32(out[_HEADROOM_BYTES:end]))
    return bytes(out[: _stuff(out, end + 4)])


class FrameReader:
    """Finds the sound frames in a stream that may be split anywhere. Its one buffer never grows."""

    def __init__(self) -> None:
        self._buffer = bytearray(_MAX_STUFFED_BYTES)
        self._seen = 0

    def feed(self, data: "bytes | bytearray | memoryview", count: int) -> "Iterator[tuple[int, int, bytes]]":
        """Yield the version, kind and body of each frame that ends in `data[:count]`."""
        count = min(count, len(data))
        at = 0
        while at < count:
            zero_at = _copy_to_zero(data, at, count, self._buffer, self._seen)
            seen = self._seen + zero_at - at
            if zero_at == count:
                self._seen = min(seen, _MAX_STUFFED_BYTES + 1)
                return
            at = zero_at + 1
            self._seen = 0
            if not _OVERHEAD_BYTES < seen <= _MAX_STUFFED_BYTES:
                continue
            size = _unstuff(self._buffer, seen)
            if _OVERHEAD_BYTES <= size <= MAX_BODY_BYTES + _OVERHEAD_BYTES:
                content = memoryview(self._buffer)[: size - 4]
                if struct.unpack_from(">I", self._buffer, size - 4)[0] == crc32(content):
                    yield content[0], content[1], bytes(content[2:])

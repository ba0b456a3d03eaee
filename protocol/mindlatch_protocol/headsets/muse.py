"""Muse 2016, 2 and S (not Athena): a characteristic per channel, lined up by their shared counter."""

from array import array

from mindlatch_protocol.headsets.decoder import NOTHING, Decoder
from mindlatch_protocol.headsets.wire import NOTIFICATION_BYTES, Profile
from mindlatch_protocol.native import const, micropython, ptr8, ptr32

_CHANNELS = const(4)
_ALL_CHANNELS = const(15)
_FRAMES = const(12)
_PACKED_BYTES = const(18)
_SLOTS = const(32)  # one channel may run 1.5 s ahead of another
_UNKNOWN = const(-1)
_UUID = "273e%04x-4c4d-454d-96be-f03bac821358"

ATHENA_UUID = _UUID % 0x13


def encode_command(text: bytes) -> bytes:
    return bytes((len(text) + 1,)) + text + b"\n"


PROFILE = Profile(
    names=("muse",),
    service=0xFE8D,
    notify=tuple(_UUID % number for number in (3, 4, 5, 6)),
    counted=True,
    command=_UUID % 1,
    start=tuple(encode_command(text) for text in (b"h", b"p21", b"s", b"d")),
    stop=(encode_command(b"h"),),
    keep_alive=encode_command(b"k"),
)


@micropython.viper
def _keep(data: ptr8, at: int, waiting: ptr8, index: int) -> int:
    for offset in range(_PACKED_BYTES):
        waiting[index + offset] = data[at + offset]
    return 0  # viper takes no `None` annotation


@micropython.viper
def _unpack(waiting: ptr8, at: int, samples: ptr32) -> int:
    for channel in range(_CHANNELS):
        index = channel
        while index < _CHANNELS * _FRAMES:
            middle = int(waiting[at + 1])
            samples[index] = (waiting[at] << 4 | middle >> 4) - 2048
            samples[index + _CHANNELS] = ((middle & 15) << 8 | waiting[at + 2]) - 2048
            index += 2 * _CHANNELS
            at += 3
    return _FRAMES


class MuseDecoder(Decoder):
    """Frames come once all four channels have sent them, and are lost if any channel loses them."""

    def __init__(self) -> None:
        super().__init__(_CHANNELS, _FRAMES)
        self._waiting = bytearray(_SLOTS * _CHANNELS * _PACKED_BYTES)
        self._counters = array("H", bytes(2 * _SLOTS))
        self._arrived = bytearray(_SLOTS)  # a bit per channel
        self._next_counter = _UNKNOWN

    def restart(self) -> None:
        self._next_counter = _UNKNOWN
        for slot in range(_SLOTS):
            self._arrived[slot] = 0

    def feed(self, data: "bytes | bytearray | memoryview", start: int, end: int, source: int) -> int:
        self.frames = 0
        self.event = NOTHING
        if end - start != NOTIFICATION_BYTES or not 0 <= source < _CHANNELS:
            return end
        counter = data[start] << 8 | data[start + 1]
        slot = counter % _SLOTS
        if self._counters[slot] != counter:
            self._counters[slot] = counter
            self._arrived[slot] = 0
        _keep(data, start + 2, self._waiting, (slot * _CHANNELS + source) * _PACKED_BYTES)
        self._arrived[slot] |= 1 << source
        if self._arrived[slot] != _ALL_CHANNELS:
            return end
        if self._next_counter != _UNKNOWN and counter != self._next_counter:
            missing = (counter - self._next_counter) & 0xFFFF
            self._next_counter = _UNKNOWN
            return self._tell_gap(start, _FRAMES * missing if missing < 0x8000 else 0)
        self._next_counter = (counter + 1) & 0xFFFF
        self._arrived[slot] = 0
        self.frames = _unpack(self._waiting, slot * _CHANNELS * _PACKED_BYTES, self.samples)
        return end


def make_decoder(revision: bytes = b"") -> Decoder:
    return MuseDecoder()

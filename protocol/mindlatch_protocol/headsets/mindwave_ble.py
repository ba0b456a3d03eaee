"""MindWave Mobile 2 over Bluetooth LE: bare samples on one characteristic, reports on another."""

from mindlatch_protocol.headsets.decoder import GOOD_CONTACT, NO_CONTACT, NOTHING, POOR_CONTACT, Decoder
from mindlatch_protocol.headsets.wire import NOTIFICATION_BYTES, Profile
from mindlatch_protocol.native import const, micropython, ptr8, ptr32

RAW_ON = const(0x15)
RAW_OFF = const(0x16)
REPORTS_ON = const(0x17)
REPORTS_OFF = const(0x18)

_RAW_SOURCE = const(0)
_FRAMES = const(10)
_CONTACT_TAG = const(0xEA)
_LAST_TAG = const(0xEC)
_FEWEST_FRAMES_A_SECOND = const(500)  # a second holds 510 or 520, and a report may overtake one notification
_UUID_END = "-2c94-11e3-9e06-0002a5d5c51b"


def encode_command(operation: int) -> bytes:
    return bytes((0x77, 1, operation)) + bytes(16) + bytes((0xFE - operation,))


PROFILE = Profile(
    names=("mindwave",),
    service=None,
    notify=("039afff4" + _UUID_END, "039afff8" + _UUID_END),
    counted=False,
    command="039affa0" + _UUID_END,
    with_response=True,
    start=(encode_command(REPORTS_ON), encode_command(RAW_ON)),
    stop=(encode_command(RAW_OFF), encode_command(REPORTS_OFF)),
)


@micropython.viper
def _unpack(data: ptr8, at: int, samples: ptr32) -> int:
    for frame in range(_FRAMES):
        samples[frame] = ((data[at] << 8 | data[at + 1]) ^ 0x8000) - 0x8000
        at += 2
    return _FRAMES


class MindWaveBleDecoder(Decoder):
    def __init__(self) -> None:
        super().__init__(1, _FRAMES)
        self._tag_offset = 2  # drivers disagree on whether it is 0 or 2, so both are tried
        self.restart()

    def restart(self) -> None:
        self._since_report = 0
        self._countable = False

    def feed(self, data: "bytes | bytearray | memoryview", start: int, end: int, source: int) -> int:
        self.frames = self.invalid = 0
        self.event = NOTHING
        if source != _RAW_SOURCE:
            return self._read_report(data, start, end)
        if end - start != NOTIFICATION_BYTES:
            self._countable = False
            return self._tell_gap(end, 0)
        self.frames = _unpack(data, start, self.samples)
        self._since_report = (self._since_report + _FRAMES) & 0x1FFFFFFF
        return end

    def _read_report(self, data: "bytes | bytearray | memoryview", start: int, end: int) -> int:
        if end - start < 7:
            return end
        if not _CONTACT_TAG <= data[start + self._tag_offset] <= _LAST_TAG:
            self._tag_offset = 2 - self._tag_offset
        if data[start + self._tag_offset] != _CONTACT_TAG:
            return end
        poor_signal = data[start + 6]
        if not poor_signal and self._countable and 0 < self._since_report < _FEWEST_FRAMES_A_SECOND:
            self._countable = False
            self.invalid = self._since_report
            return self._tell_gap(start, 0)
        self._since_report = 0
        self._countable = True
        self.event = NO_CONTACT if poor_signal == 200 else POOR_CONTACT if poor_signal else GOOD_CONTACT
        return end


def make_decoder(revision: bytes = b"") -> Decoder:
    return MindWaveBleDecoder()

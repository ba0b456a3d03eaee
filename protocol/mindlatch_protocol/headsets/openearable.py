"""OpenEarable ExG: five float32 volts a notification, or a millisecond clock and four."""

from mindlatch_protocol.headsets.decoder import NOTHING, Decoder
from mindlatch_protocol.headsets.wire import NOTIFICATION_BYTES, Profile
from mindlatch_protocol.native import const, micropython, ptr8, ptr32

_SLOTS = const(5)
_FOUR_VOLTS_EXPONENT = const(129)  # beyond the converter's range, as are NaN and infinity
_SURELY_CLOCK = const(0x10000000)  # three days; read as a float, under 1e-28 V
_LONGEST_STEP_MS = const(27)  # a notification takes 16 or 17 ms, so a lost one makes 31 or more

PROFILE = Profile(
    names=("openearable",),
    service="0029d054-23d0-4c58-a199-c6bdc16c4975",
    notify=("20a4a273-c214-4c18-b433-329f30ef7275",),
    counted=False,
)


@micropython.viper
def _read_clock(data: ptr8, at: int) -> int:
    """The first word, or -1 if it is large enough to be a step of the converter (from 5e-10 V)."""
    if data[at + 3] >= 0x30:
        return -1
    return int(data[at] | data[at + 1] << 8 | data[at + 2] << 16 | data[at + 3] << 24)


@micropython.viper
def _round_floats(data: ptr8, at: int, end: int, fraction_bits: int, samples: ptr32) -> int:
    """Turn floats into counts without a float unit. Return how many, or 0 if any is no sample."""
    frames = 0
    while at < end:
        exponent = int((data[at + 3] & 0x7F) << 1 | data[at + 2] >> 7)
        if exponent >= _FOUR_VOLTS_EXPONENT:
            return 0
        shift = 152 - fraction_bits - exponent
        count = 0
        if shift < 27:
            # Two spare bits keep the shift positive up to 24 fraction bits.
            mantissa = int((data[at + 2] | 0x80) << 18 | data[at + 1] << 10 | data[at] << 2)
            count = (mantissa + ((1 << shift) >> 1)) >> shift
        if data[at + 3] & 0x80:
            count = 0 - count
        samples[frames] = count
        frames += 1
        at += 4
    return frames


class OpenEarableDecoder(Decoder):
    """A count is 2**-fraction_bits volts at the converter: 20 bits keep it within 24-bit arithmetic.

    `clock_ms` is the latest notification's clock, or -1 from the firmware that sends none.
    """

    def __init__(self, fraction_bits: int = 20) -> None:
        super().__init__(1, _SLOTS)
        self._fraction_bits = fraction_bits
        self.restart()

    def restart(self) -> None:
        self.clock_ms = self._first_word = -1
        self._frames_before = 0  # of the notification before, if the next one should follow on from it

    def feed(self, data: "bytes | bytearray | memoryview", start: int, end: int, source: int) -> int:
        self.frames = self.invalid = 0
        self.event = NOTHING
        if end - start != NOTIFICATION_BYTES:
            return self._break_off(end, 0)
        word = _read_clock(data, start)
        step_ms = word - self._first_word
        clocked = 0 < word < _SURELY_CLOCK or (self._first_word > 0 and 0 < step_ms < 60_000)
        if self._frames_before and clocked != (self.clock_ms >= 0):
            self.invalid = self._frames_before  # its first word was misread: a clock of 0 looks like 0 V
            return self._break_off(start, 0)
        if self._frames_before and clocked and not 0 <= step_ms <= _LONGEST_STEP_MS:
            return self._break_off(start, step_ms // 4 - 4 if 0 < step_ms < 60_000 else 0)
        self._first_word = word
        self.clock_ms = word if clocked else -1
        frames = _round_floats(data, start + 4 if clocked else start, end, self._fraction_bits, self.samples)
        if not frames:
            return self._break_off(end, 0)
        if not self._frames_before and not word and not any(self.samples):
            return end  # the characteristic holds zeros until the first sample
        self.frames = self._frames_before = frames
        return end

    def _break_off(self, position: int, lost: int) -> int:
        self._frames_before = 0
        return self._tell_gap(position, lost)


def make_decoder(revision: bytes = b"") -> Decoder:
    return OpenEarableDecoder()

"""Finds blinks in a headset's counts, in integers and with no allocation.

Two channels are summed and turned so that closing the eyes is a rise. A median of three takes out spikes,
and three low-pass stages the mains hum. A blink is then a peak that stands above both the slow baseline and
the signal just before it. So neither drift nor the swing back from opening the eyes is one.
"""

from array import array

from mindlatch_protocol.native import const, micropython, ptr32

LARGEST_COUNT = const(0x7FFFFF)  # two of these with their fraction bits, and differences, stay under 2**29
DELAY_MS = const(200)  # a blink is reported this long after its peak at the latest

_FRACTION_BITS = const(3)
_TICK_HZ = const(64)  # roughly; peaks are sought at this rate
_HISTORY_TICKS = const(16)
_BASELINE_SHIFT = const(6)
_TOP_TICKS = const(4)  # a peak is one that is not topped for this long
_DEAD_TICKS = const(24)

# Indices into the state array.
_STRIDE = const(0)
_FIRST = const(1)
_SECOND = const(2)
_SIGN = const(3)
_SHIFT = const(4)
_THRESHOLD = const(5)
_COLD = const(6)
_LAST = const(7)
_BEFORE_LAST = const(8)
_STAGE_1 = const(9)
_STAGE_2 = const(10)
_STAGE_3 = const(11)
_TICK_FRAMES = const(12)
_DUE = const(13)
_TICKS = const(14)
_BASELINE = const(15)
_PEAK = const(16)
_AGE = const(17)
_DEAD = const(18)
_FOUND = const(19)
_FLAT = const(20)
_HISTORY = const(21)


@micropython.viper
def _tick(state: ptr32, level: int) -> int:
    """Take the next smoothed value. Return the height of a blink that it completes, or 0."""
    if state[_COLD]:
        state[_COLD] -= 1
        state[_BASELINE] = level
        state[_PEAK] = 0
        state[_DEAD] = 0
    lowest = level
    at = _HISTORY
    while at < _HISTORY + _HISTORY_TICKS:
        if state[at] < lowest:
            lowest = state[at]
        at += 1
    state[_TICKS] = (state[_TICKS] + 1) & (_HISTORY_TICKS - 1)
    state[_HISTORY + state[_TICKS]] = level
    height = level - state[_BASELINE]
    state[_BASELINE] += height >> _BASELINE_SHIFT
    if level - lowest < height:
        height = level - lowest

    threshold = int(state[_THRESHOLD])
    peak = int(state[_PEAK])
    if state[_DEAD]:
        if state[_DEAD] > 1 or height < threshold:
            state[_DEAD] -= 1
    elif height > peak and height > threshold:
        state[_PEAK] = height
        state[_AGE] = 0
    elif peak:
        state[_AGE] += 1
        if state[_AGE] == _TOP_TICKS:
            state[_PEAK] = 0
            state[_DEAD] = _DEAD_TICKS
            return peak
    return 0


@micropython.viper
def _scan(buffer: object, samples: ptr32, first: int, stop: int) -> int:
    state = ptr32(buffer)
    shift = int(state[_SHIFT])
    state[_FOUND] = 0
    while first < stop:
        at = first * state[_STRIDE]
        first += 1
        x = (samples[at + state[_FIRST]] >> 1) + (samples[at + state[_SECOND]] >> 1)
        if x > LARGEST_COUNT:
            x = LARGEST_COUNT
        elif x < 0 - LARGEST_COUNT:
            x = 0 - LARGEST_COUNT
        x = (x << _FRACTION_BITS) * state[_SIGN]
        if state[_DUE] < 0:
            state[_DUE] = state[_TICK_FRAMES]
            at = _LAST
            while at <= _STAGE_3:
                state[at] = x
                at += 1
        low = int(state[_LAST])
        high = int(state[_BEFORE_LAST])
        if x == low:
            state[_FLAT] += 1
        else:
            state[_FLAT] = 0
        state[_BEFORE_LAST] = low
        state[_LAST] = x
        if low > high:
            at = low
            low = high
            high = at
        if x < low:
            x = low
        elif x > high:
            x = high
        state[_STAGE_1] += (x - state[_STAGE_1]) >> shift
        state[_STAGE_2] += (state[_STAGE_1] - state[_STAGE_2]) >> shift
        state[_STAGE_3] += (state[_STAGE_2] - state[_STAGE_3]) >> shift
        state[_DUE] -= 1
        if not state[_DUE]:
            state[_DUE] = state[_TICK_FRAMES]
            state[_FOUND] = int(_tick(buffer, state[_STAGE_3]))
            if state[_FOUND]:
                break
    return first


class Detector:
    """Reads blinks in the mean of channels `first` and `second`, which may be one, of `channel_count`.

    `sign` is 1 if closing the eyes raises that mean and -1 if it lowers it. `size` is the height of the
    person's usual blink in counts, of which a blink must reach half.

        while first < stop:
            first = detector.feed(samples, first, stop)
            if detector.height:
                ...  # a blink peaked `detector.lag` frames before `first`
    """

    def __init__(
        self, rate_hz: int, channel_count: int, first: int, second: int, sign: int, size: int
    ) -> None:
        if not (0 <= first < channel_count and 0 <= second < channel_count and 0 < size <= LARGEST_COUNT):
            raise ValueError("these blinks were learnt on another headset")
        tick_frames = max(1, (rate_hz + _TICK_HZ // 2) // _TICK_HZ)
        shift = 0
        while 3 << shift < 2 * tick_frames:
            shift += 1
        self._state = state = array("i", bytes(4 * (_HISTORY + _HISTORY_TICKS)))
        state[_STRIDE], state[_FIRST], state[_SECOND] = channel_count, first, second
        state[_SIGN] = 1 if sign > 0 else -1
        state[_SHIFT], state[_TICK_FRAMES] = shift, tick_frames
        state[_THRESHOLD] = size << _FRACTION_BITS - 1
        self.lag = _TOP_TICKS * tick_frames + 3 * ((1 << shift) - 1) + 1
        self.height = 0
        self.restart()

    @property
    def flat_frames(self) -> int:
        """For how long the signal has not moved at all, as on a rail."""
        return self._state[_FLAT]

    def restart(self) -> None:
        """Start from cold: the next sample does not follow the last."""
        self._state[_DUE] = -1
        self._state[_COLD] = _HISTORY_TICKS

    def feed(self, samples: "array[int]", first: int, stop: int) -> int:
        """Take frames `first` to `stop` of the interleaved `samples`, up to a blink. Return how far."""
        state = self._state
        if first < 0 or stop * state[_STRIDE] > len(samples):
            raise ValueError("there are fewer samples than frames")
        first = _scan(state, samples, first, stop)
        self.height = state[_FOUND] >> _FRACTION_BITS
        return first

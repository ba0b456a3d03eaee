"""Finds blinks in a headset's counts, in integers and with no allocation.

Two channels are summed and turned so that closing the eyes is a rise. A median of three takes out spikes,
and three low-pass stages the mains hum. A blink is then a peak that stands above both the slow baseline and
the signal just before it. So neither drift nor the swing back from opening the eyes is one.
"""

from array import array

from mindlatch_protocol.native import const, micropython, ptr32

LARGEST_COUNT = const(0x7FFFFF)  # with its fraction bits, a difference of two stays under 2**28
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
    state[_TICKS] = (state[_TICKS] + 1) & (_HISTORY_TICKS - 1)
    state[_HISTORY + state[_TICKS]] = level
    height = level - state[_BASELINE]
    state[_BASELINE] += height >> _BASELINE_SHIFT
    threshold = int(state[_THRESHOLD])
    if height > threshold:
        lowest = level
        for at in range(_HISTORY, _HISTORY + _HISTORY_TICKS):
            if state[at] < lowest:
                lowest = state[at]
        if level - lowest < height:
            height = level - lowest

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
    """Take frames up to a blink, and return where it stopped. Locals make this quick on CPython too."""
    state = ptr32(buffer)
    stride = int(state[_STRIDE])
    one = int(state[_FIRST])
    other = int(state[_SECOND])
    gain = int(state[_SIGN]) << _FRACTION_BITS
    shift = int(state[_SHIFT])
    last = int(state[_LAST])
    before_last = int(state[_BEFORE_LAST])
    stage_1 = int(state[_STAGE_1])
    stage_2 = int(state[_STAGE_2])
    stage_3 = int(state[_STAGE_3])
    flat = int(state[_FLAT])
    due = int(state[_DUE])
    found = 0
    while first < stop and not found:
        x = (samples[first * stride + one] >> 1) + (samples[first * stride + other] >> 1)
        first += 1
        if x > LARGEST_COUNT:
            x = LARGEST_COUNT
        elif x < 0 - LARGEST_COUNT:
            x = 0 - LARGEST_COUNT
        x *= gain
        if not due:  # a cold start
            due = int(state[_TICK_FRAMES])
            last = before_last = stage_1 = stage_2 = stage_3 = x
        flat += 1
        if x != last:
            flat = 0
        low = last
        high = before_last
        if low > high:
            low = before_last
            high = last
        before_last = last
        last = x
        if x < low:
            x = low
        elif x > high:
            x = high
        stage_1 += (x - stage_1) >> shift
        stage_2 += (stage_1 - stage_2) >> shift
        stage_3 += (stage_2 - stage_3) >> shift
        due -= 1
        if not due:
            due = int(state[_TICK_FRAMES])
            found = int(_tick(buffer, stage_3))
    state[_LAST] = last
    state[_BEFORE_LAST] = before_last
    state[_STAGE_1] = stage_1
    state[_STAGE_2] = stage_2
    state[_STAGE_3] = stage_3
    state[_FLAT] = flat
    state[_DUE] = due
    state[_FOUND] = found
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
        self._state[_DUE] = 0
        self._state[_COLD] = _HISTORY_TICKS

    def feed(self, samples: "array[int]", first: int, stop: int) -> int:
        """Take frames `first` to `stop` of the interleaved `samples`, up to a blink. Return how far."""
        state = self._state
        if first < 0 or stop * state[_STRIDE] > len(samples):
            raise ValueError("there are fewer samples than frames")
        first = _scan(state, samples, first, stop)
        self.height = state[_FOUND] >> _FRACTION_BITS
        return first

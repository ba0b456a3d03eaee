"""The rounds in which a code is entered. There is no I/O here, and the code itself is not known.

The clock is the count of frames that have arrived. A cue is stamped with it when it is handed out, so a cue
that is shown late, or a signal that comes in bursts, does not shift the samples that it is judged against.
"""

from mindlatch_edge.blinks.detector import DELAY_MS, Detector
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable, Sequence

    from mindlatch_edge.blinks.code import Code

# The kinds of cue. Each holds until the next.
PAUSE = const(1)  # a round is coming, and blinks are free
REPEAT = const(2)  # the same, before a round that is shown again
WAIT = const(3)  # with the LED: the pause is over, and the first flash may come at any moment
SYMBOL = const(4)
END = const(5)

# Why a round gave no digit, or an entry none at all.
NO_BLINK = const(1)
SEVERAL_BLINKS = const(2)
SIGNAL_LOST = const(3)

SYMBOLS = const(6)
MOST_REPEATS = const(3)

# A blink answers a symbol if it peaks from `EARLIEST_MS` after it, for `SYMBOL_MS`.
EARLIEST_MS = const(200)
SYMBOL_MS = const(900)
_FIRST_PAUSE_MS = const(2000)  # the eyes were shut until now; a repeat takes as long to grasp
_PAUSE_MS = const(1000)

# With the LED the order is fixed, so only the timing sets one try apart from a recording of another.
_LED_PAUSE_SPREAD_MS = const(5000)
_LED_LONGEST_WAIT_MS = const(3000)
_LED_WAIT_SPREAD_MS = const(2600)  # some dark must part the first flash from the pause
_LED_GAP_SPREAD_MS = const(300)

_HARMLESS_LOSS_MS = const(60)  # less than this can neither hide a blink nor move it far
_BREAK_MS = const(2000)  # in this long, a headset could change heads


def longest_ms(length: int, led: bool) -> int:
    """The most signal that an entry of `length` digits can take, repeats included."""
    round_ms = _FIRST_PAUSE_MS + SYMBOLS * SYMBOL_MS + EARLIEST_MS + DELAY_MS
    if led:
        round_ms += _LED_PAUSE_SPREAD_MS + _LED_LONGEST_WAIT_MS + SYMBOLS * _LED_GAP_SPREAD_MS
    return (length + MOST_REPEATS) * round_ms


class Entry:
    """Reads one entry for any of `codes`: as many digits as the longest has, at the smallest blink size.

    `below(n)` gives an unforeseeable number from 0 to n - 1. Feed all the signal that has arrived, then:

        if entry.step():
            show(entry.cue, entry.round, entry.symbol)

    After the cue `END`, either `fault` says why there is no entry, or `digits` is whole. Unless it is
    `patient`, an entry ends as soon as its first round has no blink.
    """

    def __init__(
        self,
        codes: "Sequence[Code]",
        rate_hz: int,
        channel_count: int,
        below: "Callable[[int], int]",
        led: bool,
        patient: bool = True,
    ) -> None:
        faint = min(codes, key=lambda code: code.size)
        self._detector = Detector(rate_hz, channel_count, faint.first, faint.second, faint.sign, faint.size)
        self._rate_hz, self._below, self._led, self._patient = rate_hz, below, led, patient
        self.digits = bytearray(max(code.length for code in codes))
        self.cue = self.symbol = self.fault = self.repeats = 0
        self.round = 1
        self.frames = self._due = 0
        # Of the latest blink that answered a symbol, for advice to someone who practises.
        self.reaction_ms = self.height = 0
        self._order = bytearray(range(1, SYMBOLS + 1))
        self._shown_at = [0] * SYMBOLS
        self._shown = self._answer = self._lost = 0
        self._broken = self._blinked = False

    @property
    def counts(self) -> bool:
        """Whether the try stays counted even if it ends in a retry.

        With the LED, a replay that is out of step shows itself by repeats, and could start over for free.
        """
        return self._led and self._blinked

    def feed(self, samples: "array[int]", frames: int) -> None:
        """Take the first `frames` frames of a decoder's interleaved counts, whatever their contact."""
        detector, first = self._detector, 0
        while first < frames:
            first = detector.feed(samples, first, frames)
            if detector.height:
                self._take_blink(self.frames + first - detector.lag)
        self.frames += frames
        if frames:
            self._lost = 0
            if detector.flat_frames > self._frames_in(_BREAK_MS):  # most headsets do not report contact
                self._broken = True

    def gap(self, lost: int) -> None:
        """About `lost` frames are missing here. More than a few spoil a round, and many the whole entry."""
        self.frames += lost
        self._lost += lost
        if self._lost > self._frames_in(_HARMLESS_LOSS_MS):
            self._detector.restart()
            if self._shown:
                self.fault = SIGNAL_LOST
        if self._lost > self._frames_in(_BREAK_MS):
            self._broken = True

    def due_ms(self) -> int:
        """How much more signal must come before `step` has a cue."""
        return max(0, self._due - self.frames) * 1000 // self._rate_hz

    def step(self) -> bool:
        """Whether a new cue must be shown now."""
        if self.cue == END or (self.frames < self._due and not self._broken):
            return False
        self.symbol = 0
        if self._broken:
            self.cue, self.fault = END, SIGNAL_LOST
        elif not self.cue:
            self._pause(PAUSE, _FIRST_PAUSE_MS)
        elif self._led and self.cue < WAIT:
            self._hold(WAIT, _LED_LONGEST_WAIT_MS - self._below(_LED_WAIT_SPREAD_MS))
        elif self._shown < SYMBOLS:
            self._show_symbol()
        else:
            self._close_round()
        return True

    def _frames_in(self, duration_ms: int) -> int:
        return duration_ms * self._rate_hz // 1000

    def _hold(self, cue: int, duration_ms: int) -> None:
        self.cue = cue
        self._due = self.frames + self._frames_in(duration_ms)

    def _pause(self, cue: int, duration_ms: int) -> None:
        self._hold(cue, duration_ms + (self._below(_LED_PAUSE_SPREAD_MS) if self._led else 0))

    def _show_symbol(self) -> None:
        order, index = self._order, self._shown
        if not index:
            self._answer = self.fault = 0
        duration_ms = SYMBOL_MS
        if self._led:
            duration_ms += self._below(_LED_GAP_SPREAD_MS)
        else:  # one step of a Fisher-Yates shuffle
            other = index + self._below(SYMBOLS - index)
            order[index], order[other] = order[other], order[index]
        self.symbol = order[index]
        self._shown_at[index] = self.frames
        self._shown += 1
        self._hold(SYMBOL, duration_ms + (EARLIEST_MS + DELAY_MS if self._shown == SYMBOLS else 0))

    def _take_blink(self, peak: int) -> None:
        self._blinked = True
        answered = peak - self._frames_in(EARLIEST_MS)
        index = self._shown - 1
        if index == SYMBOLS - 1 and answered >= self._shown_at[index] + self._frames_in(SYMBOL_MS):
            return
        while index >= 0 and self._shown_at[index] > answered:
            index -= 1
        if index < 0 or self._answer == self._order[index]:
            return
        if self._answer:
            self.fault = self.fault or SEVERAL_BLINKS
        self._answer = self._order[index]
        self.reaction_ms = (peak - self._shown_at[index]) * 1000 // self._rate_hz
        self.height = self._detector.height

    def _close_round(self) -> None:
        self._shown = 0
        if self.fault or not self._answer:
            self.fault = self.fault or NO_BLINK
            if self.repeats == MOST_REPEATS or (
                self.fault == NO_BLINK and self.round == 1 and not self._patient
            ):
                self.cue = END
            else:
                self.repeats += 1
                self._pause(REPEAT, _FIRST_PAUSE_MS)
            return
        self.digits[self.round - 1] = self._answer
        if self.round == len(self.digits):
            self.cue = END
        else:
            self.round += 1
            self._pause(PAUSE, _PAUSE_MS)

"""The rate, order and gaps of a recording's rows: one model of clock and counter, for every format.

The counter sorts the rows and counts the loss within one of its turns. The clock gives the rate, the turns
that the counter cannot show and, without a counter, all loss.
"""

import logging
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mindlatch.recordings._clock import Clock, SampleNumbers, find_losses, fit_clock, mend_stamps, refit
from mindlatch.recordings._counter import Count, Indices, read_counter
from mindlatch.recordings.limits import MAX_VALUES, check_size

logger = logging.getLogger(__name__)

Floats = NDArray[np.float64]

_USUAL_RATES_HZ = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_CLOCK_TOLERANCE = 0.004  # how far a headset's crystal and a computer's clock drift apart
NOMINAL_TOLERANCE = 0.1  # further off than this, it is not that headset's rate with some loss
_LOSS_TO_MENTION = 0.03
COUNTED_PAUSE_SECONDS = 0.5  # a pause this long is a gap even where a counter runs on


@dataclass(frozen=True)
class Timeline:
    """`order` sorts the rows, if they need it. `lost` is the samples missing after each sorted row."""

    measured_hz: float | None
    lost: dict[int, int] = field(default_factory=dict)
    order: Indices | None = None

    def rate_hz(self, source: str, *, stated_hz: float | None, nominal_hz: float | None) -> float | None:
        """The file's own rate: the one it states, its headset's if the stamps agree, or else theirs."""
        measured, expected = self.measured_hz, stated_hz or nominal_hz
        if measured is None:
            return expected
        if expected and (stated_hz or abs(measured / expected - 1) < NOMINAL_TOLERANCE):
            if abs(measured / expected - 1) > _LOSS_TO_MENTION:
                logger.warning(
                    f"{source} is read at {expected:g} Hz, but its timestamps give {measured:.4g} Hz; "
                    "samples were lost, or the rate is wrong (`rate_hz`)."
                )
            return expected
        usual = (rate for rate in _USUAL_RATES_HZ if abs(measured / rate - 1) < _CLOCK_TOLERANCE)
        return float(next(usual, float(f"{measured:.5g}")))

    def spread(self, source: str, values: Floats, rate_hz: float) -> Floats:
        """`values`, [channels, rows], in order and with NaN wherever samples are missing."""
        values = values if self.order is None else values[:, self.order]
        if not self.lost:
            return values
        samples = values.shape[1] + sum(self.lost.values())
        check_size(source, samples=samples, channels=len(values), rate_hz=rate_hz)
        spread = np.full((len(values), samples), np.nan)
        row = sample = 0
        for last, lost in [*sorted(self.lost.items()), (values.shape[1] - 1, 0)]:
            spread[:, sample : sample + last + 1 - row] = values[:, row : last + 1]
            row, sample = last + 1, sample + last + 1 - row + lost
        return spread

    def spread_reports(self, reports: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """`reports`, one per row, each also standing for the samples that are missing after its row."""
        reports = reports if self.order is None else reports[self.order]
        rows = np.repeat(np.array(list(self.lost), np.intp), list(self.lost.values()))
        return np.insert(reports, rows + 1, reports[rows])


def find_timeline(
    *, seconds: Floats | None = None, counter: Floats | None = None, least_gap_s: float = 0
) -> Timeline:
    """`seconds` is each row's timestamp, and is overwritten. `counter` is its sample or packet number.

    NaN is unknown in both. The clock alone shows no gap shorter than `least_gap_s`.
    """
    with np.errstate(all="ignore"):
        count = None if counter is None else read_counter(counter)
        order, turn = (count.order, count.turn) if count else (None, None)
        sure, doubted = _claims(count, doubtful=False), _claims(count, doubtful=True)
        untimed = Timeline(None, sure | dict.fromkeys(doubted, 1), order)
        if seconds is None or np.count_nonzero(np.isfinite(seconds)) < 3:
            return untimed
        if order is not None:  # whether stamps moved with their rows or not, they are then in order
            moved = np.flatnonzero(order != np.arange(len(order)))
            seconds[moved] = np.sort(seconds[moved])
        resets = dict.fromkeys(mend_stamps(seconds).tolist(), 1)
        clock = fit_clock(seconds, _sample_numbers(len(seconds), sure), _rows(resets, doubted))
        if clock is None:
            return untimed
        if turn:
            least_gap_s = min(turn / 2 / clock.rate_hz, COUNTED_PAUSE_SECONDS)
        # The first rate allowed for loss at every pause. Without the pauses that were none, it is better.
        timed = find_losses(clock, least_s=least_gap_s, doubted=_rows(doubted))
        if not np.array_equal(_rows(timed), clock.pauses):
            clock = refit(clock, _rows(resets, doubted, timed)) or clock
            timed = find_losses(clock, least_s=least_gap_s, doubted=_rows(doubted))
    for row, samples in timed.items():
        sure[row] = sure.get(row, 0) + _whole_turns(clock, samples, doubted.get(row, 0), turn)
    return Timeline(clock.rate_hz, resets | sure, order)


def _rows(*losses: dict[int, int]) -> Indices:
    return np.array(sorted(set[int]().union(*losses)), np.intp)


def _claims(count: Count | None, *, doubtful: bool) -> dict[int, int]:
    if count is None:
        return {}
    chosen = count.is_doubtful == doubtful
    return dict(zip(count.rows[chosen].tolist(), map(int, count.lost[chosen]), strict=True))


def _sample_numbers(rows: int, lost: dict[int, int]) -> SampleNumbers:
    numbers: SampleNumbers = np.ones(rows, np.int32 if sum(lost.values()) < MAX_VALUES else np.int64)
    numbers[np.array(list(lost), np.intp) + 1] += np.array(list(lost.values()), numbers.dtype)
    return np.cumsum(numbers, out=numbers)


def _whole_turns(clock: Clock, timed: int, counted: int, turn: float | None) -> int:
    """The loss that the clock `timed`, made exact where the counter agrees with it but for whole turns."""
    exact = counted + round((timed - counted) / turn) * int(turn) if turn else 0
    return exact if exact > 0 and abs(exact - timed) <= clock.jitter_s * clock.rate_hz else timed

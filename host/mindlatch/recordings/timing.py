"""The rate and the gaps of a recording, from its timestamps and its sample counter.

Apps stamp a sample when it arrives, so stamps repeat, come in bursts and stall. A pause is a gap only if the
samples after it stay late; after a stall they catch up.
"""

import logging
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mindlatch.recordings.limits import check_size, is_possible_rate

logger = logging.getLogger(__name__)

Floats = NDArray[np.float64]

_USUAL_RATES_HZ = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_CLOCK_TOLERANCE = 0.004  # how far a headset's crystal and a computer's clock drift apart
_NOMINAL_TOLERANCE = 0.1  # further off than this, it is not that headset's rate with some loss
_LOSS_TO_MENTION = 0.03
_BLOCK_ROWS = 1024  # longer than any app's burst
_CLOCK_RESET_SECONDS = 1.5
_LEAST_BURSTY_GAP_SECONDS = 0.04


@dataclass(frozen=True)
class Timeline:
    """`places` is the sample number of each row, or None if no sample is missing between them."""

    measured_hz: float | None
    places: Floats | None

    def rate_hz(self, source: str, *, stated_hz: float | None, nominal_hz: float | None) -> float | None:
        """The file's own rate: the one it states, its headset's if the stamps agree, or else theirs."""
        measured, expected = self.measured_hz, stated_hz or nominal_hz
        if measured is None:
            return expected
        if expected and (stated_hz or abs(measured / expected - 1) < _NOMINAL_TOLERANCE):
            if abs(measured / expected - 1) > _LOSS_TO_MENTION:
                logger.warning(
                    f"{source} is read at {expected:g} Hz, but its timestamps give {measured:.4g} Hz; "
                    "samples were lost, or the rate is wrong (`rate_hz`)."
                )
            return expected
        usual = (rate for rate in _USUAL_RATES_HZ if abs(measured / rate - 1) < _CLOCK_TOLERANCE)
        return float(next(usual, float(f"{measured:.5g}")))

    def spread(self, source: str, values: Floats, rate_hz: float) -> Floats:
        """`values`, [channels, rows], with NaN wherever samples are missing."""
        if self.places is None:
            return values
        check_size(source, samples=self.places[-1] + 1, channels=len(values), rate_hz=rate_hz)
        spread = np.full((len(values), int(self.places[-1]) + 1), np.nan)
        spread[:, self.places.astype(np.int64)] = values
        return spread

    def spread_reports(self, reports: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """`reports`, one per row, each also standing for the samples that are missing after its row."""
        if self.places is None:
            return reports
        return np.repeat(reports, np.diff(self.places, append=self.places[-1] + 1).astype(np.int64))


def find_timeline(rows: int, *, seconds: Floats | None = None, counter: Floats | None = None) -> Timeline:
    """`seconds` is each row's timestamp and `counter` its sample count, which may wrap. NaN is unknown."""
    lost = None if counter is None else _lost_by_counter(counter)
    lost = np.zeros(max(rows - 1, 0)) if lost is None else lost
    measured_hz = None
    if seconds is not None and np.count_nonzero(np.isfinite(seconds)) > 2:
        with np.errstate(all="ignore"):
            measured_hz = _measure(_steps(seconds, lost), lost)
    return Timeline(measured_hz, _running_total(lost + 1) if lost.any() else None)


def counter_step(counter: Floats) -> int | None:
    """By how much `counter` rises a row, if it counts at all. OpenBCI's 16-channel boards count in twos."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(counter[:10_000])
    return next((step for step in (1, 2) if len(steps) and np.mean(steps == step) > 0.8), None)


def _lost_by_counter(counter: Floats) -> Floats | None:
    step = counter_step(counter)
    if step is None:
        return None
    counter = np.where(np.abs(counter) < 2**53, counter, np.nan)
    # Between neighbours that agree, a count is right or garbled; a garbled one must not set the range.
    is_bridged = counter[2:] - counter[:-2] == 2 * step
    counter[1:-1][is_bridged] = counter[:-2][is_bridged] + step
    steps = np.diff(counter)
    wraps = steps < 0
    steps[wraps] += np.nanmax(counter) - np.nanmin(counter) + step
    # Some counters skip a value on most turns, which is then no loss.
    if wraps.any() and np.mean(steps[wraps] == 2 * step) >= 0.5:
        steps[wraps & (steps == 2 * step)] = step
    return np.asarray(np.maximum(np.floor(np.nan_to_num(steps) / step) - 1, 0))


def _running_total(steps: Floats) -> Floats:
    total = np.zeros(len(steps) + 1)
    np.cumsum(steps, out=total[1:])
    return total


def _steps(seconds: Floats, lost: Floats) -> Floats:
    """The time from row to row, without stray stamps. Where the clock was set back, `lost` gets a break."""
    steps = np.diff(seconds)
    forward, back = steps > _CLOCK_RESET_SECONDS, steps < -_CLOCK_RESET_SECONDS
    known = np.isfinite(seconds)
    known[1:-1] &= ~((forward[:-1] & back[1:]) | (back[:-1] & forward[1:]))
    known[0] &= not (back[0] or (forward[0] and not forward[1]))
    known[-1] &= not (back[-1] or (forward[-1] and not forward[-2]))
    if not known.all() and known.any():
        steps = np.diff(np.interp(np.arange(len(seconds)), np.flatnonzero(known), seconds[known]))
    resets = steps < -_CLOCK_RESET_SECONDS
    steps[resets] = 0
    lost[resets] = np.maximum(lost[resets], 1)
    return steps


def _measure(steps: Floats, lost: Floats) -> float | None:
    """Return the rate, and add to `lost` the samples that only the clock shows to be missing."""
    period = float(np.median(steps))
    is_even = period > 0 and np.mean(np.abs(steps - period) < 0.6 * period) > 0.9
    if is_even:
        pauses = np.flatnonzero(steps > (lost + 1.45) * period)
        least_gap = 0.6 * period
    else:
        blocks = np.arange(0, len(steps), max(min(_BLOCK_ROWS, len(steps) // 5), 1))
        longest = np.maximum.reduceat(steps, blocks)
        if not longest.max() > 0:
            return None
        usual_pause = float(np.percentile(longest[longest > 0], 40))
        pauses = np.flatnonzero(steps > 1.5 * usual_pause)
        least_gap = max(usual_pause / 2, _LEAST_BURSTY_GAP_SECONDS)
    times, places = _running_total(steps), _running_total(lost + 1)
    # Rows that repeat a stamp say nothing new of the time, and would bias the rate.
    fresh = np.concatenate([[False], steps != 0])
    del steps  # a long recording's arrays take a hundred megabytes each
    gaps = dict.fromkeys(pauses.tolist(), 0.0)
    # The first rate is a rough one, so at first only a pause that mostly lasts is believed.
    for lasting_share in (0.5, 0.1):
        rate_hz = _fit_rate(times, places, fresh, list(gaps))
        if rate_hz is None:
            return None
        gaps = _lasting_delays(places / -rate_hz + times, pauses, rate_hz, least_gap, lasting_share)
    rate_hz = _fit_rate(times, places, fresh, list(gaps)) or rate_hz
    for row, delay in gaps.items():
        lost[row] += max(round(delay * (rate_hz or 0)), 1)
    return rate_hz


def _fit_rate(times: Floats, places: Floats, fresh: NDArray[np.bool_], breaks: list[int]) -> float | None:
    """One slope through all the segments between breaks."""
    spread = covariance = 0.0
    for start, stop in zip([-1, *breaks], [*breaks, len(times) - 1], strict=True):
        segment = slice(start + 2, stop + 1)  # the first stamp may be shared with rows that were lost
        centred = places[segment][fresh[segment]]
        if len(centred) > 1:
            centred -= centred.mean()
            spread += float(centred @ centred)
            covariance += float(centred @ times[segment][fresh[segment]])
    return spread / covariance if covariance > 0 and is_possible_rate(spread / covariance) else None


def _lasting_delays(
    lateness: Floats, pauses: NDArray[np.intp], rate_hz: float, least_gap: float, lasting_share: float
) -> dict[int, float]:
    """The seconds lost after each row of `pauses`: how much later even the promptest samples then come."""
    delays, since = {}, 0
    for row in pauses.tolist():
        pause = lateness[row + 1] - lateness[row]
        reach = int(rate_hz * (1 + 2 * min(max(pause, 0), 10))) + 2
        delay = lateness[row + 1 : row + 1 + reach].min() - lateness[max(since, row - reach) : row + 1].min()
        if max(least_gap, lasting_share * pause) < delay < np.inf:
            delays[row], since = float(delay), row + 1
    return delays

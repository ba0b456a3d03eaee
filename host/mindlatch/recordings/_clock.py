"""What timestamps say of a recording's rate, and of the samples lost in it.

A row's lateness is its stamp less the time at which its sample was due. Jitter, bursts and stalls make some
rows late for a while. Only loss makes all that follow late, so a gap is a lasting rise of the least lateness.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mindlatch.recordings._counter import Floats, Indices
from mindlatch.recordings.limits import is_possible_rate

SampleNumbers = NDArray[np.signedinteger]

_RESET_SECONDS = 1.5  # a stamp further back than this is no jitter
_LONGEST_BURST_ROWS = 1024
_SHORTEST_BEAT_ROWS = 20
_ROUNDING_SECONDS = 0.0011
_LEAST_GAP_SECONDS = 0.04  # among arrival times: a link's own delay can shift by nearly this much
_LASTING_SHARE = 0.1  # of a pause, which must never be made up for
_FIT_TOLERANCE = 0.002
_MOST_FITTED_ROWS = 200_000
_CHUNK_ROWS = 1 << 18


@dataclass(frozen=True, kw_only=True)
class Clock:
    """`samples` is the number of each row's sample, as far as loss is already known.

    `pauses` are the rows after which the clock takes unusually long. `jitter_s` is the usual wait for a
    burst, or 0 if every sample has its own exact stamp.
    """

    seconds: Floats
    samples: SampleNumbers
    rate_hz: float
    pauses: Indices
    jitter_s: float

    def lateness(self, rows: slice | Indices) -> Floats:
        return self.seconds[rows] - self.samples[rows] / self.rate_hz


def mend_stamps(seconds: Floats) -> Indices:
    """Replace stray and missing stamps in place, and undo each setting back of the clock. Return its rows."""
    forward = seconds[1:] > seconds[:-1] + _RESET_SECONDS
    back = seconds[1:] < seconds[:-1] - _RESET_SECONDS
    known = (seconds > -1e13) & (seconds < 1e13)
    known[1:-1] &= ~((forward[:-1] & back[1:]) | (back[:-1] & forward[1:]))
    known[0] &= not (back[0] or (forward[0] and not forward[1]))
    known[-1] &= not (back[-1] or (forward[-1] and not forward[-2]))
    if not known.any():
        seconds[:] = 0
    elif not known.all():
        unknown = np.flatnonzero(~known)
        beside = np.unique(np.clip([unknown - 1, unknown + 1], 0, len(seconds) - 1))
        beside = beside[known[beside]]
        seconds[unknown] = np.interp(unknown, beside, seconds[beside])
    seconds -= seconds[0]
    resets = np.flatnonzero(seconds[1:] < seconds[:-1] - _RESET_SECONDS)
    if len(resets):
        setbacks = np.concatenate([[0], np.cumsum(seconds[resets] - seconds[resets + 1])])
        seconds += np.repeat(setbacks, np.diff(resets, prepend=-1, append=len(seconds) - 1))
    return resets


def fit_clock(seconds: Floats, samples: SampleNumbers, breaks: Indices) -> Clock | None:
    """None if the stamps give no rate. After the rows of `breaks`, any number of samples may be missing."""
    steps = np.subtract(seconds[1:], seconds[:-1], out=np.empty(len(seconds) - 1, np.float32))
    steps[breaks] = period = float(np.median(steps[:_MOST_FITTED_ROWS]))
    counted = np.flatnonzero(samples[1:] > samples[:-1] + 1)
    steps[counted] -= (samples[counted + 1] - samples[counted] - 1) * period
    jitter_s = 0.0 if _are_exact(steps, period) else _usual_wait(steps)
    pauses = np.flatnonzero(steps > (1.5 * jitter_s or 1.45 * period))
    del steps
    unfitted = Clock(seconds=seconds, samples=samples, rate_hz=0, pauses=pauses, jitter_s=jitter_s)
    return refit(unfitted, np.union1d(breaks, pauses))


def refit(clock: Clock, breaks: Indices) -> Clock | None:
    """With the rate that holds between `breaks`."""
    rate_hz = _fit_rate(clock.seconds, clock.samples, breaks)
    if rate_hz is None:
        return None
    clock = replace(clock, rate_hz=rate_hz)
    return _refined(clock, breaks) if clock.jitter_s else clock


def _are_exact(steps: NDArray[np.float32], period: float) -> bool:
    """Exact stamps step by one period, or by several across a loss. Arrival times also make up for delays."""
    if not period > 0:
        return False
    long = np.flatnonzero(steps > 1.6 * period)
    if np.count_nonzero(steps < 0.4 * period) > len(long) / 5:
        return False
    if len(long) < 8:
        return True
    periods, spacing = steps[long] / period, np.diff(long)
    are_whole = np.mean(np.abs(periods - np.rint(periods)) < 0.3) > 0.8
    # Long steps in a row are a late packet spread out, and those at a quick, even beat are rounding.
    usual = np.median(spacing)
    is_beat = usual < _SHORTEST_BEAT_ROWS and np.mean(np.abs(spacing - usual) <= 1) > 0.7
    # Between losses, any 16 steps take the same time.
    spans = steps[: min(len(steps), _MOST_FITTED_ROWS) // 16 * 16].reshape(-1, 16)
    spans = spans[spans.max(axis=1) <= 1.6 * period].sum(axis=1)
    strays = np.abs(spans - np.median(spans)) > max(_ROUNDING_SECONDS, 0.3 * period) if len(spans) else [0]
    return bool(are_whole and usual > 2 and not is_beat and np.mean(strays) < 0.1)


def _usual_wait(steps: NDArray[np.float32]) -> float:
    size = max(min(_LONGEST_BURST_ROWS, len(steps) // 5), 1)
    longest = np.maximum.reduceat(steps, np.arange(0, len(steps), size))
    return float(np.percentile(longest[longest > 0], 25)) if longest.max() > 0 else 0.0


def _fit_rate(seconds: Floats, samples: SampleNumbers, breaks: Indices) -> float | None:
    """One slope through all the segments between breaks."""
    # Rows that repeat a stamp say nothing new of the time, and would bias the rate.
    is_fresh = np.concatenate([[False], seconds[1:] != seconds[:-1]])
    is_fresh[breaks + 1] = False  # its stamp may be shared with rows that were lost
    stride = 1 + np.count_nonzero(is_fresh) // _MOST_FITTED_ROWS
    rows = np.flatnonzero(is_fresh[::stride]) * stride
    segments = np.searchsorted(breaks, rows)
    means = np.bincount(segments, samples[rows]) / np.maximum(np.bincount(segments), 1)
    centred = samples[rows] - means[segments]
    spread, covariance = float(centred @ centred), float(centred @ seconds[rows])
    return spread / covariance if covariance > 0 and is_possible_rate(spread / covariance) else None


def _block_rows(clock: Clock) -> int:
    return int(min(max(clock.rate_hz * max(0.5, 1.5 * clock.jitter_s), 1), len(clock.seconds)))


def _promptest_rows(clock: Clock) -> Indices:
    """The least late row of each whole block."""
    size = _block_rows(clock)
    end, chunk = len(clock.seconds) // size * size, (_CHUNK_ROWS // size + 1) * size
    parts = (clock.lateness(slice(start, min(start + chunk, end))) for start in range(0, end, chunk))
    offsets: Indices = np.concatenate([part.reshape(-1, size).argmin(axis=1) for part in parts])
    return offsets + np.arange(0, end, size)


def _refined(clock: Clock, breaks: Indices) -> Clock:
    """Correct the rate by the median drift of the promptest rows, which stalls and backlogs leave alone."""
    rows = _promptest_rows(clock)
    lateness, segments = clock.lateness(rows), np.searchsorted(breaks, rows)
    drifts, spans = [np.empty(0)], [np.empty(0)]
    for lag in (1, 2, 3, 4, 6, 8, 16, 32, 64):
        unbroken = segments[lag:] == segments[:-lag]
        spans.append((clock.samples[rows[lag:]] - clock.samples[rows[:-lag]])[unbroken].astype(np.float64))
        drifts.append((lateness[lag:] - lateness[:-lag])[unbroken] / spans[-1])
    if sum(map(len, spans)) < 8:
        return clock
    drift = np.quantile(np.concatenate(drifts), 0.5, weights=np.concatenate(spans), method="inverted_cdf")
    rate_hz = float(1 / (1 / clock.rate_hz + drift))
    is_biased = abs(rate_hz / clock.rate_hz - 1) > _FIT_TOLERANCE and is_possible_rate(rate_hz)
    return replace(clock, rate_hz=rate_hz) if is_biased else clock


def find_losses(clock: Clock, *, least_s: float, doubted: Indices) -> dict[int, int]:
    """The samples lost after each row. A loss under `least_s` counts only at a row of `doubted`."""
    suspects, noise_s = _suspects(clock, least_s) if clock.jitter_s else (clock.pauses, 0.6 / clock.rate_hz)
    rows = np.union1d(suspects, doubted)
    jumps = clock.lateness(rows + 1) - clock.lateness(rows)
    leasts = np.where(np.isin(rows, doubted), noise_s, max(noise_s, least_s))
    delays = np.zeros(len(rows))
    # The longest pause first: once its loss is allowed for, the pauses beside it show none.
    for index in np.argsort(-jumps, kind="stable").tolist():
        if jumps[index] + clock.jitter_s > leasts[index]:
            delay = _lasting_delay(clock, rows, delays, index, jumps[index])
            if delay > max(leasts[index], _LASTING_SHARE * jumps[index]):
                delays[index] = max(round(delay * clock.rate_hz), 1) / clock.rate_hz
    lost = np.rint(delays * clock.rate_hz).tolist()
    return {row: int(samples) for row, samples in zip(rows.tolist(), lost, strict=True) if samples}


def _suspects(clock: Clock, least_s: float) -> tuple[Indices, float]:
    """The rows after which samples may be missing, and the least delay that stands out from the jitter."""
    floors, size = clock.lateness(_promptest_rows(clock)), _block_rows(clock)
    if len(floors) < 8:
        return clock.pauses, max(clock.jitter_s / 2, _LEAST_GAP_SECONDS)
    noise_s = max(6 * float(np.median(np.abs(np.diff(floors)))), _LEAST_GAP_SECONDS)
    noise_s = min(noise_s, max(clock.jitter_s, _LEAST_GAP_SECONDS))
    pairs = np.minimum(floors[1:], floors[:-1])
    rows = [clock.pauses]
    for block in (np.flatnonzero(pairs[3:] - pairs[:-3] > max(noise_s, least_s)) + 2).tolist():
        jumps = np.diff(clock.lateness(slice(block * size - 1, (block + 1) * size)))
        rows.append(np.array([block * size - 1 + jumps.argmax()]))
    return np.concatenate(rows), noise_s


def _lasting_delay(clock: Clock, rows: Indices, delays: Floats, index: int, jump_s: float) -> float:
    """How much later even the promptest rows come after `rows[index]`, beyond the `delays` found so far."""
    after = int(rows[index]) + 1
    reach = 4 * _block_rows(clock)
    catching_up = int(4 * clock.rate_hz * min(max(jump_s, 0), 10))  # a stall is given this long for it
    start, stop = max(after - reach, 0), min(after + reach + catching_up, len(clock.seconds))
    near = slice(*np.searchsorted(rows, [start, stop - 1]))
    allowed = np.zeros(stop - start)
    allowed[rows[near] + 1 - start] = delays[near]
    lateness = clock.lateness(slice(start, stop)) - np.cumsum(allowed)
    delay = float(lateness[after - start :].min() - lateness[: after - start].min())
    if clock.jitter_s and stop - after < _block_rows(clock) and delay < 2 * clock.jitter_s:
        return 0  # too few rows follow to tell it from a late burst
    return min(delay, jump_s + max(clock.jitter_s, 0.25 / clock.rate_hz))

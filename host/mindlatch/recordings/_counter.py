"""What a sample or packet counter says of the order of rows, and of the samples lost between them."""

from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_ROWS_TO_LEARN_FROM = 20_000
_LARGEST_PACKET_ROWS = 64
_FURTHEST_SWAP_PACKETS = 16


@dataclass(frozen=True)
class Pattern:
    """A counter holds each value for `packet_rows` rows, then rises by `step`."""

    step: int
    packet_rows: int


@dataclass(frozen=True, kw_only=True)
class Count:
    """`order` sorts the rows, or is None if they are sorted. The rest speaks of the sorted rows.

    `lost` samples are missing after each of `rows`; where `is_doubtful`, the counter may as well have
    started again. `turn` is the samples in one turn of the counter, or None if it merely numbers the rows.
    """

    order: Indices | None
    rows: Indices
    lost: Floats
    is_doubtful: NDArray[np.bool_]
    turn: float | None


def find_pattern(counter: Floats, *, least_share: float = 0.8) -> Pattern | None:
    """How `counter` counts, if at least that share of its changes is one and the same rise."""
    counter = counter[:_ROWS_TO_LEARN_FROM]
    counter = counter[np.abs(counter) < 2**53]
    starts = _packet_bounds(counter)[:-1][: len(counter)]
    rises = np.diff(counter[starts])
    if not (rises >= 1).any():
        return None
    step, rows = _commonest(rises[rises >= 1]), _commonest(np.diff(starts))
    # OpenBCI's 16-channel boards count in twos, and some packets bear the number of their first sample.
    counts = step in (1, 2, rows) and rows <= _LARGEST_PACKET_ROWS and np.mean(rises == step) > least_share
    return Pattern(int(step), int(rows)) if counts else None


def read_counter(counter: Floats) -> Count | None:
    """None if `counter` does not count. It may wrap, and NaN is unknown."""
    pattern = find_pattern(counter, least_share=0.4)
    if pattern is None:
        return None
    counter = _finite(counter)
    _mend_garbled(counter, pattern)
    bounds = _packet_bounds(counter)
    counter = counter[bounds[:-1]]
    steps, turn, wraps = _unwrapped_steps(counter, pattern.step)
    del counter  # a long recording's arrays take a hundred megabytes each
    _settle_steps_back(steps, turn)
    order = None
    if (steps < 0).any():
        numbers = np.repeat(np.concatenate([[0], np.cumsum(steps, dtype=float)]), np.diff(bounds))
        order = np.argsort(numbers, kind="stable")
        bounds = _packet_bounds(numbers[order])
        steps = np.diff(numbers[order][bounds[:-1]])
    jumps = np.flatnonzero(steps > 1)
    size, ends = pattern.packet_rows, bounds[jumps + 1]
    # A loss may take the end of the packet before it, and the start of the one after.
    cut = np.maximum(size - (ends - bounds[jumps]), 0) * (jumps > 0)
    cut += np.maximum(size - (bounds[jumps + 2] - ends), 0) * (jumps + 2 < len(bounds) - 1)
    return Count(
        order=order,
        rows=ends - 1,
        lost=(steps[jumps].astype(float) - 1) * size + cut,
        is_doubtful=(steps[jumps] > turn / 2) & wraps,
        turn=turn * size if wraps or size > 1 else None,
    )


def _finite(counter: Floats) -> Floats:
    """A copy, in half the memory if that loses nothing."""
    is_small = np.fmax.reduce(counter, initial=0) < 2**24 - _FURTHEST_SWAP_PACKETS
    copy = cast(Floats, counter.astype(np.float32 if is_small else np.float64))
    copy[(copy > 2**53) | (copy < -(2**24))] = np.nan
    return copy


def _commonest(values: NDArray[np.float64] | Indices) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])


def _packet_bounds(counter: Floats) -> Indices:
    """The first row of each run of one value, and the end of the last."""
    return np.flatnonzero(np.concatenate([[True], counter[1:] != counter[:-1], [True]]))


def _mend_garbled(counter: Floats, pattern: Pattern) -> None:
    """Between neighbours that agree, a count is right or garbled; a garbled one must not set the range."""
    rise = pattern.step if pattern.packet_rows == 1 else 0
    is_bridged = counter[2:] - counter[:-2] == 2 * rise
    rows = np.flatnonzero(is_bridged & (counter[1:-1] - counter[:-2] != rise))
    # A count close to its neighbours' belongs to a row that is out of order.
    offsets = np.abs(counter[rows + 1] - counter[rows] - rise) / pattern.step
    rows = rows[~(offsets <= _FURTHEST_SWAP_PACKETS) | ((offsets == 1) & bool(rise))]
    counter[rows + 1] = counter[rows] + rise


def _unwrapped_steps(numbers: Floats, step: int) -> tuple[Floats, float, bool]:
    """The packets from each number to the next, the packets in a turn, and whether the counter wraps.

    A small step back is negative. Overwrites `numbers`.
    """
    numbers -= np.nanmin(numbers)
    numbers /= step
    turn = np.floor(np.nanmax(numbers)) + 1
    steps = np.diff(numbers)
    wraps = np.flatnonzero(steps < -min(_FURTHEST_SWAP_PACKETS, turn / 4))
    if len(wraps) > 1:
        # A Ganglion goes from 0 straight to 101, and an Emotiv from 127 to its battery's level.
        used = np.unique(numbers[np.isfinite(numbers)])
        widest = np.diff(used).argmax()
        if (hole := used[widest + 1] - used[widest] - 1) > turn / 4 and len(used) < len(numbers) / 2:
            numbers[numbers > used[widest]] -= hole
            steps, turn = np.diff(numbers), turn - hole
    if len(wraps):
        furthest_back = min(_FURTHEST_SWAP_PACKETS, turn // 4)
        steps += furthest_back
        steps %= turn
        steps -= furthest_back
        # Some counters skip a value on most turns, which is then no loss.
        if np.mean(steps[wraps] == 2) >= 0.5 and len(wraps) > 1:
            steps[wraps[steps[wraps] == 2]] = 1
    steps[np.isnan(steps)] = 1
    return np.floor(steps, out=steps), float(turn), bool(len(wraps))


def _settle_steps_back(steps: Floats, turn: float) -> None:
    """Leave negative only the steps to a packet that is late, and not those to a number already seen."""
    for index in np.flatnonzero(steps < 0).tolist():
        earlier = steps[max(index - 2 * _FURTHEST_SWAP_PACKETS, 0) : index + 1]
        if (np.cumsum(earlier[::-1]) == 0).any():
            if index + 1 < len(steps) and steps[index] + steps[index + 1] == 1:
                steps[index : index + 2] = 1  # one stray packet
            else:
                steps[index] += turn

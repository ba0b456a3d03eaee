"""A column of timestamps, in seconds."""

import logging
import re

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import InputError
from mindlatch.recordings.limits import MIN_RATE_HZ
from mindlatch.recordings.text.columns import Columns
from mindlatch.recordings.text.table import Table

logger = logging.getLogger(__name__)

_NAMED_UNITS = {
    r"ns|nanos(econds?)?": 1e-9,
    r"[u\u00b5\u03bc]s(ec)?|micros(econds?)?": 1e-6,
    r"ms(ecs?)?|millis(econds?)?": 1e-3,
    r"s|secs?|seconds?|\d+hz": 1.0,
}
_SCALES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_EPOCH_SECONDS = (9e8, 5e9)  # 1998 to 2128
# A clock without a date starts again each day; one without AM and PM, or without hours, sooner.
_TURNS_SECONDS = (86400, 43200, 3600)
_MOST_JITTER_SECONDS = 0.5
_LONGEST_STEP_IN_DAYS = 3e-5  # as seconds, such a step would mean over 30 kHz


def in_seconds(
    table: Table, columns: Columns, column: int, stamps: NDArray[np.floating]
) -> NDArray[np.float64] | None:
    """The `stamps` of a table's time column, converted in place. None if their unit cannot be told."""
    seconds = stamps.astype(np.float64, copy=False)
    if table.holds_clock(column):
        _unwrap_clock(seconds)
    else:
        name = " ".join([columns.names[column], *table.unit_row[column : column + 1]])
        scale = stated_scale(name, seconds) or _likely_scale(columns.names[column], seconds)
        if scale is None:
            return None
        seconds *= scale
    steps = np.diff(seconds[:5000])
    if np.count_nonzero(steps < 0) > 10 * np.count_nonzero(steps > 0) + 10:
        raise InputError(f"The timestamps of {table.source} run backwards; sort its rows from first to last.")
    if np.count_nonzero(steps < -_MOST_JITTER_SECONDS) > len(steps) / 5 + 10:
        raise InputError(f"The timestamps of {table.source} are out of order; sort its rows by time.")
    return seconds


def _unwrap_clock(seconds: NDArray[np.float64]) -> None:
    known = np.isfinite(seconds)
    stamps = seconds if known.all() else seconds[known]
    falls = np.flatnonzero(stamps[1:] < stamps[:-1])
    added = np.zeros(len(falls))
    for turn in _TURNS_SECONDS:
        added[np.abs(stamps[falls + 1] - stamps[falls] + turn) < turn / 10] = turn
    if added.any():
        stamps += np.repeat([0, *np.cumsum(added)], np.diff(falls, prepend=-1, append=len(stamps) - 1))
        seconds[known] = stamps


def stated_scale(name: str, stamps: NDArray[np.float64]) -> float | None:
    """Seconds per unit, where the column's name or a date in the values settles it."""
    known = stamps[:1000][np.isfinite(stamps[:1000])]
    low, high = _EPOCH_SECONDS
    if len(known) and (dated := [scale for scale in _SCALES if low < np.median(known) * scale < high]):
        return dated[0]
    parts = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=stamp)|(?<=time)", name)
    named = (
        scale for form, scale in _NAMED_UNITS.items() for part in parts if re.fullmatch(form, part.lower())
    )
    return next(named, None)


def _likely_scale(name: str, stamps: NDArray[np.float64]) -> float | None:
    """Seconds per unit, by the only unit that gives a rate for EEG. A step of 1 could be anything."""
    known = stamps[:100_000][np.isfinite(stamps[:100_000])]
    reach = min(len(known) // 4, 2048)
    step = float(np.median(known[reach::reach] - known[:-reach:reach])) / reach if reach else 0.0
    if 0 < step < _LONGEST_STEP_IN_DAYS:  # as spreadsheets and MATLAB count time
        return 86400.0
    if 0.9 < step < 1.1:
        return None
    scale = next((scale for scale in _SCALES if step * scale <= 1 / MIN_RATE_HZ), None)
    if step < 0.9 or scale is None:
        return 1.0
    logger.warning(f"The column '{name}' names no unit and is read as {_SCALES[scale]}; see `rate_hz`.")
    return scale

"""A column of timestamps, in seconds."""

import logging
import re

import numpy as np
from numpy.typing import NDArray

from mindlatch.recordings.limits import MIN_RATE_HZ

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


def unwrap_clock(seconds: NDArray[np.float64]) -> NDArray[np.float64]:
    known = np.flatnonzero(np.isfinite(seconds))
    steps = np.diff(seconds[known])
    added = np.zeros(len(seconds))
    for turn in _TURNS_SECONDS:
        added[known[1:][np.abs(steps + turn) < turn / 10]] = turn
    return seconds + np.cumsum(added, out=added)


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


def likely_scale(name: str, stamps: NDArray[np.float64]) -> float | None:
    """Seconds per unit, by the only unit that gives a rate for EEG. A step of 1 could be anything."""
    known = stamps[np.isfinite(stamps)]
    reach = min(len(known) // 4, 2048)
    step = float(np.median(known[reach::reach] - known[:-reach:reach])) / reach if reach else 0.0
    if 0.9 < step < 1.1:
        return None
    scale = next((scale for scale in _SCALES if step * scale <= 1 / MIN_RATE_HZ), None)
    if step < 0.9 or scale is None:
        return 1.0
    logger.warning(f"The column '{name}' names no unit and is read as {_SCALES[scale]}; see `rate_hz`.")
    return scale

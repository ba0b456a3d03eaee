"""Probes cut from a session's features, for fitting and for setting thresholds."""

import math

import numpy as np

from mindlatch.engines.reference import Windows, join_windows
from mindlatch.methods.base import Session
from mindlatch_export.front_end import RATE_HZ, SETTLING_SECONDS
from mindlatch_export.graph import Array


def joined_windows(session: Session) -> Windows:
    """All the session's windows as one run, so that short files can fill a long probe."""
    return join_windows(session.recordings)


def unbroken_seconds(session: Session) -> float:
    """The length of the unbroken probe that would have as many windows."""
    windowing = session.extractor.windowing
    count = sum(len(windows) for windows in session.recordings)
    return ((count - 1) * windowing.hop + windowing.length) / RATE_HZ + SETTLING_SECONDS


def segments(session: Session, seconds: float, *, most: int) -> list[Array]:
    """The kept windows of up to `most` probes, spread evenly and overlapping by about half.

    A session that is too short for one is given whole.
    """
    windows = joined_windows(session)
    count = max(1, session.extractor.windowing.count(round((seconds - SETTLING_SECONDS) * RATE_HZ)))
    spare = max(0, len(windows) - count)
    firsts = np.linspace(0, spare, min(most, spare + 1, 1 + math.ceil(2 * spare / count))).round().astype(int)
    return [windows[first : first + count].kept(session.extractor) for first in firsts]

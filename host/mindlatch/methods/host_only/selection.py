"""Choosing windows by their sample entropy."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mindlatch.engines.reference_stages import Frames, rate_windows, select
from mindlatch.methods.settings import require_between
from mindlatch_export.graph import Array, Selector


@dataclass(frozen=True, kw_only=True, eq=False)
class Entropy(Selector):
    """Keeps the windows of high sample entropy, but not the highest (Yang, 7).

    Unlike the paper: one ranking for all bands and channels, in probes as in enrolment. The thesis keeps
    10%, which is under one window of a probe. The tolerance of 1 is read as one standard deviation.
    """

    skip: float = 0.15
    keep: float = 0.35
    run: int = 2
    tolerance: float = 1.0

    def __post_init__(self) -> None:
        require_between("skip", self.skip, 0, 0.9)
        require_between("keep", self.keep, 0.01, round(1 - self.skip, 9))
        require_between("run", self.run, 1, 8)
        require_between("tolerance", self.tolerance, 0.01, 4)


def sample_entropy(trace: Array, run: int, tolerance: float) -> float:
    """`tolerance` is in standard deviations. Where no longer runs match, one pair is taken to."""
    from scipy.spatial.distance import pdist

    runs, radius = sliding_window_view(trace, run + 1), tolerance * trace.std()
    shorter, longer = (int(np.sum(pdist(part, "chebyshev") <= radius)) for part in (runs[:, :-1], runs))
    return math.log(max(shorter, 1) / max(longer, 1))


@rate_windows.register
def _rate(stage: Entropy, frames: Frames) -> Array:
    entropies = np.apply_along_axis(sample_entropy, -1, frames.microvolts, stage.run, stage.tolerance)
    return np.asarray(entropies.mean(axis=1))


@select.register
def _select(stage: Entropy, ratings: Array) -> NDArray[np.intp]:
    first = int(stage.skip * len(ratings))
    return np.sort(np.argsort(-ratings, kind="stable")[first : first + math.ceil(stage.keep * len(ratings))])

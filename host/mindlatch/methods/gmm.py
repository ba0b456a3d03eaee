"""The `gmm` scorer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mindlatch.engines.reference_stages import apply, log_densities
from mindlatch.methods.base import FittedScorer, Scorer, Session
from mindlatch.methods.cohorts import (
    all_rows,
    standardising,
    thinned,
)
from mindlatch.methods.conversion import unconverged_is_fine
from mindlatch.methods.settings import require_between
from mindlatch_export.graph import Array, Step
from mindlatch_export.stages import (
    Mean,
    MixtureRatio,
    Scale,
)

_MAX_ROWS = 6000


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedGmm(FittedScorer):
    scale: Scale
    offsets: Array
    gains: Array
    means: Array
    relevance: float

    def enrol(self, sessions: Sequence[Session]) -> tuple[Step, ...]:
        own = apply(self.scale, all_rows(sessions))
        terms = log_densities(own, self.offsets, self.gains, self.means)
        shares = np.exp(terms - np.logaddexp.reduce(terms, axis=1, keepdims=True))
        adapted = (shares.T @ own + self.relevance * self.means) / (shares.sum(axis=0) + self.relevance)[
            :, None
        ]
        ratio = MixtureRatio(offsets=self.offsets, gains=self.gains, background=self.means, person=adapted)
        return self.scale, ratio, Mean()


@dataclass(frozen=True, kw_only=True, eq=False)
class Gmm(Scorer):
    """The cohort's Gaussian mixture against the same with its means adapted to the person (Altahat, 4.6).

    Unlike the paper: variances have a floor of 1/32 of the cohort's. The relevance factor is 16.
    """

    gaussians: int = 8
    relevance: float = 16.0
    seed: int = 0

    def __post_init__(self) -> None:
        require_between("gaussians", self.gaussians, 1, 64)
        require_between("relevance", self.relevance, 0.01, 1000)
        require_between("seed", self.seed, 0, 2**31)

    def fit(self, cohort: Sequence[Session]) -> FittedGmm:
        from sklearn.mixture import GaussianMixture

        rows = thinned(all_rows(cohort), _MAX_ROWS)
        scale = standardising(rows)
        mixture = GaussianMixture(
            min(self.gaussians, len(rows)),
            covariance_type="diag",
            reg_covar=1 / 32,  # bounds the gains at 4, for the board's integers
            random_state=self.seed,
        )
        with unconverged_is_fine():
            mixture.fit(apply(scale, rows))
        offsets = np.log(mixture.weights_) - np.log(mixture.covariances_).sum(axis=1) / 2
        gains = 1 / np.sqrt(2 * mixture.covariances_)
        return FittedGmm(
            scale=scale,
            offsets=offsets - offsets.max(),
            gains=gains,
            means=mixture.means_,
            relevance=self.relevance,
        )

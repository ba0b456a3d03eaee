"""The `cosine` scorer."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mindlatch.engines.reference_stages import apply
from mindlatch.methods.base import FittedScorer, Scorer, Session
from mindlatch.methods.cohorts import (
    gain_of,
    segment_means,
    thinned,
)
from mindlatch.methods.settings import require_between
from mindlatch_export.graph import Step
from mindlatch_export.stages import (
    Cosine,
    Mean,
    Scale,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedCosine(FittedScorer):
    scale: Scale
    templates: int

    def enrol(self, sessions: Sequence[Session]) -> tuple[Step, ...]:
        references = apply(self.scale, thinned(segment_means(sessions), self.templates))
        return Mean(), self.scale, Cosine(references=references)


@dataclass(frozen=True, kw_only=True, eq=False)
class NearestCosine(Scorer):
    """The cosine to the nearest enrolled segment, after min-max scaling (Nakamura et al., III-F1).

    Unlike the paper: it has a threshold. Columns are scaled by the cohort's range about its mean; `centred
    = false` gives the paper's 0 to 1.
    """

    templates: int = 16
    centred: bool = True

    def __post_init__(self) -> None:
        require_between("templates", self.templates, 1, 256)

    def fit(self, cohort: Sequence[Session]) -> FittedCosine:
        means = segment_means(cohort)
        if means.shape[1] == 1:
            logging.getLogger(__name__).warning(
                "A cosine of one number is 1 or -1, so it tells little; use more channels or another scorer."
            )
        centre = means.mean(axis=0) if self.centred else means.min(axis=0)
        scale = Scale(centre=centre, gain=gain_of(np.ptp(means, axis=0)))
        return FittedCosine(scale=scale, templates=self.templates)

"""Scorers that look for a probe's nearest neighbours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mindlatch.engines.reference_stages import apply
from mindlatch.methods.base import FittedScorer, Scorer, Session
from mindlatch.methods.cohorts import Background, background_of, segment_means, standardising, thinned
from mindlatch.methods.host_only.hilbert_huang import Hht
from mindlatch.methods.linear import fit_discriminant
from mindlatch.methods.settings import require_between
from mindlatch_export.graph import Array, Step
from mindlatch_export.stages import Mean, Scale

_MAX_OWN_ROWS = 256
_MAX_OTHER_ROWS = 512


def _distances(rows: Array, references: Array) -> Array:
    """[rows, references]: the root mean square difference, which does not grow with the columns."""
    return np.asarray(np.sqrt(np.mean((rows[:, None] - references) ** 2, axis=-1)))


@dataclass(frozen=True, kw_only=True, eq=False)
class Knn(Step):
    """Per row: minus its mean distance to the nearest `neighbours` of `references`."""

    references: Array
    neighbours: int


@apply.register
def _knn(stage: Knn, rows: Array) -> Array:
    nearest = np.sort(_distances(rows, stage.references))[:, : stage.neighbours]
    return np.asarray(-nearest.mean(axis=1, keepdims=True))


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedKnn(FittedScorer):
    scale: Scale
    neighbours: int

    def enrol(self, sessions: Sequence[Session]) -> tuple[Step, ...]:
        references = apply(self.scale, thinned(segment_means(sessions), _MAX_OWN_ROWS))
        return Mean(), self.scale, Knn(references=references, neighbours=self.neighbours)


@dataclass(frozen=True, kw_only=True, eq=False)
class KnnScorer(Scorer):
    """The distance to the nearest enrolled segments (Yang, 4.6).

    Unlike the paper: a distance, not a vote.
    """

    neighbours: int = 1

    def __post_init__(self) -> None:
        require_between("neighbours", self.neighbours, 1, _MAX_OWN_ROWS)

    def fit(self, cohort: Sequence[Session]) -> FittedKnn:
        return FittedKnn(scale=standardising(segment_means(cohort)), neighbours=self.neighbours)


@dataclass(frozen=True, kw_only=True, eq=False)
class Fusion(Step):
    """Per row: the log odds of a linear discriminant plus those of a vote among its nearest `neighbours`.

    Adding log odds is Bayes' rule for two independent witnesses. The vote sees the last columns, as many as
    `own` and `others` have.
    """

    weights: Array
    bias: float
    own: Array
    others: Array
    neighbours: int


@apply.register
def _fusion(stage: Fusion, rows: Array) -> Array:
    references = np.vstack([stage.own, stage.others])
    nearest = np.argsort(_distances(rows[:, -references.shape[1] :], references))[:, : stage.neighbours]
    votes = np.count_nonzero(nearest < len(stage.own), axis=1)
    # One more vote is shared out by the classes' sizes. So a unanimous vote is no certainty, and a long
    # enrolment is no advantage.
    share = len(stage.own) / len(references)
    odds = (votes + share) / (nearest.shape[1] - votes + 1 - share)
    linear = rows[:, : len(stage.weights)] @ stage.weights + stage.bias
    return np.asarray(linear + np.log(odds) - math.log(share / (1 - share)))[:, None]


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedFusion(FittedScorer):
    background: Background
    neighbours: int
    shrinkage: float

    def enrol(self, sessions: Sequence[Session]) -> tuple[Step, ...]:

        own = apply(self.background.scale, thinned(segment_means(sessions), _MAX_OWN_ROWS))
        others = self.background.without(sessions[0].person)
        halved = [type(stage) for stage in sessions[0].extractor.measures] == [Hht]
        columns = own.shape[1] // 2 if halved else own.shape[1]
        classifier = fit_discriminant(own[:, :columns], others[:, :columns], self.shrinkage)
        fusion = Fusion(
            weights=classifier.coef_[0],
            bias=float(classifier.intercept_[0]) - math.log(classifier.priors_[1] / classifier.priors_[0]),
            own=own[:, -columns:],
            others=thinned(others[:, -columns:], _MAX_OTHER_ROWS),
            neighbours=self.neighbours,
        )
        return Mean(), self.background.scale, fusion


@dataclass(frozen=True, kw_only=True, eq=False)
class FusionScorer(Scorer):
    """Bayes fusion of LDA on hht's amplitudes and 3-NN on its frequencies (Yang, 6.3.4).

    Unlike the paper: the vote is smoothed. With any feature but `hht`, both classifiers see all columns.
    """

    neighbours: int = 3
    shrinkage: float = 0.1

    def __post_init__(self) -> None:
        require_between("neighbours", self.neighbours, 1, 64)
        require_between("shrinkage", self.shrinkage, 0.001, 1)

    def fit(self, cohort: Sequence[Session]) -> FittedFusion:
        return FittedFusion(background=background_of(cohort, segment_means), **vars(self))

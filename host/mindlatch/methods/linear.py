"""The `lda` and `mmse` scorers. Both give a score in standard deviations of the cohort, from its mean."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mindlatch.engines.reference_stages import apply
from mindlatch.methods.base import FittedScorer, Scorer, Session
from mindlatch.methods.cohorts import (
    Background,
    all_rows,
    background_of,
    rows_by_person,
    segment_means,
    standardising,
)
from mindlatch.methods.conversion import to_onnx
from mindlatch.methods.settings import require_between
from mindlatch_export.graph import Array, Step
from mindlatch_export.stages import (
    TINY,
    Discriminant,
    Mean,
    Project,
    Scale,
)


def _unit_spread(weights: Array, covariance: Array) -> Array:
    """`weights`, scaled to give a standard deviation of 1 on rows of this covariance."""
    return weights / math.sqrt(max(float(weights @ covariance @ weights), TINY))


def fit_discriminant(own: Array, others: Array, shrinkage: float) -> Any:
    """scikit-learn's LDA, with `own` as its second class."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    classes = [
        np.repeat(rows, 2, axis=0) if len(rows) == 1 else rows for rows in (others, own)
    ]  # for a covariance
    labels = np.repeat([0, 1], [len(rows) for rows in classes])
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=shrinkage).fit(np.vstack(classes), labels)


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedLda(FittedScorer):
    background: Background
    shrinkage: float

    def _fit(self, sessions: Sequence[Session]) -> tuple[Project, Any]:
        """The step, and the classifier rewritten to give the same score from the same unscaled rows."""
        scale, others = self.background.scale, self.background.without(sessions[0].person)
        classifier = fit_discriminant(apply(scale, segment_means(sessions)), others, self.shrinkage)
        weights = _unit_spread(classifier.coef_[0], others.T @ others / len(others)) * scale.gain
        classifier.coef_, classifier.intercept_ = weights[None], -weights[None] @ scale.centre
        return Project(centre=scale.centre, matrix=weights[:, None]), classifier

    def trial(self, sessions: Sequence[Session]) -> tuple[Step, ...]:
        return Mean(), self._fit(sessions)[0]

    def enrol(self, sessions: Sequence[Session]) -> tuple[Step, ...]:
        step, classifier = self._fit(sessions)
        onnx = to_onnx(classifier, raw_scores=True)
        return Mean(), Discriminant(centre=step.centre, matrix=step.matrix, onnx=onnx)


@dataclass(frozen=True, kw_only=True, eq=False)
class Lda(Scorer):
    """A linear discriminant of the person against the cohort (Nakamura et al., III-F2; Yang, 5.3).

    Unlike the paper: the covariance is shrunk. A score replaces the vote over windows.
    """

    shrinkage: float = 0.1

    def __post_init__(self) -> None:
        require_between("shrinkage", self.shrinkage, 0.001, 1)

    def fit(self, cohort: Sequence[Session]) -> FittedLda:
        return FittedLda(background=background_of(cohort, segment_means), shrinkage=self.shrinkage)


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedMmse(FittedScorer):
    scale: Scale
    moments: Array  # the mean over the cohort's people of x x^T, x being a standardised row and a 1
    people: int
    cutoff: float

    def enrol(self, sessions: Sequence[Session]) -> tuple[Step, ...]:
        own = _with_one(self.scale, all_rows(sessions))
        moments = self.people * self.moments + own.T @ own / len(own)
        weights = (np.linalg.pinv(moments, rtol=self.cutoff, hermitian=True) @ own.mean(axis=0))[:-1]
        weights = _unit_spread(weights, self.moments[:-1, :-1]) * self.scale.gain
        return Mean(), Project(centre=self.scale.centre, matrix=weights[:, None])


def _with_one(scale: Scale, rows: Array) -> Array:
    return np.column_stack([(rows - scale.centre) * scale.gain, np.ones(len(rows))])


@dataclass(frozen=True, kw_only=True, eq=False)
class Mmse(Scorer):
    """Least squares from a window's features to who it is (La Rocca et al., 4).

    Unlike the paper: it has a constant term. Windows are averaged, not summed, so that scores do not grow
    with the probe.
    """

    cutoff: float = 1e-4

    def __post_init__(self) -> None:
        require_between("cutoff", self.cutoff, 1e-12, 0.5)

    def fit(self, cohort: Sequence[Session]) -> FittedMmse:
        people = rows_by_person(cohort)
        centre = np.mean([rows.mean(axis=0) for rows in people], axis=0)
        scale = Scale(centre=centre, gain=standardising(np.concatenate(people)).gain)
        extended = [_with_one(scale, rows) for rows in people]
        moments = np.mean([rows.T @ rows / len(rows) for rows in extended], axis=0)
        return FittedMmse(scale=scale, moments=moments, people=len(people), cutoff=self.cutoff)

"""Scorers that scikit-learn fits to the person against the cohort. What is kept of them is ONNX."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from mindlatch.engines.reference_stages import apply
from mindlatch.methods.base import FittedScorer, Scorer, Session
from mindlatch.methods.cohorts import Background, all_rows, background_of, segment_means, thinned
from mindlatch.methods.conversion import to_onnx, unconverged_is_fine
from mindlatch.methods.settings import require, require_between
from mindlatch_export.graph import Array, Step
from mindlatch_export.stages import Classifier, Mean

_KERNELS = ("rbf", "linear", "poly", "sigmoid")
_FOLDS = 5
_SEARCHED_PEOPLE = 4
_SEARCHED_OTHER_ROWS = 150
_MAX_OWN_ROWS = 200
_MAX_OTHER_ROWS = 600


def _labelled(own: Array, others: Array) -> tuple[Array, Array]:
    return np.vstack([others, own]), np.repeat([0, 1], [len(others), len(own)])


@dataclass(frozen=True, kw_only=True, eq=False)
class Svm(Classifier):
    """A support vector machine's decision value."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedSvm(FittedScorer):
    background: Background
    kernel: str
    cost: float
    width: float  # gamma times the columns
    degree: int

    def machine(self, rows: Array, labels: Array) -> Any:
        from sklearn.svm import SVC

        gamma, (others, own) = self.width / rows.shape[1], np.bincount(labels.astype(int))
        weights = {0: len(rows) / (2 * others), 1: len(rows) / (2 * own)}
        return SVC(
            kernel=self.kernel, C=self.cost, gamma=gamma, degree=self.degree, class_weight=weights
        ).fit(rows, labels)

    def enrol(self, sessions: Sequence[Session]) -> tuple[Step, ...]:
        own = apply(self.background.scale, thinned(segment_means(sessions), _MAX_OWN_ROWS))
        others = thinned(self.background.without(sessions[0].person), _MAX_OTHER_ROWS)
        onnx = to_onnx(self.machine(*_labelled(own, others)), raw_scores=True, double=False)
        return Mean(), self.background.scale, Svm(onnx=onnx)


def _ranking_quality(candidate: FittedSvm) -> float:
    """How often an owner's held-out row outscores a stranger's, as a few cohort people each enrol in turn."""
    from sklearn.model_selection import StratifiedKFold

    background, shares = candidate.background, []
    tags, counts = np.unique(background.tags, return_counts=True)
    for tag in tags[counts >= _FOLDS][:_SEARCHED_PEOPLE]:
        own, others = background.rows[background.tags == tag], background.rows[background.tags != tag]
        if len(others) < _FOLDS:
            continue
        rows, labels = _labelled(thinned(own, _MAX_OWN_ROWS), thinned(others, _SEARCHED_OTHER_ROWS))
        # Unshuffled, because neighbouring segments overlap.
        for fitted, held_out in StratifiedKFold(_FOLDS).split(rows, labels):
            scores = candidate.machine(rows[fitted], labels[fitted]).decision_function(rows[held_out])
            is_own = labels[held_out] == 1
            shares.append(np.mean(scores[is_own, None] > scores[~is_own]))
    return float(np.mean(shares)) if shares else 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class SvmScorer(Scorer):
    """A support vector machine, tuned by 5-fold search inside the cohort (Nakamura et al., III-F3).

    Unlike the paper: the 5-fold search for kernel and parameters runs once, on cohort people, so that
    everyone's scores are on one scale.
    """

    kernels: tuple[str, ...] = _KERNELS
    costs: tuple[float, ...] = (1.0, 0.1)
    widths: tuple[float, ...] = (1.0, 0.25)
    degrees: tuple[int, ...] = (3,)

    def __post_init__(self) -> None:
        known = bool(self.kernels) and set(self.kernels) <= set(_KERNELS)
        require(known, "kernels", self.kernels, f"one or more of {', '.join(_KERNELS)}")
        for name, low, high in (("costs", 0.001, 1000), ("widths", 0.001, 10), ("degrees", 1, 5)):
            values = getattr(self, name)
            inside = bool(values) and all(low <= value <= high for value in values)
            require(inside, name, values, f"one or more numbers from {low} to {high}")

    def fit(self, cohort: Sequence[Session]) -> FittedSvm:
        from sklearn import config_context

        background = background_of(cohort, segment_means)
        candidates = [
            FittedSvm(background=background, kernel=kernel, cost=cost, width=width, degree=degree)
            for kernel in self.kernels
            for cost, width, degree in product(
                self.costs,
                self.widths[:1] if kernel == "linear" else self.widths,
                self.degrees if kernel == "poly" else self.degrees[:1],
            )
        ]
        # The fits are so small that checking their arguments would take much of the time.
        with config_context(assume_finite=True, skip_parameter_validation=True):
            return max(candidates, key=_ranking_quality)


@dataclass(frozen=True, kw_only=True, eq=False)
class Mlp(Classifier):
    """A network's probability that a window is the person's."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedMlp(FittedScorer):
    background: Background
    hidden: int
    penalty: float
    iterations: int
    seed: int

    def enrol(self, sessions: Sequence[Session]) -> tuple[Step, ...]:
        from sklearn.neural_network import MLPClassifier

        classes = (
            apply(self.background.scale, all_rows(sessions)),
            self.background.without(sessions[0].person),
        )
        # Always as many rows of each class, so that the penalty and a probability mean the same for everyone.
        own, others = (rows[np.arange(_MAX_OTHER_ROWS) * len(rows) // _MAX_OTHER_ROWS] for rows in classes)
        network = MLPClassifier(
            (self.hidden,),
            "tanh",
            solver="lbfgs",
            alpha=self.penalty,
            max_iter=self.iterations,
            random_state=self.seed,
        )
        with unconverged_is_fine():
            network.fit(*_labelled(own, others))
        return self.background.scale, Mlp(onnx=to_onnx(network, raw_scores=False)), Mean()


@dataclass(frozen=True, kw_only=True, eq=False)
class MlpScorer(Scorer):
    """A network with one hidden layer (Altahat, 2.5.3).

    Unlike the paper: a network per person with 16 tanh units, not one of 200 for everybody.
    """

    hidden: int = 16
    penalty: float = 10.0
    iterations: int = 30
    seed: int = 0

    def __post_init__(self) -> None:
        require_between("hidden", self.hidden, 1, 1024)
        require_between("penalty", self.penalty, 0, 1000)
        require_between("iterations", self.iterations, 1, 10000)
        require_between("seed", self.seed, 0, 2**31)

    def fit(self, cohort: Sequence[Session]) -> FittedMlp:
        return FittedMlp(background=background_of(cohort, all_rows), **vars(self))

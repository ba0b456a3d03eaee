"""Error rates from scores. NaN is a refusal: it lies below every threshold."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mindlatch.evaluation._score_matrix import ScoreMatrix
from mindlatch_export.graph import Array

_RESAMPLES = 1000
_GRID_POINTS = 128
_CONFIDENCE = 0.95


def refusals_lowest(scores: Array) -> Array:
    return np.where(np.isnan(scores), -np.inf, scores)


def error_curve(genuine: Array, impostor: Array) -> tuple[Array, Array, Array]:
    """Every threshold that matters, rising, with the false match and false non-match rates at each."""
    genuine, impostor = np.sort(refusals_lowest(genuine)), np.sort(refusals_lowest(impostor))
    thresholds = np.unique(np.concatenate([genuine, impostor, [np.inf]]))
    fmr = 1 - np.searchsorted(impostor, thresholds) / len(impostor)
    return thresholds, fmr, np.searchsorted(genuine, thresholds) / len(genuine)


def _crossing(fmr: Array, fnmr: Array) -> tuple[float, int]:
    """Where the curves meet, between two thresholds, and the index of the higher one."""
    after = int(np.argmax(fnmr >= fmr))
    lead, lag = fmr[after - 1] - fnmr[after - 1], fnmr[after] - fmr[after]
    return float((fnmr[after - 1] * lag + fnmr[after] * lead) / (lead + lag)), after


def equal_error(genuine: Array, impostor: Array) -> tuple[float, float]:
    """The equal error rate, and the lowest threshold at which false matches are no longer the commoner."""
    thresholds, fmr, fnmr = error_curve(genuine, impostor)
    rate, index = _crossing(fmr, fnmr)
    return rate, float(thresholds[index])


def pooled_scores(matrices: Sequence[ScoreMatrix]) -> tuple[Array, Array]:
    """The genuine scores and the impostor scores."""
    return (
        np.concatenate([matrix.scores[matrix.genuine] for matrix in matrices]),
        np.concatenate([matrix.scores[matrix.impostor] for matrix in matrices]),
    )


def _resampled_counts(matrix: ScoreMatrix, grid: Array, draws: dict[str, Array]) -> Array:
    """[genuine or impostor, resample, grid point]: the trials that score from that point up to the next.

    A trial counts as often as its person was drawn; an impostor trial, as often as its pair was.
    """
    people = sorted(matrix.people)
    position = {person: index for index, person in enumerate(people)}
    owners = np.array([position[reference.person] for reference in matrix.references], dtype=np.intp)
    wearers = np.array([position[probe.person] for probe in matrix.probes], dtype=np.intp)
    weights = np.array([draws[person] for person in people]).T
    bins = np.searchsorted(grid, refusals_lowest(matrix.scores), side="right") - 1
    bins[~(matrix.genuine | matrix.impostor)] = -1
    counts = np.zeros((2, _RESAMPLES, len(grid)))
    for point in range(len(grid)):
        rows, columns = np.nonzero(bins == point)
        pairs = np.zeros((len(people), len(people)))
        np.add.at(pairs, (owners[rows], wearers[columns]), 1)
        counts[0, :, point] = weights @ pairs.diagonal()
        np.fill_diagonal(pairs, 0)
        counts[1, :, point] = np.vecdot(weights @ pairs, weights)
    return counts


def resampled_equal_errors(matrices: Sequence[ScoreMatrix]) -> Array:
    """The equal error rate with the people drawn anew each time. Equal people get equal draws, so the
    results of two evaluations of one dataset can be subtracted. NaN where a draw leaves no trials."""
    people = sorted(set().union(*(matrix.people for matrix in matrices)))
    drawn = np.random.default_rng(0).multinomial(len(people), [1 / len(people)] * len(people), _RESAMPLES)
    draws = dict(zip(people, drawn.T.astype(float), strict=True))
    shares = np.linspace(0, 1, _GRID_POINTS)
    points = (np.quantile(refusals_lowest(each), shares, method="lower") for each in pooled_scores(matrices))
    grid = np.unique(np.concatenate([[-np.inf], *points, [np.inf]]))
    counts = np.sum([_resampled_counts(matrix, grid, draws) for matrix in matrices if matrix.people], axis=0)
    rates = np.full(_RESAMPLES, np.nan)
    for resample, (genuine, impostor) in enumerate(counts.swapaxes(0, 1)):
        if genuine.any() and impostor.any():
            rates[resample], _ = _crossing(1 - _share_below(impostor), _share_below(genuine))
    return rates


def _share_below(counts: Array) -> Array:
    return np.asarray((np.cumsum(counts) - counts) / counts.sum())


def interval(resampled: Array) -> tuple[float, float]:
    """The middle 95%."""
    low, high = np.nanquantile(resampled, [(1 - _CONFIDENCE) / 2, (1 + _CONFIDENCE) / 2])
    return float(low), float(high)


def chance_agreement(truths: NDArray[np.intp], answers: NDArray[np.intp]) -> float:
    """How often answers given this often would be right by luck. A negative answer is "nobody"."""
    size = max(truths.max(), answers.max()) + 1
    given = np.bincount(answers[answers >= 0], minlength=size)
    return float(np.bincount(truths, minlength=size) @ given) / len(truths) ** 2

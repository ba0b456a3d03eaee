"""How often a probe's own person comes first among the people of its fold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mindlatch.evaluation._score_matrix import ScoreMatrix
from mindlatch.evaluation.metrics import chance_agreement, refusals_lowest
from mindlatch_export.graph import Array


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """`cmc[k]` is the share of genuine trials ranked k + 1 or better, among `people` people on average."""

    cmc: tuple[float, ...]
    kappa: float
    people: float


def _searches(matrix: ScoreMatrix) -> Iterator[tuple[Array, NDArray[np.intp], NDArray[np.intp]]]:
    """Per template: the ranks, true people and best-scoring people of its genuine trials.

    Everyone stands in the gallery once. Against a person's second template stand the others' second ones.
    """
    rows_of: dict[str, list[int]] = {}
    for row, reference in enumerate(matrix.references):
        rows_of.setdefault(reference.person, []).append(row)
    for person, own_rows in enumerate(rows_of.values()):
        for turn, row in enumerate(own_rows):
            gallery = [rows[turn % len(rows)] for rows in rows_of.values()]
            scores = refusals_lowest(matrix.scores[:, matrix.genuine[row]][gallery])
            own = scores[person].copy()
            ranks = np.where(np.isfinite(own), (scores >= own).sum(axis=0), np.inf)  # a tie is lost
            scores[person] = -np.inf
            rivals = np.where(np.isfinite(scores.max(axis=0)), scores.argmax(axis=0), -1)
            yield ranks, np.full(len(own), person), np.where(ranks == 1, person, rivals)


def rank_people(matrices: Sequence[ScoreMatrix]) -> Ranking:
    """Take each genuine trial as one search. A refusal is never found."""
    all_ranks, chances, sizes = [], [], []
    for matrix in matrices:
        if matrix.genuine.any():
            ranks, truths, answers = (np.concatenate(parts) for parts in zip(*_searches(matrix), strict=True))
            all_ranks.append(ranks)
            chances.append(chance_agreement(truths, answers))
            sizes.append(len({reference.person for reference in matrix.references}))
    searches = [len(ranks) for ranks in all_ranks]
    pooled = np.concatenate(all_ranks)
    cmc = tuple(float(np.mean(pooled <= rank)) for rank in range(1, max(sizes) + 1))
    # Luck is reckoned fold by fold: no answer can name someone of another fold.
    chance = float(np.average(chances, weights=searches))
    return Ranking(
        cmc=cmc,
        kappa=(cmc[0] - chance) / (1 - chance) if chance < 1 else float("nan"),
        people=float(np.average(sizes, weights=searches)),
    )

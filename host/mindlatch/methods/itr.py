"""The `itr` scorer: it rebuilds each column of a template, against the cohort and then for the probe."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mindlatch.engines.reference_stages import apply
from mindlatch.methods.base import FittedScorer, Scorer, Session
from mindlatch.methods.cohorts import (
    all_rows,
    standardising,
    thinned,
)
from mindlatch.methods.settings import require_between
from mindlatch_export.graph import Array, Step
from mindlatch_export.stages import (
    NearestValues,
    Scale,
)


def most_distinct(own: Array, others: Array, count: int) -> Array:
    """ITR's stage 1: per column, the `count` values that are farthest from `others` on average, ascending."""
    distances = np.stack([np.abs(row - others).mean(axis=0) for row in own])
    farthest = np.argsort(-distances, axis=0, kind="stable")[:count]
    return np.sort(np.take_along_axis(own, farthest, axis=0), axis=0)


def densest(values: Array, clusters: int, kept: int) -> Array:
    """ITR's step 7: cut each ascending column into `clusters` equal parts, and keep the narrowest."""
    size = len(values) // clusters
    parts = thinned(values, size * clusters).reshape(clusters, size, -1)
    narrowest = np.sort(np.argsort(parts[:, -1] - parts[:, 0], axis=0, kind="stable")[:kept], axis=0)
    return np.take_along_axis(parts, narrowest[:, None], axis=0).reshape(kept * size, -1)


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedItr(FittedScorer):
    scale: Scale
    others: Array  # quantiles of each scaled column of the cohort
    keep: float
    pairs: int
    clusters: int
    dense_clusters: int
    templates: int

    def enrol(self, sessions: Sequence[Session]) -> tuple[Step, ...]:
        own = apply(self.scale, all_rows(sessions))
        values = most_distinct(own, self.others, max(1, round(self.keep * len(own))))
        if len(values) >= 2 * self.clusters:
            values = densest(values, self.clusters, self.dense_clusters)
        # Distances shrink as values are added, so everyone gets the same number of them.
        shares = (np.arange(self.templates) + 0.5) / self.templates
        references = np.quantile(values, shares, axis=0, method="hazen")
        return self.scale, NearestValues(references=references, count=self.pairs)


@dataclass(frozen=True, kw_only=True, eq=False)
class Itr(Scorer):
    """Instance-based template reconstruction (Yang, 8.2).

    Unlike the paper: the distance is |a - b|: the thesis's example takes sqrt(a^2 + b^2), by which 6 is 8.5
    from 6. Stage 2 sees the claimed person only. The two thirds that stage 1 keeps are reduced to 32
    quantiles. For the density step, set `clusters = 4` and `dense_clusters = 3`, say.
    """

    keep: float = 2 / 3
    pairs: int = 4
    clusters: int = 1
    dense_clusters: int = 1
    templates: int = 32

    def __post_init__(self) -> None:
        require_between("keep", self.keep, 0.05, 1)
        require_between("templates", self.templates, 1, 256)
        require_between("pairs", self.pairs, 1, min(self.templates, 16))
        require_between("clusters", self.clusters, 1, 16)
        require_between("dense_clusters", self.dense_clusters, 1, self.clusters)

    def fit(self, cohort: Sequence[Session]) -> FittedItr:
        rows = all_rows(cohort)
        scale = standardising(rows)
        others = thinned(np.sort(apply(scale, rows), axis=0), 512)
        return FittedItr(scale=scale, others=others, **vars(self))

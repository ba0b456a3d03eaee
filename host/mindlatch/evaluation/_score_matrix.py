"""The scores of one round, as a matrix of templates by probes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mindlatch.verdict import Outcome
from mindlatch_export.graph import Array

Mask = NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class Reference:
    """One template. A refused enrolment has the reason in `refusal`, and NaN for a threshold."""

    person: str
    session: str
    tried_by: frozenset[str]
    threshold: float = float("nan")
    seconds: float = 0.0
    refusal: str | None = None


@dataclass(frozen=True, kw_only=True)
class Probe:
    """One block of a file. `refusal` is why it got no score."""

    person: str
    session: str
    path: str
    start_s: float
    refusal: str | None = None


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One probe against one template. The score is NaN if either was refused."""

    reference: Reference
    probe: Probe
    fold: str
    score: float

    @property
    def outcome(self) -> Outcome:
        if self.score != self.score:
            return Outcome.RETRY
        return Outcome.MATCH if self.score >= self.reference.threshold else Outcome.NO_MATCH


@dataclass(frozen=True, kw_only=True, eq=False)
class ScoreMatrix:
    """`scores` and the masks are [references, probes]. A cell that is in neither mask is no trial."""

    fold: str
    references: tuple[Reference, ...]
    probes: tuple[Probe, ...]
    scores: Array

    @property
    def people(self) -> set[str]:
        return {each.person for each in self.references} | {each.person for each in self.probes}

    @cached_property
    def impostor(self) -> Mask:
        probing = np.array([probe.person for probe in self.probes], dtype=object)
        owners = np.array([each.person for each in self.references], dtype=object)
        return np.asarray(owners[:, None] != probing, dtype=bool)

    @cached_property
    def genuine(self) -> Mask:
        mask = ~self.impostor
        for row, column in zip(*np.nonzero(mask), strict=True):
            mask[row, column] = self.probes[column].session in self.references[row].tried_by
        return mask

    @cached_property
    def matched(self) -> Mask:
        return self.scores >= np.array([reference.threshold for reference in self.references])[:, None]

    def trials(self) -> Iterator[Trial]:
        for reference, scores, tried in zip(
            self.references, self.scores, self.genuine | self.impostor, strict=True
        ):
            for column in np.flatnonzero(tried):
                yield Trial(
                    reference=reference,
                    probe=self.probes[column],
                    fold=self.fold,
                    score=float(scores[column]),
                )

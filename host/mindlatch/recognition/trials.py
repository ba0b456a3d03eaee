"""Trying a scorer on the people of its own cohort, each left out of the fit that judges them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray

from mindlatch._progress import Progress, quiet
from mindlatch.engines.reference import score_rows
from mindlatch.engines.reference_stages import apply
from mindlatch.methods._segments import segments, unbroken_seconds
from mindlatch.methods.base import Scorer, Session
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array, Step
from mindlatch_export.stages import Cosine, Distance, FencedCosine, Mean, Project, Scale, SoftMean

_FOLDS = 4
_MAX_FITS = 16
_MAX_PEOPLE = 160  # over all the fits, counting a person each time that they are left out
_MAX_SLOW_TRIALS = 4000  # of strangers, per length of probe, where each must be scored alone
_SESSIONS_PER_PERSON = 3
_PROBES_PER_SESSION = 12

_POOLING = (Mean, SoftMean)
_ROW_BY_ROW = (Project, Scale, Cosine, FencedCosine, Distance)


@dataclass(frozen=True, kw_only=True, eq=False)
class OwnerTrials:
    """The scores of one session's 10 s probes against the same person's enrolment in another."""

    person: str
    enrolled: str
    probed: str
    scores: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Trials:
    """`strangers` is by seconds of probe. A session that is shorter than a probe was tried whole."""

    strangers: dict[int, Array]
    owners: list[OwnerTrials]
    typical_seconds: float


def _spread(items: Sequence[Session], most: int) -> list[Session]:
    return [items[index * len(items) // most] for index in range(most)] if len(items) > most else list(items)


def _groups(people: Sequence[str]) -> list[tuple[str, ...]]:
    """Who is left out together. The work is capped, so that time grows only as one fit's does."""
    if math.comb(len(people), 2) <= _MAX_FITS:
        return list(combinations(people, 2))
    folds = min(_FOLDS, len(people) // 2)
    rounds = min(_MAX_FITS // folds, math.ceil(_MAX_PEOPLE / len(people)))
    random = np.random.default_rng(0)
    orders = [[people[index] for index in random.permutation(len(people))] for _ in range(rounds)]
    return [tuple(order[fold::folds]) for order in orders for fold in range(folds)]


class _Probes:
    """Probes of one length from several sessions. `sources` holds each one's index among the sessions."""

    def __init__(self, sessions: Sequence[Session], seconds: int) -> None:
        cut = [segments(session, seconds, most=_PROBES_PER_SESSION) for session in sessions]
        self.sources = np.repeat(np.arange(len(cut)), [len(probes) for probes in cut])
        self._rows = [rows for probes in cut for rows in probes]
        self._pooled: dict[type[Step], Array] = {}

    def scores(self, steps: Sequence[Step], wanted: NDArray[np.bool_], *, most: int, seed: int = 0) -> Array:
        """All that are `wanted`, if the steps can take them at once; else a random sample of `most`."""
        pooling, *rest = steps
        if not isinstance(pooling, _POOLING) or not all(isinstance(step, _ROW_BY_ROW) for step in rest):
            indices = np.random.default_rng(seed).permutation(np.flatnonzero(wanted))[:most]
            return np.array([score_rows(steps, self._rows[index]) for index in indices])
        if type(pooling) not in self._pooled:
            self._pooled[type(pooling)] = np.concatenate([apply(pooling, rows) for rows in self._rows])
        rows = self._pooled[type(pooling)][wanted]
        for step in rest:
            rows = apply(step, rows)
        return rows.ravel()


def _try_group(
    scorer: Scorer, cohort: Sequence[Session], group: Sequence[str], lengths: Sequence[int], share: float
) -> tuple[dict[int, list[Array]], list[OwnerTrials]]:
    """`share` is this group's part of the caps."""
    members = set(group)
    fitted = scorer.fit([session for session in cohort if session.person not in members])
    tried = [
        session
        for person in group[: math.ceil(share * _MAX_PEOPLE)]
        for session in _spread([own for own in cohort if own.person == person], _SESSIONS_PER_PERSON)
    ]
    people = np.array([session.person for session in tried])
    probes = {seconds: _Probes(tried, seconds) for seconds in lengths}
    usual = probes[DEFAULT_PROBE_SECONDS]
    most = math.ceil(share * _MAX_SLOW_TRIALS / len(tried))
    strangers: dict[int, list[Array]] = {seconds: [] for seconds in lengths}
    owners = []
    for index, enrolled in enumerate(tried):
        steps = fitted.trial([enrolled])
        for seconds, cut in probes.items():
            others = people[cut.sources] != enrolled.person
            strangers[seconds].append(cut.scores(steps, others, most=most, seed=index))
        owners += [
            OwnerTrials(
                person=enrolled.person,
                enrolled=enrolled.name,
                probed=probed.name,
                scores=usual.scores(steps, usual.sources == source, most=_PROBES_PER_SESSION),
            )
            for source, probed in enumerate(tried)
            if probed.person == enrolled.person and source != index
        ]
    return strangers, owners


def run_trials(
    scorer: Scorer,
    cohort: Sequence[Session],
    lengths: Sequence[int],
    *,
    jobs: int = 1,
    progress: Progress = quiet,
) -> Trials:
    """Score strangers at each of `lengths`, and owners at 10 s, which must be among them."""
    groups = _groups(sorted({session.person for session in cohort}))
    strangers: dict[int, list[Array]] = {seconds: [] for seconds in lengths}
    owners: list[OwnerTrials] = []
    progress("Setting thresholds", 0, len(groups))
    results = Parallel(n_jobs=jobs, prefer="threads", return_as="generator")(
        delayed(_try_group)(scorer, cohort, group, lengths, 1 / len(groups)) for group in groups
    )
    for done, (group_strangers, group_owners) in enumerate(results, 1):
        for seconds, scores in group_strangers.items():
            strangers[seconds] += scores
        owners += group_owners
        progress("Setting thresholds", done, len(groups))
    return Trials(
        strangers={seconds: np.concatenate(scores) for seconds, scores in strangers.items()},
        owners=owners,
        typical_seconds=float(np.median([unbroken_seconds(session) for session in cohort])),
    )

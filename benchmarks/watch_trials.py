"""Wearings for benchmarks/watch.py: real windows, played to the product's own rule.

Splices are made between windows, so no window holds a step, a gap or a filter's transient.
"""

import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np

from mindlatch.datasets import load_dataset
from mindlatch.engines.reference import score_rows
from mindlatch.methods.base import Session
from mindlatch.methods.default import DEFAULT
from mindlatch.recognition.enrolment import make_template, usable_seconds
from mindlatch.recognition.template import Template
from mindlatch.recognition.training import extract_sessions, fit_model, prepare_extractor
from mindlatch.watching import kernels
from mindlatch.watching._windows import integer_row
from mindlatch.watching.plan import Plan, allowance_q8, make_plan
from mindlatch_edge.watching.evidence import History
from mindlatch_edge.watching.rule import PresenceTracker
from mindlatch_export.graph import Array
from mindlatch_protocol import messages

Rows: TypeAlias = "list[array[int]]"
Splice: TypeAlias = "tuple[int, Rows]"  # how many of the owner's windows come first, and what follows

CORPORA = (
    ("forehead", "Fp1"),
    ("behind_ear", "TP9,TP10"),
    ("muse_sequence", "TP9,TP10"),
    ("arithmetic", "P3,Pz,P4"),
    ("physionet_rest", "Fpz"),
    ("mindwave", "Fp1"),
)
MODES = {  # whether there is a projection, and `from_now`
    "verified, cohort": (True, False),
    "verified, no cohort": (False, False),
    "from now, cohort": (True, True),
    "from now, no cohort": (False, True),
}
_ONE_RECORDING = "physionet_rest"  # its sessions are halves of a minute, too short to watch one by one
_PROBE_ROWS = 7
_LEARNT_ROWS = 28
_SWAP_ROWS = (18, 28, 43, 58)  # 20, 30, 45 and 60 s
_MINUTE_ROWS = 59
_SHORTEST_ROWS = 29  # those of 30 s after a splice
_SELF_SKIP_ROWS = 15
_RESTART_ROWS = 2  # lost as the filters start afresh after a verification
_BREAK_MS = 1000


class _RememberingHistory(History):
    """Trials share most of their windows, so each comparison is worked out once."""

    def __init__(self, plan: Plan, known: dict[int, int]) -> None:
        super().__init__(plan.projection, plan.columns, kernels)
        self._known = known
        self._row_ids: list[int] = []

    def add(self, row_q16: "array[int]") -> None:
        super().add(row_q16)
        self._row_ids = [*self._row_ids, id(row_q16)][-len(self) :]

    def forget(self, back: int) -> None:
        super().forget(back)
        del self._row_ids[-back]

    def evidence_q8(self, recent: int) -> int:
        key = hash((recent, *self._row_ids))
        if key not in self._known:
            self._known[key] = super().evidence_q8(recent)
        return self._known[key]


@dataclass
class Wearing:
    plan: Plan
    rows: Rows
    strangers: list[Splice]
    selves: list[Splice]  # the owner again, from later in the same wearing
    _known: dict[int, int] = field(default_factory=dict)

    def _rows_until_gone(self, limit_q8: int, rows: Rows, break_at: int | None = None) -> float:
        history = _RememberingHistory(self.plan, self._known)
        limit_q8 += allowance_q8(self.plan.extractor)
        tracker = PresenceTracker(history, limit_q8, self.plan.from_now, _BREAK_MS)
        for count, row in enumerate(rows, start=1):
            tracker.add(row)
            if count == _PROBE_ROWS and not self.plan.from_now:
                tracker.trust()
            if tracker.state == messages.GONE:
                return count
            if count == break_at:
                tracker.lose_contact(_BREAK_MS)
        return math.inf

    def alone(self, limit_q8: int) -> tuple[float, bool]:
        """The seconds that the owner was watched for, and whether that ended in a false alarm."""
        gone = self._rows_until_gone(limit_q8, self.rows)
        opening = _LEARNT_ROWS if self.plan.from_now else _PROBE_ROWS
        return min(gone, len(self.rows)) - opening, math.isfinite(gone)

    def spliced(self, limit_q8: int, splices: Sequence[Splice], *, broken: bool = False) -> Iterator[float]:
        """The seconds from each splice to `gone`, or infinity if 30 s pass. The first window takes 2 s.

        A `broken` splice comes with a loss of contact that the grace allows.
        """
        for at, rows in splices:
            gone = self._rows_until_gone(limit_q8, self.rows[:at] + rows, at if broken else None)
            if gone > at:
                yield gone - at + 1


def _features(sessions: Sequence[Session]) -> Array:
    return np.concatenate([windows.features for session in sessions for windows in session.recordings])


def _first_match(template: Template, features: Array) -> int | None:
    """An owner who is turned away tries again."""
    threshold = template.graph().threshold()
    for start in range(0, len(features) - _SHORTEST_ROWS, _PROBE_ROWS):
        if score_rows(template.steps, features[start : start + _PROBE_ROWS]) >= threshold:
            return start
    return None


def _wearing(plan: Plan, features: Array, others: Sequence[Array], seed: int) -> Wearing:
    random = np.random.default_rng(seed)
    rows = list(map(integer_row, features))
    if not plan.from_now:
        del rows[_PROBE_ROWS : _PROBE_ROWS + _RESTART_ROWS]
    strangers, selves = [], []
    for at in _SWAP_ROWS[plan.from_now :]:
        if at <= len(rows):
            other = others[random.integers(len(others))]
            start = random.integers(max(1, len(other) - _MINUTE_ROWS))
            strangers.append((at, list(map(integer_row, other[start : start + _SHORTEST_ROWS]))))
        if at + _SELF_SKIP_ROWS + _SHORTEST_ROWS <= len(rows):
            selves.append((at, rows[at + _SELF_SKIP_ROWS :][:_SHORTEST_ROWS]))
    return Wearing(plan, rows, strangers, selves)


def _starts(
    features: Array, channels: Sequence[str], template: Template | None, tuned: bool
) -> Iterator[tuple[str, Plan, int | None]]:
    """With no cohort, a watch does not depend on the template, so it is taken to open at once."""
    for mode, (has_cohort, from_now) in MODES.items():
        if not has_cohort:
            yield mode, make_plan(None, channels, from_now=from_now, tuned=tuned), 0
        elif template:
            start = 0 if from_now else _first_match(template, features)
            yield mode, make_plan(template, from_now=from_now, tuned=tuned), start


def load_wearings(
    folder: Path,
    channels: Sequence[str],
    *,
    set_aside: bool = False,
    cohorts: bool = True,
    tuned: bool = True,
) -> Iterator[tuple[str, Wearing]]:
    """Each session of half of the people, in each of `MODES` that it allows.

    The template is of another session. The stranger is of the same fold and half, so never in the cohort.
    """
    dataset = load_dataset(folder)
    extractor, source = prepare_extractor(dataset, DEFAULT, channels)
    sessions = extract_sessions(dataset, extractor)
    folds = {entry.person: entry.fold for entry in dataset.entries}
    for fold in sorted(set(folds.values()), key=str):
        people = sorted(person for person in folds if folds[person] == fold)[set_aside::2]
        own = {person: [session for session in sessions if session.person == person] for person in people}
        whole = folder.name == _ONE_RECORDING
        worn = [part for some in own.values() for part in ([some] if whole else [[one] for one in some])]
        worn = [part for part in worn if part and len(_features(part)) > _SHORTEST_ROWS]
        cohort = [session for session in sessions if folds[session.person] != fold]
        model = fit_model(DEFAULT, cohort, source) if cohorts and fold and not whole else None
        for seed, part in enumerate(worn):
            person, features = part[0].person, _features(part)
            others = [_features(other) for other in worn if other[0].person != person]
            enrolled = [one for one in own[person] if one not in part and usable_seconds(one) >= 10][:1]
            template = make_template(person, enrolled, model) if enrolled and model else None
            for mode, plan, start in _starts(features, channels, template, tuned):
                if others and start is not None:
                    yield mode, _wearing(plan, features[start:], others, seed)

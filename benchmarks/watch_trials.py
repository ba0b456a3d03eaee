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
from mindlatch.watching.following import integer_row
from mindlatch.watching.plan import Plan, make_plan
from mindlatch_edge.watching.evidence import History
from mindlatch_edge.watching.rule import PresenceTracker
from mindlatch_export.graph import Array
from mindlatch_protocol import messages

Rows: TypeAlias = "list[array[int]]"
Splice: TypeAlias = "tuple[int, Rows]"  # how many of the owner's windows come first, and what follows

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
_SHORTEST_ROWS = 29
_SELF_SKIP_ROWS = 15


class _RememberingHistory(History):
    """Trials share most of their windows, so each comparison is worked out once."""

    def __init__(self, projection: bytes, known: dict[int, int]) -> None:
        super().__init__(projection, kernels)
        self._known = known
        self._held: list[int] = []

    def add(self, row_q16: "array[int]") -> None:
        super().add(row_q16)
        self._held = [*self._held, id(row_q16)][-len(self) :]

    def forget(self, back: int) -> None:
        super().forget(back)
        del self._held[-back]

    def evidence_q8(self, recent: int) -> int:
        key = hash((recent, *self._held))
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

    def _rows_until_gone(self, limit_q8: int, rows: Rows) -> float:
        tracker = PresenceTracker(
            _RememberingHistory(self.plan.projection, self._known), limit_q8, self.plan.from_now
        )
        for count, row in enumerate(rows, start=1):
            tracker.add(row)
            if count == _PROBE_ROWS and not self.plan.from_now:
                tracker.trust()
            if tracker.state == messages.GONE:
                return count
        return math.inf

    def alone(self, limit_q8: int) -> tuple[float, bool]:
        """The seconds that the owner was watched for, and whether that ended in a false alarm."""
        gone = self._rows_until_gone(limit_q8, self.rows)
        opening = _LEARNT_ROWS if self.plan.from_now else _PROBE_ROWS
        return min(gone, len(self.rows)) - opening, math.isfinite(gone)

    def spliced(self, limit_q8: int, splices: Sequence[Splice]) -> Iterator[tuple[float, int]]:
        """The seconds from each splice to `gone`, and to its end. The first window after it takes 2 s."""
        for at, rows in splices:
            gone = self._rows_until_gone(limit_q8, self.rows[:at] + rows)
            if gone > at:
                yield gone - at + 1, len(rows) + 1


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
    strangers, selves = [], []
    for at in _SWAP_ROWS[plan.from_now :]:
        if at <= len(rows):
            other = others[random.integers(len(others))]
            start = random.integers(max(1, len(other) - _MINUTE_ROWS))
            strangers.append((at, list(map(integer_row, other[start : start + _MINUTE_ROWS]))))
        if at + _SELF_SKIP_ROWS + _SHORTEST_ROWS <= len(rows):
            selves.append((at, rows[at + _SELF_SKIP_ROWS :][:_SHORTEST_ROWS]))
    return Wearing(plan, rows, strangers, selves)


def _starts(
    features: Array, channels: Sequence[str], template: Template | None
) -> Iterator[tuple[str, Plan, int | None]]:
    """Both verified modes open on the same verdict, so that they differ only in how they follow."""
    yield "from now, no cohort", make_plan(None, channels, from_now=True), 0
    if template:
        start = _first_match(template, features)
        yield "from now, cohort", make_plan(template, from_now=True), 0
        yield "verified, cohort", make_plan(template, from_now=False), start
        yield "verified, no cohort", make_plan(None, channels, from_now=False), start


def load_wearings(folder: Path, channels: Sequence[str], set_aside: bool) -> Iterator[tuple[str, Wearing]]:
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
        model = fit_model(DEFAULT, cohort, source) if fold and not whole else None
        for seed, part in enumerate(worn):
            person, features = part[0].person, _features(part)
            others = [_features(other) for other in worn if other[0].person != person]
            enrolled = [one for one in own[person] if one not in part and usable_seconds(one) >= 10][:1]
            template = make_template(person, enrolled, model) if enrolled and model else None
            for mode, plan, start in _starts(features, channels, template):
                if others and start is not None:
                    yield mode, _wearing(plan, features[start:], others, seed)

"""Quick trials on features that are already extracted. A study runs dozens, so no threshold is set."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from mindlatch.engines.reference import Windows, score_rows
from mindlatch.evaluation._score_matrix import Probe, Reference, ScoreMatrix
from mindlatch.evaluation.metrics import equal_error, pooled_scores
from mindlatch.methods.base import Scorer, Session
from mindlatch.recognition.training import MIN_COHORT
from mindlatch_export.front_end import RATE_HZ, SETTLING_SECONDS
from mindlatch_export.graph import Array


def _ends_s(session: Session, windows: Windows) -> Array:
    return windows.starts_s + SETTLING_SECONDS + session.extractor.windowing.length / RATE_HZ


def blocks(session: Session, seconds: float) -> list[Array]:
    """The kept windows of each whole block: those that a cold start at its beginning would give."""
    found = []
    hop_s = session.extractor.windowing.hop / RATE_HZ
    for windows in session.recordings:
        ends_s = _ends_s(session, windows)
        for start_s in np.arange(windows.starts_s[0], ends_s[-1] + hop_s - seconds, seconds):
            inside = windows[(windows.starts_s >= start_s) & (ends_s <= start_s + seconds)]
            if len(inside):
                found.append(inside.kept(session.extractor))
    return found


def halves(session: Session) -> tuple[Session, Session]:
    """The first and the second half of each recording. They share no sample."""
    first, second = [], []
    for windows in session.recordings:
        ends_s = _ends_s(session, windows)
        middle_s = ends_s[-1] // 2
        first.append(windows[ends_s <= middle_s])
        second.append(windows[windows.starts_s >= middle_s])
    return (
        replace(session, recordings=tuple(filter(len, first))),
        replace(session, recordings=tuple(filter(len, second))),
    )


def merged(sessions: Iterable[Session]) -> list[Session]:
    """One session for each person and name, holding all their recordings."""
    joined: dict[tuple[str, str], Session] = {}
    for session in sessions:
        earlier = joined.get((session.person, session.name))
        recordings = (earlier.recordings if earlier else ()) + session.recordings
        joined[session.person, session.name] = replace(session, recordings=recordings)
    return [joined[key] for key in sorted(joined)]


class QuickGallery:
    """A scorer fitted on `cohort`, with a template for each of `enrolled`.

    A session with no recordings is refused, as is everyone if the cohort is too small.
    """

    def __init__(self, scorer: Scorer, cohort: Sequence[Session], enrolled: Sequence[Session]) -> None:
        cohort = [session for session in cohort if session.recordings]
        fitted = scorer.fit(cohort) if len({session.person for session in cohort}) >= MIN_COHORT else None
        self._enrolled = enrolled
        self._steps = [fitted.trial([each]) if fitted and each.recordings else None for each in enrolled]

    def probe(self, sessions: Sequence[Session], seconds: float) -> ScoreMatrix:
        """Try every template with every block of the other sessions."""
        cut = [blocks(session, seconds) for session in sessions]
        # Else a choice that spoils the hardest sessions would gain by it.
        refusals = [None] * max(1, round(np.median([len(each) for each in cut]))) if cut else []
        tries = [
            (Probe(person=session.person, session=session.name, path="", start_s=index * seconds), rows)
            for session, own in zip(sessions, cut, strict=True)
            for index, rows in enumerate(own if session.recordings else refusals)
        ]
        scores = [
            [np.nan if steps is None or rows is None else score_rows(steps, rows) for _, rows in tries]
            for steps in self._steps
        ]
        names = frozenset(session.name for session in sessions)
        return ScoreMatrix(
            fold="",
            references=tuple(
                Reference(person=each.person, session=each.name, tried_by=names - {each.name})
                for each in self._enrolled
            ),
            probes=tuple(probe for probe, _ in tries),
            scores=np.array(scores).reshape(len(self._enrolled), len(tries)),
        )


def eer_of(matrices: Sequence[ScoreMatrix]) -> float:
    """NaN if there are no genuine or no impostor trials."""
    genuine, impostor = pooled_scores(matrices)
    return equal_error(genuine, impostor)[0] if len(genuine) and len(impostor) else float("nan")

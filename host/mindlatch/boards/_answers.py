"""Reading a board's replies to one try, and believing only a verdict that answers this very question."""

import logging
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mindlatch.boards.connection import Connection, Message
from mindlatch.boards.refusals import explain_retry
from mindlatch.boards.session import claim_of, code_key_of
from mindlatch.codes._cues import ShowCue, cue_of
from mindlatch.errors import AuthenticationError
from mindlatch.store import Push
from mindlatch.verdict import Candidate, Identification, Outcome, Verdict
from mindlatch_protocol import messages

SCORE_ONE = 1 << 16
STORED_THRESHOLD_SECONDS = 10

_OUTCOMES = {
    messages.MATCH: Outcome.MATCH,
    messages.NO_MATCH: Outcome.NO_MATCH,
    messages.RETRY: Outcome.RETRY,
    messages.LOCKED: Outcome.LOCKED,
}

_log = logging.getLogger(__name__)


class Scored(NamedTuple):
    person_tag: bytes
    tables_hash: bytes
    score_q16: int
    threshold_q16: int
    calibrated: int


class Answer(NamedTuple):
    outcome: Outcome
    reason: int
    detail: int
    best: Scored
    candidates: list[Scored]

    def undecided(self) -> dict[str, Any]:
        """What a `Verdict` or an `Identification` says of a retry or a lockout."""
        if self.outcome is Outcome.LOCKED:
            return {"outcome": self.outcome, "wait_seconds": self.detail}
        reason, detail = explain_retry(self.reason, self.detail)
        return {"outcome": self.outcome, "reason": reason, "detail": detail}


class Replies:
    """Takes the messages of one try. `on_frames` hears how much of the probe the board has."""

    def __init__(
        self,
        connection: Connection,
        question: tuple[bytes, ...],
        show_cue: ShowCue | None,
        on_frames: Callable[[int], None] = lambda frames: None,
    ) -> None:
        """`question` is the challenge, and then the claim if there is one."""
        self._connection, self._question = connection, question
        self._show_cue, self._on_frames = show_cue, on_frames
        self._candidates: list[Scored] = []
        self._in_rounds = False

    def take(self, message: Message) -> Answer | None:
        kind, fields = message
        if kind == messages.VERDICT:
            return self._answer(*fields)
        if kind == messages.CANDIDATE:
            self._candidates.append(Scored(*fields))
        elif kind == messages.HEARTBEAT and not self._in_rounds:
            self._on_frames(fields[1])
        elif kind == messages.CUE and self._show_cue:
            self._in_rounds = True
            try:
                cue = cue_of(*fields)
            except KeyError:
                raise self._connection.unexpected() from None
            self._show_cue(cue)
        return None

    def _answer(self, echoed: bytes, code: int, reason: int, detail: int, *scored: Any) -> Answer:
        best, outcome = Scored(*scored), _OUTCOMES.get(code)
        if (echoed, *best)[: len(self._question)] != self._question:
            raise AuthenticationError(
                f"The board {self._connection.device} answered another question than the one asked. "
                "Try again."
            )
        if outcome is None or (outcome is Outcome.MATCH and best.score_q16 < best.threshold_q16):
            raise self._connection.unexpected()
        return Answer(outcome, reason, detail, best, self._candidates)


def _warn_about(pushed: Push, calibrated: bool) -> None:
    if not pushed.current:
        _log.warning(
            f"The board '{pushed.device}' holds an earlier template of '{pushed.person}'; "
            "send the latest with `mindlatch push`."
        )
    if not calibrated:
        _log.warning(f"The threshold for '{pushed.person}' is not calibrated: strangers may get in often.")


def verdict_of(answer: Answer, pushed: Push, seconds: int) -> Verdict:
    if answer.outcome in (Outcome.RETRY, Outcome.LOCKED):
        threshold = pushed.threshold if seconds == STORED_THRESHOLD_SECONDS else None
        return Verdict(
            person=pushed.person, threshold=threshold, calibrated=pushed.calibrated, **answer.undecided()
        )
    _warn_about(pushed, bool(answer.best.calibrated))
    withheld = answer.outcome is Outcome.NO_MATCH and code_key_of(pushed)
    return Verdict(
        person=pushed.person,
        outcome=answer.outcome,
        score=None if withheld else answer.best.score_q16 / SCORE_ONE,
        threshold=answer.best.threshold_q16 / SCORE_ONE,
        calibrated=bool(answer.best.calibrated),
    )


def identification_of(answer: Answer, trusted: Sequence[Push]) -> Identification:
    """Only the `trusted` can be named, whatever else the board holds."""
    if answer.outcome in (Outcome.RETRY, Outcome.LOCKED):
        return Identification(**answer.undecided())
    pushes = {claim_of(pushed): pushed for pushed in trusted}
    known = [scored for scored in answer.candidates if scored[:2] in pushes]
    if len(known) < len(answer.candidates):
        _log.warning(
            "The board holds a template that this computer does not know or accept; see `mindlatch status`."
        )
    known.sort(key=lambda scored: scored.threshold_q16 - scored.score_q16)
    candidates = tuple(
        Candidate(
            rank=rank,
            person=pushes[scored[:2]].person,
            score=scored.score_q16 / SCORE_ONE,
            threshold=scored.threshold_q16 / SCORE_ONE,
            calibrated=bool(scored.calibrated),
        )
        for rank, scored in enumerate(known, start=1)
    )
    if answer.outcome is Outcome.MATCH and answer.best in known:
        pushed = pushes[answer.best[:2]]
        _warn_about(pushed, bool(answer.best.calibrated))
        return Identification(outcome=Outcome.MATCH, person=pushed.person, candidates=candidates)
    return Identification(outcome=Outcome.NO_MATCH, candidates=candidates)

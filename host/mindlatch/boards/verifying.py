"""Asking a board for a verdict, and believing only one that answers this very question."""

import logging
import secrets
from contextlib import suppress
from typing import Any, NamedTuple

from mindlatch._names import checked_name
from mindlatch._progress import Progress, quiet
from mindlatch.boards.pushing import SCORE_ONE, STORED_THRESHOLD_SECONDS
from mindlatch.boards.refusals import explain_retry
from mindlatch.boards.session import Session, claim_of, open_session
from mindlatch.errors import AuthenticationError, DeviceError, InputError
from mindlatch.store import Push, Store
from mindlatch.store.store import given_or_default
from mindlatch.verdict import Candidate, Identification, Outcome, Verdict
from mindlatch_protocol import messages
from mindlatch_protocol.headsets.catalog import HEADSETS
from mindlatch_protocol.limits import LONGEST_PROBE_SECONDS, SHORTEST_PROBE_SECONDS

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
        reason, detail = explain_retry(self.reason)
        return {"outcome": self.outcome, "reason": reason, "detail": detail}


def whole_seconds(seconds: float) -> int:
    shortest, longest = SHORTEST_PROBE_SECONDS, LONGEST_PROBE_SECONDS
    if not float(seconds).is_integer():
        raise InputError(f"`seconds` is {seconds:g}, and a board counts whole seconds; round it.")
    if not shortest <= seconds <= longest:
        raise InputError(
            f"`seconds` is {seconds:g}; on a board, choose a whole number from {shortest} to {longest}."
        )
    return int(seconds)


def pushed_template(store: Store, device: str, person: str) -> Push:
    person = checked_name(person, of="person")
    for pushed in store.pushes(device, person):
        return pushed
    if person not in store.people():
        raise InputError(
            f"There is no person '{person}'; see `mindlatch list`, or add one with `mindlatch enrol`."
        )
    raise InputError(
        f"The template of '{person}' is not on the board '{device}'; send it with `mindlatch push`."
    )


def challenge(
    session: Session, kind: int, seconds: int, claim: tuple[bytes, ...], progress: Progress
) -> Answer:
    """Start a probe under a fresh challenge, and wait for the verdict on it."""
    connection, nonce = session.connection, secrets.token_bytes(16)
    headset = HEADSETS.get(session.device.headset)
    candidates = []
    connection.send(kind, nonce, seconds, *claim)
    for reply, fields in connection.replies(messages.VERDICT):
        if reply == messages.HEARTBEAT and headset:
            progress("Listening", min(fields[1] / headset.rate_hz, seconds), seconds)
        elif reply == messages.CANDIDATE:
            candidates.append(Scored(*fields))
    echoed, code, reason, detail, *scored = fields
    best, outcome = Scored(*scored), _OUTCOMES.get(code)
    if echoed != nonce or (claim and best[:2] != claim):
        raise AuthenticationError(
            f"The board {connection.device} answered another question than the one asked. Try again."
        )
    if outcome is None or (outcome is Outcome.MATCH and best.score_q16 < best.threshold_q16):
        raise connection.unexpected()
    return Answer(outcome, reason, detail, best, candidates)


def _ask_once(
    session: Session, kind: int, seconds: int, claim: tuple[bytes, ...], progress: Progress
) -> Answer:
    try:
        answer = challenge(session, kind, seconds, claim, progress)
    except BaseException:
        with suppress(DeviceError):  # nobody is waiting for a match any more, so no pin may pulse for one
            session.connection.send(messages.CANCEL)
        raise
    with suppress(DeviceError):  # a board clears its count after sending a match; now its power may go
        session.connection.ask(messages.CANCEL)
    return answer


def warn_about(pushed: Push, calibrated: bool) -> None:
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
    warn_about(pushed, bool(answer.best.calibrated))
    return Verdict(
        person=pushed.person,
        outcome=answer.outcome,
        score=answer.best.score_q16 / SCORE_ONE,
        threshold=answer.best.threshold_q16 / SCORE_ONE,
        calibrated=bool(answer.best.calibrated),
    )


def verify_on_device(
    person: str,
    *,
    device: str,
    port: str | None = None,
    seconds: float = 10,
    progress: Progress = quiet,
    store: Store | None = None,
) -> Verdict:
    """Have a board judge the next `seconds` of its headset's signal. No sample leaves the board."""
    seconds = whole_seconds(seconds)
    with given_or_default(store) as store:
        record = store.device(device)
        pushed = pushed_template(store, record.name, person)
        with open_session(store, record, port) as session:
            answer = _ask_once(session, messages.VERIFY, seconds, claim_of(pushed), progress)
        store.log("verify", person=pushed.person, device=record.name, outcome=answer.outcome)
    return verdict_of(answer, pushed, seconds)


def identify_on_device(
    *,
    device: str,
    port: str | None = None,
    seconds: float = 10,
    progress: Progress = quiet,
    store: Store | None = None,
) -> Identification:
    """Have a board rank everyone it holds against the next `seconds` of signal. This counts as one try."""
    seconds = whole_seconds(seconds)
    with given_or_default(store) as store:
        record = store.device(device)
        pushes = {claim_of(pushed): pushed for pushed in store.pushes(record.name)}
        if not pushes:
            raise InputError(
                f"Nobody's template is on the board '{record.name}'; send one with `mindlatch push`."
            )
        with open_session(store, record, port) as session:
            answer = _ask_once(session, messages.IDENTIFY, seconds, (), progress)
        identification = _identification_of(answer, pushes)
        store.log(
            "identify", person=identification.person, device=record.name, outcome=identification.outcome
        )
    return identification


def _identification_of(answer: Answer, pushes: dict[tuple[bytes, bytes], Push]) -> Identification:
    if answer.outcome in (Outcome.RETRY, Outcome.LOCKED):
        return Identification(**answer.undecided())
    known = [scored for scored in answer.candidates if scored[:2] in pushes]
    if len(known) < len(answer.candidates):
        _log.warning("The board holds a template that this computer does not know; see `mindlatch status`.")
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
        warn_about(pushed, bool(answer.best.calibrated))
        return Identification(outcome=Outcome.MATCH, person=pushed.person, candidates=candidates)
    return Identification(outcome=Outcome.NO_MATCH, candidates=candidates)

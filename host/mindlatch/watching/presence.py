"""What a watch reports, wherever it runs."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from enum import StrEnum

from mindlatch.errors import InputError
from mindlatch.verdict import NO_CONTACT, POOR_SIGNAL, Outcome, Verdict
from mindlatch_protocol import messages

HEARTBEAT_SECONDS = 5
MISMATCH = "mismatch"
CONFIRMING = "confirming"
FAULT = "fault"


class State(StrEnum):
    """Whether the same person still wears the headset.

    Attributes:
        PRESENT: They do, as far as the signal shows.
        UNSURE: The signal is poor or has changed, or a blink code is being asked for.
        GONE: They may not. Only a new verification brings `PRESENT` back.
    """

    PRESENT = "present"
    UNSURE = "unsure"
    GONE = "gone"


@dataclass(frozen=True, kw_only=True)
class Presence:
    """One report of a watch. It is true only if the wearer is present.

    Attributes:
        state: Whether the same person still wears the headset.
        seconds: How much signal there has been since the watch began.
        reason: A few words on why the state is not `present`, or None. docs/guides/watch.md lists them.
        verdict: The verification that has just ended, or None.
        heartbeat: Whether this only repeats the state.
    """

    state: State
    seconds: float
    reason: str | None = None
    verdict: Verdict | None = None
    heartbeat: bool = False

    def __bool__(self) -> bool:
        return self.state is State.PRESENT

    @property
    def outcome(self) -> Outcome:
        """What a watch that ends here amounts to. Its `exit_code` is the command's."""
        if self.state is State.GONE and self.reason == MISMATCH:
            return Outcome.NO_MATCH
        if self.verdict is not None and not self.verdict:
            return self.verdict.outcome
        return Outcome.MATCH if self else Outcome.RETRY


Reports = Generator[Presence, None, None]

STATES = {messages.PRESENT: State.PRESENT, messages.UNSURE: State.UNSURE, messages.GONE: State.GONE}
_REASONS = {
    0: None,
    messages.MISMATCH: MISMATCH,
    messages.NO_CONTACT: NO_CONTACT,
    messages.FLAT_SIGNAL: "flat signal",
}


def presence_of(state: int, reason: int, seconds: float) -> Presence:
    """From the rule's own codes."""
    return Presence(state=STATES[state], seconds=round(seconds, 1), reason=_REASONS.get(reason, POOR_SIGNAL))


def opening(verdict: Verdict, seconds: float) -> Presence:
    reason = {Outcome.NO_MATCH: "no match", Outcome.LOCKED: "locked"}.get(verdict.outcome, verdict.reason)
    state = State.PRESENT if verdict else State.GONE
    return Presence(state=state, seconds=round(seconds, 1), reason=reason, verdict=verdict)


def ending_in_gone(reports: Reports) -> Reports:
    """Report any fault as `gone`, then raise it. Bad input before the first report is only raised."""
    latest = None
    try:
        with closing(reports):
            for latest in reports:
                yield latest
    except Exception as error:
        if latest is None and isinstance(error, InputError):
            raise
        if latest is None or latest.state is not State.GONE:
            yield fault_after(latest)
        raise


def fault_after(latest: Presence | None) -> Presence:
    return Presence(state=State.GONE, seconds=0.0 if latest is None else latest.seconds, reason=FAULT)


def _is_change(before: Presence, after: Presence) -> bool:
    return (before.state, before.reason) != (after.state, after.reason)


def paced(reports: Reports) -> Reports:
    """Each change, a heartbeat between them, and the last of all. Any fault ends in `gone`."""
    told = latest = None
    with closing(ending_in_gone(reports)) as guarded:
        for latest in guarded:
            if told is None or latest.verdict is not None or _is_change(told, latest):
                yield (told := latest)
            elif latest.seconds >= told.seconds + HEARTBEAT_SECONDS:
                yield (told := replace(latest, heartbeat=True))
    if latest is not None and told is not None and latest.seconds > told.seconds:
        yield replace(latest, heartbeat=True)

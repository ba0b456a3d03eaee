"""What a verification or an identification answers, wherever it ran."""

from dataclasses import dataclass
from enum import StrEnum

NO_CONTACT = "no contact"
POOR_SIGNAL = "poor signal"
TOO_LITTLE_SIGNAL = "too little signal"


class Outcome(StrEnum):
    """A decision, or why there is none. The values are those of `--json`."""

    MATCH = "match"
    NO_MATCH = "no_match"
    RETRY = "retry"
    LOCKED = "locked"

    @property
    def exit_code(self) -> int:
        """What the command line exits with."""
        return {Outcome.MATCH: 0, Outcome.NO_MATCH: 1, Outcome.RETRY: 3, Outcome.LOCKED: 4}[self]


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """Whether the wearer is one person. Only a match is true, so `if verdict:` is safe.

    Attributes:
        person: Who they claimed to be.
        outcome: The decision, or why there is none.
        score: Higher is more alike. None if there is no decision, or if it would tell which factor failed.
        threshold: The lowest score that matches.
        calibrated: Whether the threshold was set on other people with this kind of headset.
        reason: Why a retry is one, in a few stable words, such as "no contact".
        detail: The cause and the fix of a retry, as a sentence.
        wait_seconds: How long a lockout still lasts.
    """

    person: str
    outcome: Outcome
    score: float | None = None
    threshold: float | None = None
    calibrated: bool = False
    reason: str | None = None
    detail: str | None = None
    wait_seconds: int | None = None

    def __bool__(self) -> bool:
        return self.outcome is Outcome.MATCH


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One enrolled person's result in an identification.

    Attributes:
        rank: 1 for the score that is furthest above its threshold.
        person: Their name.
        score: Higher is more alike.
        threshold: The lowest score that matches them.
        calibrated: Whether that threshold was set on other people with this kind of headset.
    """

    rank: int
    person: str
    score: float
    threshold: float
    calibrated: bool


@dataclass(frozen=True, kw_only=True)
class Identification:
    """Who the wearer is. It is true only if it names somebody.

    Attributes:
        outcome: The decision, or why there is none.
        person: The name, or None for nobody.
        candidates: Everyone who was compared, best first.
        reason: Why a retry is one, in a few stable words, such as "no contact".
        detail: The cause and the fix of a retry, as a sentence.
        wait_seconds: How long a lockout still lasts.
    """

    outcome: Outcome
    person: str | None = None
    candidates: tuple[Candidate, ...] = ()
    reason: str | None = None
    detail: str | None = None
    wait_seconds: int | None = None

    def __bool__(self) -> bool:
        return self.outcome is Outcome.MATCH

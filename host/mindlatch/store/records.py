"""The store's small records."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Device:
    """A paired board."""

    name: str
    port: str
    key: bytes = field(repr=False)
    board_id: bytes
    board: str
    headset: str


@dataclass(frozen=True)
class Push:
    """A template that is on a board. It stops being `current` when the person is enrolled again."""

    device: str
    person: str
    digest: bytes
    threshold: float
    calibrated: bool
    current: bool = True


@dataclass(frozen=True)
class Enrolment:
    """What can be said of a template without opening it. `model` is None where there was no cohort."""

    person: str
    model: str | None
    sessions: int
    usable_seconds: float
    calibrated: bool
    updated: str
    has_code: bool = False


@dataclass(frozen=True)
class Event:
    """One line of the log. `time` is UTC, in ISO 8601."""

    time: str
    event: str
    person: str | None
    device: str | None
    outcome: str | None

"""The store's small records."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Device:
    """A paired board.

    Attributes:
        name: What the user calls it.
        port: The serial port or Bluetooth LE address at which it was last reached.
        key: The secret that it shares with this store.
        board_id: The chip's unique id.
        board: Its profile, such as "pico".
        headset: The kind of headset that it reads.
    """

    name: str
    port: str
    key: bytes = field(repr=False)
    board_id: bytes
    board: str
    headset: str


@dataclass(frozen=True)
class Push:
    """A template that is on a board.

    Attributes:
        device: The board's name.
        person: Whose template it is.
        digest: How the board knows the person and their tables.
        threshold: The score that matches in a 10 s probe.
        calibrated: Whether that threshold was set on other people.
        current: False once the stored template or code has changed.
    """

    device: str
    person: str
    digest: bytes
    threshold: float
    calibrated: bool
    current: bool = True


@dataclass(frozen=True)
class Enrolment:
    """What can be said of a template without opening it.

    Attributes:
        person: Their name.
        model: The name of the model, or None if there is none.
        sessions: How many sessions it holds.
        usable_seconds: The signal in all of them.
        calibrated: Whether its threshold was set on other people, however few.
        updated: When it last changed: UTC, in ISO 8601.
        has_code: Whether the person has a blink code.
    """

    person: str
    model: str | None
    sessions: int
    usable_seconds: float
    calibrated: bool
    updated: str
    has_code: bool = False


@dataclass(frozen=True)
class Guest:
    """Somebody who lent a recording to set a threshold, and cannot be verified.

    Attributes:
        name: Their name.
        usable_seconds: The signal in their session.
        added: When it was stored: UTC, in ISO 8601.
    """

    name: str
    usable_seconds: float
    added: str


@dataclass(frozen=True)
class HeadsetLink:
    """How a person's headset is reached: by its kind, or through a board.

    Attributes:
        headset: The kind of headset, as `open_headset` takes it.
        port: Its serial port or Bluetooth LE address, or None to search for it.
        device: The name of a paired board, in place of the other two.
    """

    headset: str | None = None
    port: str | None = None
    device: str | None = None


@dataclass(frozen=True)
class Event:
    """One line of the log.

    Attributes:
        time: UTC, in ISO 8601.
        event: What was done, such as "enrol" or "verify".
        person: For whom, unless they have been deleted.
        device: On which board, if any.
        outcome: How it ended, where there was a verdict.
    """

    time: str
    event: str
    person: str | None
    device: str | None
    outcome: str | None

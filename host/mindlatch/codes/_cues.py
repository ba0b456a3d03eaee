"""What the wearer is shown, on the host or from a board."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias

from mindlatch.errors import InputError
from mindlatch.verdict import POOR_SIGNAL
from mindlatch_edge.blinks import entry

UNREAD_CODE = "code not read"


class CueKind(StrEnum):
    """What a cue asks of the wearer. Each holds until the next."""

    PAUSE = "pause"  # a round is coming, and blinks are free
    REPEAT = "repeat"  # the same, before a round that is shown again
    WAIT = "wait"  # keep the eyes open: a symbol may come at any moment
    SYMBOL = "symbol"  # blink once if it is this round's digit, or if it is "blink"
    END = "end"


@dataclass(frozen=True, kw_only=True)
class Cue:
    """One thing to show, now.

    Attributes:
        kind: What it asks of the wearer.
        round: The digit of the code that it is about, from 1. A repeated round keeps its number.
        rounds: How many rounds there are.
        symbol: "1" to "6", or "blink" for a plain blink. None unless `kind` is `SYMBOL`.
    """

    kind: CueKind
    round: int
    rounds: int
    symbol: str | None = None


ShowCue: TypeAlias = Callable[[Cue], None]
"""Shows a cue and returns at once: the wearer's time to answer is already running."""

_KINDS = {
    entry.PAUSE: CueKind.PAUSE,
    entry.REPEAT: CueKind.REPEAT,
    entry.WAIT: CueKind.WAIT,
    entry.SYMBOL: CueKind.SYMBOL,
    entry.END: CueKind.END,
}

# An entry's faults as a retry's reason and detail.
FAULTS = {
    entry.NO_BLINK: (
        UNREAD_CODE,
        "Too many rounds were repeated, the last for want of a blink. Blink firmly when your digit shows; "
        "`mindlatch code practise` helps.",
    ),
    entry.SEVERAL_BLINKS: (
        UNREAD_CODE,
        "Too many rounds were repeated, the last for blinks at several digits. Keep still, and save other "
        "blinks for the pauses; `mindlatch code practise` helps.",
    ),
    entry.SIGNAL_LOST: (
        POOR_SIGNAL,
        "The signal broke off or went flat during the code. Check the headset's fit and range, and retry.",
    ),
}


def cue_of(kind: int, round: int, symbol: int, rounds: int) -> Cue:
    """A cue from the numbers of an `Entry`, which a board sends as they are."""
    return Cue(kind=_KINDS[kind], round=round, rounds=rounds, symbol=str(symbol) if symbol else None)


def cannot_ask(person: str, why: str) -> InputError:
    """The refusal of whatever cannot ask for a code. `why` names the cause and the fix."""
    return InputError(f"'{person}' has a blink code, {why}.")


def needs_live(person: str) -> InputError:
    return cannot_ask(person, "which a recording cannot answer; use a live headset, or a board with `device`")


def check_can_show(person: str, show_cue: ShowCue | None) -> ShowCue:
    if show_cue is None:
        raise cannot_ask(person, "whose cues must be shown; give `show_cue`")
    return show_cue

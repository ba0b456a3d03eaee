"""Entering a throwaway code, and advice on how it went."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mindlatch.codes._code import BlinkCode, BlinkShape
from mindlatch.codes._cues import UNREAD_CODE, ShowCue
from mindlatch.codes._entering import Reading, Round
from mindlatch.codes._wearing import Wearing
from mindlatch.errors import SignalError
from mindlatch_edge.blinks.entry import EARLIEST_MS, NO_BLINK, SEVERAL_BLINKS, SIGNAL_LOST, SYMBOL_MS

_SLOW_S = (EARLIEST_MS + SYMBOL_MS - 200) / 1000
_FAINT_SHARE = 0.65

_ADVICE = {
    NO_BLINK: "had no blink. Blink firmly, as soon as your digit shows.",
    SEVERAL_BLINKS: "had blinks at several digits. Keep still, and save other blinks for the pauses.",
    SIGNAL_LOST: "lost signal. Move the headset closer.",
}


@dataclass(frozen=True, kw_only=True)
class Practice:
    """How a practice went. It is true if the code was read right.

    Attributes:
        asked: The throwaway code.
        read: The digits that were read. They are fewer if too many rounds were repeated.
        repeats: How many rounds gave no digit.
        advice: What to do better, in plain sentences.
    """

    asked: str
    read: str
    repeats: int
    advice: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.read == self.asked


def _advice(asked: str, rounds: Sequence[Round], usual_microvolts: float) -> Iterator[str]:
    for shown in rounds:
        name, wanted = f"Round {shown.number}", asked[shown.number - 1]
        if shown.fault:
            yield f"{name} {_ADVICE[shown.fault]}"
        elif str(shown.digit) != wanted:
            yield (
                f"{name} read {shown.digit} for {wanted}. Blink within a second of your digit: a late blink "
                "counts for the next one."
            )
        elif shown.reaction_s > _SLOW_S:
            yield f"{name} was only just in time, at {shown.reaction_s:.1f} s. Blink sooner."
        elif shown.microvolts < _FAINT_SHARE * usual_microvolts:
            yield f"{name} had a faint blink. Blink more firmly, or set the code again to learn this size."


def practise(digits: str, shape: BlinkShape, wearing: Wearing, show_cue: ShowCue) -> Practice:
    reading = Reading([BlinkCode.of(digits, shape)], wearing)
    try:
        reading.run(show_cue)
    except SignalError as refusal:
        if refusal.reason != UNREAD_CODE:
            raise
    read = "".join(str(shown.digit) for shown in reading.rounds if not shown.fault)
    advice = tuple(dict.fromkeys(_advice(digits, reading.rounds, shape.microvolts)))
    return Practice(asked=digits, read=read, repeats=len(reading.rounds) - len(read), advice=advice)

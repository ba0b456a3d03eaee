"""Running the rounds on a live headset, with the board's own entry logic."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass

from mindlatch.codes._code import BlinkCode
from mindlatch.codes._counts import microvolts_per_count, runs
from mindlatch.codes._cues import FAULTS, ShowCue, cue_of
from mindlatch.codes._wearing import Wearing
from mindlatch.errors import SignalError
from mindlatch_edge.blinks.code import Code
from mindlatch_edge.blinks.entry import END, SYMBOL, Entry


@dataclass(frozen=True, kw_only=True)
class Round:
    """One showing of a round. It has either a `fault` of `Entry`'s, or a digit with its blink's measures."""

    number: int
    fault: int = 0
    digit: int = 0
    reaction_s: float = 0
    microvolts: float = 0


class Reading:
    """One entry, which may be any of `codes`, on a headset that has already given signal."""

    def __init__(self, codes: Sequence[BlinkCode], wearing: Wearing, *, patient: bool = True) -> None:
        self._wearing, signal = wearing, wearing.sample
        self._scale = microvolts_per_count(signal)
        self._codes = {code: Code(code.record(signal.channels, self._scale)) for code in codes}
        self._entry = Entry(
            list(self._codes.values()),
            round(signal.rate_hz),
            len(signal.channels),
            secrets.randbelow,
            led=False,
            patient=patient,
        )
        self.rounds: list[Round] = []

    def run(self, show_cue: ShowCue) -> None:
        """Show every round. Raises `SignalError` if no whole entry could be read."""
        entry = self._entry
        for fresh, is_current in self._wearing.arrivals():
            for frames, counts in runs(fresh):
                if counts is None:
                    entry.gap(frames)
                else:
                    entry.feed(counts, frames)
            was_in_round, number = entry.cue == SYMBOL, entry.round
            if is_current and entry.step():
                show_cue(cue_of(entry.cue, entry.round, entry.symbol, len(entry.digits)))
                if was_in_round and entry.cue != SYMBOL:
                    self._note_round(number)
                if entry.cue == END:
                    break
        if entry.fault:
            reason, detail = FAULTS[entry.fault]
            raise SignalError(detail, reason)
        self._wearing.confirm()

    def _note_round(self, number: int) -> None:
        entry = self._entry
        self.rounds.append(
            Round(number=number, fault=entry.fault)
            if entry.fault
            else Round(
                number=number,
                digit=entry.digits[number - 1],
                reaction_s=entry.reaction_ms / 1000,
                microvolts=entry.height * self._scale,
            )
        )

    def is_right(self, code: BlinkCode) -> bool:
        return self._codes[code].accepts(self._entry.digits)

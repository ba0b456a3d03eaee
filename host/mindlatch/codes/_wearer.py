"""A simulated wearer who answers cues, for the demo and for tests."""

import time
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mindlatch.codes._cues import Cue
from mindlatch.recordings import Recording

_BLOCK_S = 0.05
_BLINK_MICROVOLTS = 150
_BLINK_WIDTH_S = 0.07
_BEHIND_THE_EAR = ("TP9", "TP10")


def _made_up_blink(signal: Recording) -> NDArray[np.float64]:
    times = np.arange(round(0.8 * signal.rate_hz)) / signal.rate_hz - 0.2
    wave = np.exp(-((times / _BLINK_WIDTH_S) ** 2)) - 0.4 * np.exp(
        -(((times - 0.2) / (2 * _BLINK_WIDTH_S)) ** 2)
    )
    signs = [-1 if name in _BEHIND_THE_EAR else 1 for name in signal.channels]
    return np.outer(signs, _BLINK_MICROVOLTS * wave)


class SimulatedWearer:
    """A live source of someone who blinks a code. Pass its `show_cue` along with it.

    Args:
        signal: Their still EEG, such as `simulate(1, blinks=False)`. It is played forwards and backwards
            without end.
        digits: What they enter. In further rounds they blink at 1. With none, they give only plain blinks.
        real_time: Whether iterating takes as long as the signal lasts. Otherwise it hurries.
        seed: Seeds their reaction times.

    Attributes:
        digits: What they enter, which may be changed between tries.
    """

    def __init__(
        self, signal: Recording, digits: str = "", *, real_time: bool = False, seed: int = 0
    ) -> None:
        self.digits = digits
        self._signal, self._real_time = signal, real_time
        self._random = np.random.default_rng(seed)
        self._now = 0
        self._blinks: list[tuple[int, NDArray[np.float64]]] = []

    def show_cue(self, cue: Cue) -> None:
        """Let the wearer see a cue.

        Args:
            cue: They blink soon after, if it asks for a plain blink or shows their digit.
        """
        digit = self.digits.ljust(cue.rounds, "1")[cue.round - 1] if self.digits and cue.round else None
        if cue.symbol and cue.symbol in ("blink", digit):
            self._answer()

    def replay(self) -> Self:
        """Record the wearer.

        Returns:
            A source that gives all their signal so far again, blinks included, and ignores the rounds.
        """
        recording = copy(self)
        recording.digits, recording._now, recording._blinks = "", 0, list(self._blinks)
        return recording

    def _answer(self) -> None:
        self._add(_made_up_blink(self._signal), self._random.uniform(0.15, 0.55))

    def _add(self, wave: NDArray[np.float64], delay_s: float) -> None:
        self._blinks.append((self._now + round(delay_s * self._signal.rate_hz), wave))

    def take(self, frames: int) -> Recording:
        """Let time pass.

        Args:
            frames: For how many samples.

        Returns:
            The signal of that time.
        """
        signal, start = self._signal, self._now
        self._now += frames
        turn = np.arange(start, self._now) % (2 * signal.samples)
        indices = np.minimum(turn, 2 * signal.samples - 1 - turn)
        microvolts = signal.microvolts[:, indices]
        for onset, wave in self._blinks:
            part = wave[:, max(start - onset, 0) : max(self._now - onset, 0)]
            microvolts[:, max(onset - start, 0) :][:, : part.shape[1]] += part
        contact = None if signal.contact is None else signal.contact[indices]
        return replace(signal, microvolts=microvolts, contact=contact)

    def __iter__(self) -> Iterator[Recording]:
        due = time.monotonic()
        while True:
            block = self.take(round(_BLOCK_S * self._signal.rate_hz))
            if self._real_time:
                due += block.seconds
                time.sleep(max(0.0, due - time.monotonic()))
            yield block

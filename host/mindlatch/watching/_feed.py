"""A watch's signal in short pieces, and the time that has passed."""

import math
import time
from collections.abc import Iterator
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import DeviceError
from mindlatch.headsets._acquisition import STALL_S
from mindlatch.headsets.blocks import LiveSource
from mindlatch.recordings import Recording

_PIECE_S = 0.25


class Feed:
    """A live source on which each iteration goes on where the last one stopped.

    `seconds` counts the signal so far. `elapsed_s` goes by the signal or by the clock, whichever runs
    faster: a replay may hurry, but a source that gives too little cannot make time stand still.
    """

    def __init__(self, source: LiveSource) -> None:
        self.seconds = self.elapsed_s = 0.0
        self._source = source
        self._blocks: Iterator[Recording] | None = None
        self._block: Recording | None = None
        self._taken = 0  # of the block's samples
        self._clock_ahead_s = self._silent_s = self._waiting_since = 0.0

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Recording:
        if self._block is None or self._taken >= self._block.samples:
            self._block, self._taken = self._next_block(), 0
        piece = self._block.cut(self._taken, self._taken + math.ceil(_PIECE_S * self._block.rate_hz))
        self.skip(piece.samples)
        return piece

    def _next_block(self) -> Recording:
        if self._blocks is None:  # the time that a headset takes to connect does not count
            self._blocks = iter(self._source)
            return next(self._blocks)
        # Time that the caller spent on samples is not the source's fault.
        if self._taken or not self._waiting_since:
            self._waiting_since = time.monotonic()
        block = next(self._blocks)
        waited_s = time.monotonic() - self._waiting_since
        self._waiting_since += waited_s
        self.elapsed_s += waited_s
        self._clock_ahead_s = min(self._clock_ahead_s + waited_s, STALL_S)
        self._silent_s = 0 if block.samples else self._silent_s + waited_s
        if self._silent_s > STALL_S:
            raise DeviceError(f"No samples came from {block.source} for {STALL_S:g} s. Check the headset.")
        return block

    def rest(self) -> Recording:
        """What is left of the present block. A recording is one block."""
        if self._block is None:
            self._block = self._next_block()
        return self._block.cut(self._taken, self._block.samples)

    def skip(self, samples: int) -> None:
        """Take these samples of the `rest` as read."""
        assert self._block is not None
        self._taken += samples
        seconds = samples / self._block.rate_hz
        self.seconds += seconds
        self.elapsed_s += max(0, seconds - self._clock_ahead_s)
        self._clock_ahead_s = max(0, self._clock_ahead_s - seconds)

    def preview(self) -> NDArray[np.float64]:
        """The samples that have arrived but are not handed out yet, by which a code's cues are timed."""
        preview = getattr(self._source, "preview", None)
        return np.hstack([self.rest().microvolts, preview()]) if preview else self.rest().microvolts

"""From pieces of signal to the rule's rows, as a board's `Stream` makes them."""

import math
from array import array

import numpy as np

from mindlatch.engines.reference import extract
from mindlatch.methods.base import usable_microvolts
from mindlatch.recordings import Contact, Recording, match_channels
from mindlatch_edge.watching.rule import NextWearing, PresenceTracker
from mindlatch_export.graph import Array, Extractor

_FIRST_WINDOW_S = 3  # a second to settle, and the window
_HELD_S = 4  # by then the filters have forgotten their cold start


def integer_row(features: Array) -> "array[int]":
    """A window's features as a board has them, in Q16."""
    return array("i", np.rint(features * 65536).astype(np.int32).tobytes())


class Windower:
    """Gives `tracker` a window each second, and holds no more signal than that takes."""

    def __init__(self, extractor: Extractor, tracker: PresenceTracker | NextWearing) -> None:
        self._extractor, self._tracker = extractor, tracker
        self._inputs = extractor.montage.inputs
        self._run = np.empty((len(self._inputs), 0))
        self._due_s: float = _FIRST_WINDOW_S

    def feed(self, piece: Recording) -> None:
        piece = match_channels(piece, self._inputs)
        if piece.contact is not None and (unworn := np.count_nonzero(piece.contact == Contact.NONE)):
            self._tracker.lose_contact(int(1000 * unworn / piece.rate_hz))
        microvolts, holes = usable_microvolts(piece), np.flatnonzero(~piece.usable())
        if len(holes):
            microvolts = microvolts[:, holes[-1] + 1 :]
            self._run, self._due_s = self._run[:, :0], _FIRST_WINDOW_S
        self._run = np.hstack([self._run, microvolts])[:, -math.ceil(_HELD_S * piece.rate_hz) :]
        self._due_s -= microvolts.shape[1] / piece.rate_hz
        if self._due_s < 1e-6:
            self._due_s += 1
            self._measure(round(piece.rate_hz))  # a measured rate wavers, and each would need new filters

    def _measure(self, rate_hz: int) -> None:
        windows = extract(self._extractor, self._run, rate_hz)
        latest_start_s = self._run.shape[1] / rate_hz - _FIRST_WINDOW_S
        if len(windows) and windows.starts_s[-1] > latest_start_s - 0.75:
            self._tracker.add(integer_row(windows.features[-1]))
        else:
            self._tracker.add_flat()

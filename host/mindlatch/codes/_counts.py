"""Microvolts as the integer counts that the detector takes."""

from array import array
from collections.abc import Iterator

import numpy as np

from mindlatch.recordings import Recording
from mindlatch_edge.blinks.detector import LARGEST_COUNT
from mindlatch_protocol.headsets.catalog import HEADSETS

_OTHER_MICROVOLTS_PER_COUNT = 0.125


def microvolts_per_count(signal: Recording) -> float:
    """A known headset's own scale, so that the host sees the very integers that a board would."""
    known = HEADSETS.get(signal.headset or "")
    return known.microvolts_per_count if known else _OTHER_MICROVOLTS_PER_COUNT


def runs(signal: Recording) -> Iterator[tuple[int, "array[int] | None"]]:
    """Each unbroken run or gap in turn: its frames, and its interleaved counts or None."""
    present = np.isfinite(signal.microvolts).all(axis=0)
    edges = np.flatnonzero(np.diff(present)) + 1
    for frames in np.split(signal.microvolts.T, edges) if signal.samples else ():
        if np.isfinite(frames[0]).all():
            counts = np.clip(np.rint(frames / microvolts_per_count(signal)), -LARGEST_COUNT, LARGEST_COUNT)
            yield len(frames), array("i", counts.astype(np.intc).tobytes())
        else:
            yield len(frames), None

"""Waiting for a headset to be put on, or taken off."""

from collections.abc import Callable, Sequence

import numpy as np

from mindlatch.headsets._acquisition import infer_contact
from mindlatch.headsets.blocks import LiveSource
from mindlatch.recordings.recording import Contact, Recording, join


def wait_until_worn(
    source: LiveSource, worn: bool, channels: Sequence[str] | None, tick: Callable[[], None]
) -> None:
    """Return once contact is good, or with `worn` false once it is lost. `tick` is called as signal comes.

    Poor contact is neither. A headset that reports none is off during a second that is flat or railed.
    """
    pending: list[Recording] = []
    for block in source:
        if not block.samples:
            continue
        tick()
        piece = join([*pending, block])
        if piece.contact is not None:
            is_off = np.any(piece.contact == Contact.NONE)
        elif piece.seconds < 1:
            pending = [piece]
            continue
        else:
            pending, piece = [], infer_contact(piece, channels)
            is_off = np.any(piece.contact == Contact.POOR)
        if (piece.usable().mean() > 0.5 and not is_off) if worn else is_off:
            return

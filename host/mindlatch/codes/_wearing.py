"""One unbroken wearing of a live headset, shared by a probe, the rounds, and whatever follows them."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from mindlatch.errors import DeviceError, SignalError
from mindlatch.headsets._acquisition import STALL_S
from mindlatch.headsets.blocks import LiveSource
from mindlatch.recordings import Contact, Recording
from mindlatch.verdict import NO_CONTACT, TOO_LITTLE_SIGNAL

_BACKLOG_S = 0.4  # more than this in one read, and more may be waiting behind it
_MOST_READS_BEHIND = 8  # a replay that hurries never catches up


class Wearing:
    """A live source on which each iteration goes on where the last one stopped.

    A headset holds samples back for a second or so, until its contact is known. Cues cannot wait that long,
    so `arrivals` also reads the source's `preview()`, if it has one.
    """

    def __init__(self, source: LiveSource) -> None:
        self._source = source
        self._latest: Recording | None = None
        self._released = self._arrived = 0

    @cached_property
    def _blocks(self) -> Iterator[Recording]:
        return iter(self._source)

    @property
    def sample(self) -> Recording:
        """The last block that held samples, of which there must have been one."""
        assert self._latest is not None
        return self._latest

    def __iter__(self) -> Iterator[Recording]:
        for block in self._blocks:
            self._released += block.samples
            if block.samples:
                self._latest = block
            yield block

    def arrivals(self) -> Iterator[tuple[Recording, bool]]:
        """New samples from now on, without their contact, and whether they reach up to the present.

        It never ends: it raises `SignalError` once the headset is off or the signal is over.
        """
        preview = getattr(self._source, "preview", None)
        self._arrived = self._released
        behind, heard_at = 0, time.monotonic()
        for block in self._while_worn():
            known = np.hstack([block.microvolts, preview()]) if preview else block.microvolts
            seen = self._arrived - (self._released - block.samples)
            fresh = replace(block, microvolts=known[:, seen:], contact=None)
            self._arrived += fresh.samples
            if fresh.samples:
                heard_at = time.monotonic()
            elif time.monotonic() - heard_at > STALL_S:
                raise DeviceError(
                    f"No samples came from {block.source} for {STALL_S:g} s. Check the headset."
                )
            behind = behind + 1 if preview and fresh.seconds > _BACKLOG_S else 0
            yield fresh, not 0 < behind <= _MOST_READS_BEHIND

    def confirm(self) -> None:
        """Wait for the contact report on all that `arrivals` gave."""
        arrived, arrivals = self._arrived, self.arrivals()
        while self._released < arrived:
            next(arrivals)

    def _while_worn(self) -> Iterator[Recording]:
        if self._latest is not None:
            _check_worn(self._latest.cut(-1, self._latest.samples))  # the probe may not have reached it
        for block in self:
            _check_worn(block)
            yield block
        raise SignalError("The signal ended before the blinks did. Retry.", TOO_LITTLE_SIGNAL)


def _check_worn(block: Recording) -> None:
    """Poor contact is read through, since a blink itself may cause it."""
    if block.contact is not None and (block.contact == Contact.NONE).any():
        raise SignalError("The headset lost contact during the blinks. Seat it firmly and retry.", NO_CONTACT)

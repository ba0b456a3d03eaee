"""Acquiring a probe or an enrolment from a live source. Time is counted in signal, so a replay may hurry."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mindlatch._limits import SHORTEST_ENROLMENT_SECONDS, check_seconds
from mindlatch.errors import DeviceError, SignalError
from mindlatch.headsets.blocks import LiveSource, join
from mindlatch.recordings.channels import match_channels
from mindlatch.recordings.recording import Contact, Recording
from mindlatch.recordings.usability import channel_faults
from mindlatch.verdict import NO_CONTACT, POOR_SIGNAL, TOO_LITTLE_SIGNAL
from mindlatch_protocol.limits import CONTACT_WAIT_SECONDS, WAIT_FACTOR

logger = logging.getLogger(__name__)

STALL_S = 30.0  # a source should fail long before this; if it does not, nothing hangs

_ENROLMENT_CONTACT_WAIT_S = 45
_FEWEST_JUDGED_SAMPLES = 16


@dataclass(frozen=True, kw_only=True)
class Gathering:
    """How far a live probe or enrolment has come.

    Attributes:
        usable_seconds: The signal that counts so far.
        wanted_seconds: How much is needed.
        contact: The latest contact, or None before any signal.
    """

    usable_seconds: float
    wanted_seconds: float
    contact: Contact | None


Observer = Callable[[Gathering], None]
"""Called about once a second while live signal is acquired."""


def infer_contact(piece: Recording, channels: Sequence[str] | None = None) -> Recording:
    """Where the headset reports nothing, take a flat or railed channel for poor contact.

    With no `channels`, all must be so: a Ganglion's unused inputs are railed.
    """
    if piece.contact is not None:
        return piece
    judged = match_channels(piece, channels) if channels else piece
    faults = channel_faults(judged) if piece.usable().sum() >= _FEWEST_JUDGED_SAMPLES else {}
    is_poor = bool(faults) if channels else len(faults) == len(piece.channels)
    return replace(piece, contact=np.full(piece.samples, Contact.POOR if is_poor else Contact.GOOD, np.uint8))


class _Collector:
    """Keeps signal from the first usable sample on, until `seconds` of it are usable."""

    def __init__(self, seconds: float, channels: Sequence[str] | None, observe: Observer | None) -> None:
        self._seconds, self._channels, self._observe = seconds, channels, observe
        self.kept: list[Recording] = []
        self._usable = 0
        self._rate_hz = 1.0
        self._contact: Contact | None = None
        self.unusable = dict.fromkeys(Contact, 0)  # under GOOD, the samples that were lost
        self._reports_contact = False
        self.waited_s = self.kept_s = 0.0

    @property
    def usable_s(self) -> float:
        return self._usable / self._rate_hz

    @property
    def missing(self) -> int:
        return max(math.ceil(self._seconds * self._rate_hz) - self._usable, 0)

    def collect(self, source: LiveSource) -> Iterator[Recording]:
        """Yield after each second at most: the part of it that was kept."""
        pending: list[Recording] = []
        self._report()
        for block in _without_stalls(source):
            if self._channels and not self.waited_s:
                match_channels(block, self._channels)  # a headset that does not fit is refused at once
            self._rate_hz = block.rate_hz
            self._reports_contact = block.contact is not None
            rest = join([*pending, block])
            # Contact can be inferred only from a long enough piece.
            while rest.samples >= (1 if self._reports_contact else min(self._rate_hz // 1, self.missing)):
                size = min(int(self._rate_hz), max(self.missing, 1))
                yield self._keep(infer_contact(rest.cut(0, size), self._channels))
                if not self.missing:
                    return
                rest = rest.cut(size, rest.samples)
            pending = [rest]

    def _keep(self, piece: Recording) -> Recording:
        assert piece.contact is not None
        usable = piece.usable()
        self._contact = Contact(piece.contact[-1])
        for contact in Contact:
            self.unusable[contact] += int(np.count_nonzero(~usable & (piece.contact == contact)))
        self.waited_s += piece.seconds
        if not self.kept:
            piece = piece.cut(int(usable.argmax()) if usable.any() else piece.samples, piece.samples)
        if piece.samples:
            self.kept.append(piece)
            self.kept_s += piece.seconds
            self._usable += int(usable.sum())
        self._report()
        return piece

    def _report(self) -> None:
        if self._observe:
            seconds = min(self.usable_s, self._seconds)
            self._observe(
                Gathering(usable_seconds=seconds, wanted_seconds=self._seconds, contact=self._contact)
            )

    def recording(self) -> Recording:
        return replace(join(self.kept), rate_hz=self._rate_hz)

    def shortfall(self) -> SignalError:
        """The error that names what spoilt most of the signal."""
        share = (
            f"{self.usable_s:.0f} s of {self.waited_s:.0f} s were usable, and {self._seconds:g} s are needed"
        )
        worst = max(self.unusable, key=self.unusable.__getitem__)
        if worst == Contact.NONE:
            return SignalError(
                f"The headset reports no contact, or sends no reports: {share}. Put it on and retry.",
                NO_CONTACT,
            )
        if worst == Contact.POOR:
            cause = (
                "The headset reports poor contact" if self._reports_contact else "A channel is flat or railed"
            )
            return SignalError(f"{cause}: {share}. Seat the electrodes on bare skin and retry.", POOR_SIGNAL)
        if self.unusable[worst]:
            return SignalError(
                f"Too many samples were lost: {share}. Move the headset closer and retry.", TOO_LITTLE_SIGNAL
            )
        return SignalError(f"The signal ended early: {share}. Retry.", TOO_LITTLE_SIGNAL)


def _without_stalls(source: LiveSource) -> Iterator[Recording]:
    latest = time.monotonic()
    for block in source:
        if block.samples:
            yield block
            latest = time.monotonic()
        elif time.monotonic() - latest > STALL_S:
            raise DeviceError(f"No samples came from {block.source} for {STALL_S:g} s. Check the headset.")


def gather_probe(
    source: LiveSource,
    *,
    seconds: float = 10,
    channels: Sequence[str] | None = None,
    observe: Observer | None = None,
) -> Recording:
    """Acquire the next `seconds` of usable signal, after waiting up to 10 s for contact.

    Args:
        source: An open headset.
        seconds: How much usable signal to take.
        channels: Those whose contact matters. All of the headset's are returned.
        observe: Called with the progress about once a second.

    Returns:
        The probe, with its gaps and poor seconds where they fell.

    Raises:
        SignalError: Contact never came or was lost, or it took over three times as long.
        DeviceError: The headset failed.
        InputError: `seconds` is out of range, or the headset lacks a channel.
    """
    check_seconds(seconds, 1)
    collector = _Collector(seconds, channels, observe)
    for piece in collector.collect(source):
        if piece.contact is not None and (piece.contact == Contact.NONE).any():
            raise SignalError(
                "The headset reported no contact during the probe. Seat it firmly and retry.", NO_CONTACT
            )
        unworn_s = collector.unusable[Contact.NONE] / piece.rate_hz
        if collector.waited_s >= WAIT_FACTOR * seconds or unworn_s >= CONTACT_WAIT_SECONDS:
            break
    if collector.missing:
        raise collector.shortfall()
    return collector.recording()


def gather_enrolment(
    source: LiveSource,
    *,
    seconds: float = 60,
    channels: Sequence[str] | None = None,
    observe: Observer | None = None,
) -> Recording:
    """Wait for contact, then acquire `seconds` of usable signal. Lost contact only pauses the count.

    Args:
        source: An open headset.
        seconds: How much usable signal to take. After three times as long, less will do, with a warning.
        channels: Those whose contact matters. All of the headset's are returned.
        observe: Called with the progress about once a second.

    Returns:
        The recording, with its gaps and poor seconds where they fell.

    Raises:
        SignalError: Under 10 s were usable.
        DeviceError: The headset failed.
        InputError: `seconds` is out of range, or the headset lacks a channel.
    """
    check_seconds(seconds, SHORTEST_ENROLMENT_SECONDS)
    collector = _Collector(seconds, channels, observe)
    for _ in collector.collect(source):
        if collector.kept_s >= WAIT_FACTOR * seconds or (
            not collector.kept and collector.waited_s >= _ENROLMENT_CONTACT_WAIT_S
        ):
            break
    if collector.missing and collector.usable_s < SHORTEST_ENROLMENT_SECONDS:
        raise collector.shortfall()
    if collector.missing:
        logger.warning(f"Only {collector.usable_s:.0f} s of the {seconds:g} s wanted were usable.")
    return collector.recording()

"""What a recording holds, and whether it is fit to enrol or verify from."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import SignalError
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.reading import read_traces
from mindlatch.recordings.recording import Contact, Recording
from mindlatch.recordings.roles import is_spare_input
from mindlatch.recordings.spans import runs
from mindlatch.recordings.spectrum import amplitude_within, power_spectrum
from mindlatch.recordings.traces import UnscaledError
from mindlatch.recordings.usability import (
    FAULTS,
    channel_faults,
    check_given_faults,
    choice_of,
    clipped_share,
    flat_share,
    listed,
    reported_good,
)
from mindlatch_protocol.limits import CONTACT_WAIT_SECONDS

logger = logging.getLogger(__name__)

_PROBE_SECONDS = 10
_SHORTEST_SEGMENT_SECONDS = 1  # no window fits between gaps that are closer
_MAINS_HZ = (50, 60)
_HUM_OVER_NEIGHBOURS = 10  # in power
_SHARE_TO_MENTION = 0.002
_EEG_MICROVOLTS = (0.5, 150)  # RMS between 4 and 30 Hz


@dataclass(frozen=True, kw_only=True)
class ChannelQuality:
    """How good one channel is. Sizes are RMS, in microvolts if the units are known.

    Attributes:
        name: The channel.
        fault: "empty", "flat", "railed", "stepped" or "too large" if it cannot be used, else None.
        amplitude: Its typical size between 4 and 30 Hz.
        hum: The size of mains hum, or 0.
        hum_hz: 50 or 60 if there is hum, else None.
        clipped_share: The share of samples that rest at the amplifier's limit.
        flat_share: The share of samples in segments that do not move.
    """

    name: str
    fault: str | None
    amplitude: float
    hum: float
    hum_hz: int | None
    clipped_share: float
    flat_share: float


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """What a recording holds, and whether it is fit to use.

    Attributes:
        format: The file's format, or the app that wrote it.
        in_microvolts: If false, `recording` holds the file's own numbers and is only fit to be looked at.
        usable_seconds: The signal that is left without gaps and poor contact.
        problems: What keeps it from being used, a sentence each.
        remarks: What is worth knowing, but does not.
        quality: One entry for each channel.
        recording: The signal.
    """

    format: str
    in_microvolts: bool
    usable_seconds: float
    problems: tuple[str, ...]
    remarks: tuple[str, ...]
    quality: tuple[ChannelQuality, ...]
    recording: Recording = field(repr=False)

    @property
    def usable(self) -> bool:
        """Whether there are no `problems`."""
        return not self.problems


def inspect_recording(
    path: str | os.PathLike[str],
    *,
    channels: Sequence[str] | None = None,
    rate_hz: float | None = None,
    units: str | None = None,
    headset: str | None = None,
) -> Inspection:
    """Judge a file as `enrol` and `verify` would, and say why.

    Args:
        path: The file.
        channels: The channels to judge. By default all that are EEG.
        rate_hz: The sampling rate, which overrules the file's.
        units: "V", "mV", "uV" or "counts", which overrule the file's.
        headset: The kind of headset, which gives rate and units where the file does not.

    Returns:
        The findings, also for a file that is not usable or does not say its units.

    Raises:
        InputError: The file is unreadable, too large or holds no EEG, or its rate is unknown.
    """
    hints = Hints.checked(channels=channels, rate_hz=rate_hz, units=units, headset=headset)
    traces = read_traces(Path(path), hints)
    try:
        return _assess(traces.into_recording(hints), traces.format)
    except UnscaledError as error:
        logger.warning(str(error))
        return _assess(traces.as_they_are(), traces.format, why_unscaled=str(error))


def assess(recording: Recording) -> Inspection:
    """Judge a recording that is already in memory."""
    return _assess(recording, "recording")


def _assess(recording: Recording, format: str, *, why_unscaled: str | None = None) -> Inspection:
    in_microvolts = why_unscaled is None
    faults = channel_faults(recording, in_microvolts=in_microvolts)
    quality = tuple(
        _measure(name, row, recording.rate_hz, faults.get(name))
        for name, row in zip(recording.channels, reported_good(recording), strict=True)
    )
    live = [channel for channel in quality if not channel.fault]
    live = [channel for channel in live if not is_spare_input(channel.name)] or live
    judged = (
        recording if len(live) in (0, len(quality)) else recording.pick([channel.name for channel in live])
    )
    segments = [(stop - start) / recording.rate_hz for start, stop in runs(judged.usable())]
    usable_seconds = (
        sum(seconds for seconds in segments if seconds >= _SHORTEST_SEGMENT_SECONDS)
        if live and not recording.polled_share
        else 0
    )
    problems = [why_unscaled] if why_unscaled else _problems(judged, {} if live else faults, usable_seconds)
    remarks = [*_losses(judged), *_channel_remarks(quality, live, in_microvolts)]
    return Inspection(
        format=format,
        in_microvolts=in_microvolts,
        usable_seconds=float(usable_seconds),
        problems=tuple(problems),
        remarks=tuple(remarks),
        quality=quality,
        recording=recording,
    )


def _measure(name: str, trace: NDArray[np.float64], rate_hz: float, fault: str | None) -> ChannelQuality:
    frequencies, density = power_spectrum(trace, rate_hz)
    hum, hum_hz = 0.0, None
    for mains_hz in () if fault else _MAINS_HZ:
        distance = np.abs(frequencies - mains_hz)
        line, beside = density[distance <= 1], density[(distance > 2) & (distance < 6)]
        if len(line) and len(beside) and line.max() > _HUM_OVER_NEIGHBOURS * np.median(beside):
            hum, hum_hz = max(
                (hum, hum_hz),
                (float(np.sqrt(line.sum() * frequencies[1])), mains_hz),
                key=lambda pair: pair[0],
            )
    present = trace[np.isfinite(trace)]
    return ChannelQuality(
        name=name,
        fault=fault,
        amplitude=amplitude_within(frequencies, density, 4, 30),
        hum=hum,
        hum_hz=hum_hz,
        clipped_share=clipped_share(present) if len(present) and fault != "flat" else 0.0,
        flat_share=flat_share(present),
    )


def _problems(recording: Recording, faults: dict[str, str], usable_seconds: float) -> Iterator[str]:
    try:
        check_given_faults(recording, faults)
    except SignalError as error:
        yield str(error)
        return
    if round(usable_seconds, 1) < _PROBE_SECONDS:
        is_short = recording.seconds < _PROBE_SECONDS
        fix = "record for longer" if is_short else "check the contact and the link, which break the signal up"
        yield f"Only {usable_seconds:.1f} s are usable, and {_PROBE_SECONDS} s are needed; {fix}."


def _losses(recording: Recording) -> Iterator[str]:
    rate_hz = recording.rate_hz
    if gaps := runs(~np.asarray(np.isfinite(recording.microvolts).all(axis=0))):
        seconds = sum(stop - start for start, stop in gaps) / rate_hz
        count = "1 gap" if len(gaps) == 1 else f"{len(gaps)} gaps"
        yield f"{count} of {seconds:.3g} s in all, the first at {gaps[0][0] / rate_hz:.1f} s, left out."
    if recording.contact is None:
        return
    for level, text in ((Contact.NONE, "no contact"), (Contact.POOR, "poor contact or lost samples")):
        if seconds := np.count_nonzero(recording.contact == level) / rate_hz:
            yield f"The headset shows {text} for {seconds:.1f} s, which are left out."
    usable = recording.usable()
    first = int(usable.argmax())
    unworn = recording.contact[: first + round(_PROBE_SECONDS * rate_hz)] == Contact.NONE
    if usable.any() and (unworn[first:].any() or unworn.sum() >= CONTACT_WAIT_SECONDS * rate_hz):
        yield "Contact comes late or is soon lost, so `verify` will ask for a retry."


def _channel_remarks(
    quality: Sequence[ChannelQuality], live: Sequence[ChannelQuality], in_microvolts: bool
) -> Iterator[str]:
    if not live:
        return
    for fault in FAULTS:
        if dead := [channel for channel in quality if channel.fault == fault]:
            choice = choice_of([channel.name for channel in live])
            yield f"{_listed(dead)}: {fault}, and refused if chosen. Use {choice}."
    if stuck := [channel for channel in live if channel.flat_share > _SHARE_TO_MENTION]:
        worst = max(channel.flat_share for channel in stuck)
        yield f"{_listed(stuck)}: flat for up to {worst:.1%} of the time. Check the lead."
    if clipped := [channel for channel in live if channel.clipped_share > _SHARE_TO_MENTION]:
        worst = max(channel.clipped_share for channel in clipped)
        yield f"{_listed(clipped)}: clipping in up to {worst:.1%} of samples. Keep still; check the fit."
    if humming := [channel for channel in live if channel.hum > channel.amplitude]:
        loudest = max(humming, key=lambda channel: channel.hum)
        size = f" of up to {loudest.hum:.0f} uV" if in_microvolts else ""
        yield (
            f"{_listed(humming)}: mains hum at {loudest.hum_hz} Hz{size}. "
            "It lies above the bands that matter, but often means a loose electrode."
        )
    low, high = _EEG_MICROVOLTS
    measured = [channel for channel in live if in_microvolts and channel.amplitude]
    if large := [channel for channel in measured if channel.amplitude > high]:
        yield f"{_listed(large)}: too large for EEG. Suspect movement, a loose electrode or wrong `units`."
    if small := [channel for channel in measured if channel.amplitude < low]:
        yield f"{_listed(small)}: too small for EEG. Suspect shorted electrodes or wrong `units`."


def _listed(channels: Sequence[ChannelQuality]) -> str:
    return listed([channel.name for channel in channels])

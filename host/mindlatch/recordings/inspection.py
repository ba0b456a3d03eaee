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
from mindlatch.recordings.spectrum import band_amplitude, power_spectrum
from mindlatch.recordings.traces import UnscaledError
from mindlatch.recordings.usability import channel_faults, check_usable, clipped_share, flat_share

logger = logging.getLogger(__name__)

_PROBE_SECONDS = 10
_SHORTEST_SEGMENT_SECONDS = 1  # no window fits between gaps that are closer
_MAINS_HZ = (50, 60)
_HUM_OVER_NEIGHBOURS = 10  # in power
_SHARE_TO_MENTION = 0.002
_CLIPPED_SHARE_TOO_HIGH = 0.2
_EEG_MICROVOLTS = (0.5, 150)  # RMS between 4 and 30 Hz


@dataclass(frozen=True, kw_only=True)
class ChannelQuality:
    """`amplitude` (4 to 30 Hz) and `hum` are RMS, in microvolts if the units are known.

    `fault` is `empty`, `flat`, `railed` or None.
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
    """`problems` keep a recording from being used, and `remarks` do not.

    Where `in_microvolts` is false, `recording` holds the file's own numbers and is only fit to be looked at.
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
        return not self.problems


def inspect_recording(
    path: str | os.PathLike[str],
    *,
    channels: Sequence[str] | None = None,
    rate_hz: float | None = None,
    units: str | None = None,
    headset: str | None = None,
) -> Inspection:
    """Judge a file, with the options of `read_recording`. It raises only if rate or length are unknown."""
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
    good = True if recording.contact is None else recording.contact == Contact.GOOD
    quality = tuple(
        _measure(name, np.where(good, row, np.nan), recording.rate_hz, faults.get(name))
        for name, row in zip(recording.channels, recording.microvolts, strict=True)
    )
    live = [channel for channel in quality if not channel.fault]
    live = [channel for channel in live if not is_spare_input(channel.name)] or live
    judged = (
        recording if len(live) in (0, len(quality)) else recording.pick([channel.name for channel in live])
    )
    segments = [(stop - start) / recording.rate_hz for start, stop in runs(judged.usable())]
    usable_seconds = (
        sum(seconds for seconds in segments if seconds >= _SHORTEST_SEGMENT_SECONDS) if live else 0
    )
    problems = [why_unscaled] if why_unscaled else _problems(judged, live, usable_seconds)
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
        amplitude=band_amplitude(trace, rate_hz, 4, 30),
        hum=hum,
        hum_hz=hum_hz,
        clipped_share=clipped_share(present) if len(present) and fault != "flat" else 0.0,
        flat_share=flat_share(present),
    )


def _problems(recording: Recording, live: Sequence[ChannelQuality], usable_seconds: float) -> Iterator[str]:
    try:
        check_usable(recording)
    except SignalError as error:
        yield str(error)
        return
    if all(channel.clipped_share > _CLIPPED_SHARE_TOO_HIGH for channel in live):
        yield "Too much of the signal is lost to clipping; improve the electrode's contact, and record again."
    if round(usable_seconds, 1) < _PROBE_SECONDS:
        yield f"Only {usable_seconds:.1f} s are usable, and {_PROBE_SECONDS} s are needed; record for longer."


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
    if (
        recording.contact[: round(_PROBE_SECONDS * rate_hz)] == Contact.NONE
    ).any() and recording.usable().any():
        yield f"There is no contact within the first {_PROBE_SECONDS} s, so `verify` will ask for a retry."


def _channel_remarks(
    quality: Sequence[ChannelQuality], live: Sequence[ChannelQuality], in_microvolts: bool
) -> Iterator[str]:
    if not live:
        return
    for fault in ("railed", "flat", "empty"):
        if dead := [channel for channel in quality if channel.fault == fault]:
            names = [channel.name for channel in live]
            choice = f"`channels={names}`" if len(names) <= 8 else "`channels` and the others' names"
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
    names = [channel.name for channel in channels]
    return ", ".join(names) if len(names) <= 8 else f"{', '.join(names[:6])} and {len(names) - 6} more"

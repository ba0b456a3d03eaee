"""Signals on which no decision may rest."""

import logging

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import SignalError
from mindlatch.recordings.recording import Contact, Recording
from mindlatch.recordings.roles import is_spare_input

logger = logging.getLogger(__name__)

_FLAT_MICROVOLTS = 0.05  # peak to peak; any amplifier's own noise is larger
_LOWEST_RAIL_MICROVOLTS = 400  # a MindWave's range, the smallest of any headset, ends at 450
_DEAD_SHARE = 0.5
_FLAT_SAMPLES = 64


def clipped_share(trace: NDArray[np.float64]) -> float:
    """The share of samples, none NaN, that rest at the lowest or highest value. A peak only touches it."""
    same = np.concatenate([[False], trace[1:] == trace[:-1], [False]])
    resting = (same[1:] | same[:-1]) & ((trace == trace.min()) | (trace == trace.max()))
    return float(np.mean(resting))


def flat_share(trace: NDArray[np.float64]) -> float:
    """The share of samples, none NaN, in segments that do not move at all."""
    blocks = trace[: len(trace) // _FLAT_SAMPLES * _FLAT_SAMPLES].reshape(-1, _FLAT_SAMPLES)
    return float(np.mean(np.ptp(blocks, axis=1) == 0)) if len(blocks) else 0.0


def _channel_fault(trace: NDArray[np.float64], flat_below: float) -> str | None:
    """`empty`, `flat` or `railed`, or None for a channel that moves as a signal does."""
    trace = trace[np.isfinite(trace)]
    if len(trace) < 2:
        return "empty"
    if flat_share(trace) > _DEAD_SHARE or np.ptp(trace) < flat_below:
        return "railed" if np.median(np.abs(trace)) >= _LOWEST_RAIL_MICROVOLTS else "flat"
    return "railed" if clipped_share(trace) > _DEAD_SHARE else None


def channel_faults(recording: Recording, *, in_microvolts: bool = True) -> dict[str, str]:
    """The fault of each channel that has one, judged where the headset reported nothing amiss."""
    reported_good = None if recording.contact is None else recording.contact == Contact.GOOD
    good = reported_good if reported_good is not None and reported_good.any() else slice(None)
    rows = zip(recording.channels, recording.microvolts, strict=True)
    flat_below = _FLAT_MICROVOLTS if in_microvolts else 0
    return {name: fault for name, row in rows if (fault := _channel_fault(row[good], flat_below))}


def check_usable(recording: Recording) -> None:
    """Raise `SignalError` if the headset was never on the skin, or a channel is empty, flat or railed."""
    source, contact = recording.source, recording.contact
    if contact is not None and len(contact) and not (contact == Contact.GOOD).any():
        if (contact == Contact.NONE).any():
            raise SignalError(
                f"The headset reports no contact in {source}; put it on and retry.", "no contact"
            )
        raise SignalError(f"The headset reports poor contact throughout {source}; adjust it and retry.")
    faults = channel_faults(recording)
    if not faults:
        return
    fault = next(iter(faults.values()))
    dead = [name for name in faults if faults[name] == fault]
    live = [name for name in recording.channels if name not in faults]
    fix = f"use `channels={live}`" if live else "check the electrode and record again"
    subject = (
        f"Channel {dead[0]} of {source} is"
        if len(dead) == 1
        else f"Channels {', '.join(dead)} of {source} are"
    )
    cause = {"empty": "no samples", "flat": "no signal", "railed": "stuck at the amplifier's limit"}[fault]
    raise SignalError(
        f"{subject} {fault} ({cause}); {fix}.", "too little signal" if fault == "empty" else f"{fault} signal"
    )


def default_channels(recording: Recording) -> tuple[str, ...]:
    """The channels to use when nobody has chosen: all but spare inputs and dead channels, if any remain."""
    faults = channel_faults(recording)
    kept = tuple(name for name in recording.channels if name not in faults and not is_spare_input(name))
    left_out = [f"{name} ({faults.get(name, 'spare')})" for name in recording.channels if name not in kept]
    if kept and left_out:
        logger.warning(f"Leaving out {', '.join(left_out)}; choose otherwise with `channels`.")
    return kept or recording.channels

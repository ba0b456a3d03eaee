"""Signals on which no decision may rest."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import SignalError
from mindlatch.recordings.recording import Contact, Recording
from mindlatch.recordings.roles import is_spare_input
from mindlatch.recordings.spectrum import WINDOW_SECONDS, band_amplitude

logger = logging.getLogger(__name__)

_FLAT_MICROVOLTS = 0.05  # peak to peak; any amplifier's own noise is larger
_LOWEST_RAIL_MICROVOLTS = 400  # a MindWave's range, the smallest of any headset, ends at 450
_DEAD_SHARE = 0.5
_FLAT_SAMPLES = 64
_MOST_CLIPPED_SHARE = 0.25
_MOST_REPEATED_SHARE = 0.7  # of samples that equal the one before, away from the rails
# RMS between 4 and 30 Hz, so offset and hum do not count. The noisiest 5 s of the public corpora have 615.
_POSSIBLE_MICROVOLTS = (0.1, 1000)

# Each fault of a channel: its cause, the fix if no channel is left, and the reason of the refusal.
_CHECK_ELECTRODE = "check the electrode and record again"
FAULTS = {
    "railed": ("stuck at the amplifier's limit", _CHECK_ELECTRODE, "railed signal"),
    "flat": ("no signal", f"{_CHECK_ELECTRODE}, or check `units`", "flat signal"),
    "empty": ("no samples", _CHECK_ELECTRODE, "too little signal"),
    "too large": (
        "millivolts in the EEG band",
        "suspect electrodes off the skin, a garbled file or wrong `units`",
        "poor signal",
    ),
    "stepped": (
        "most values only repeat the one before",
        "a script may have polled the headset, so record each sample once",
        "poor signal",
    ),
}


def clipped_share(trace: NDArray[np.float64]) -> float:
    """The share of samples, none NaN, that rest at the lowest or highest value. A peak only touches it."""
    same = np.concatenate([[False], trace[1:] == trace[:-1], [False]])
    resting = (same[1:] | same[:-1]) & ((trace == trace.min()) | (trace == trace.max()))
    return np.count_nonzero(resting) / len(trace)


def flat_share(trace: NDArray[np.float64]) -> float:
    """The share of samples, none NaN, in segments that do not move at all."""
    blocks = trace[: len(trace) // _FLAT_SAMPLES * _FLAT_SAMPLES].reshape(-1, _FLAT_SAMPLES)
    return float(np.mean(np.ptp(blocks, axis=1) == 0)) if len(blocks) else 0.0


def _channel_fault(trace: NDArray[np.float64], rate_hz: float, in_microvolts: bool) -> str | None:
    """A key of `FAULTS`, or None for a channel that moves as EEG does."""
    is_present = np.isfinite(trace)
    present = trace if is_present.all() else trace[is_present]
    if len(present) < 2:
        return "empty"
    flat = flat_share(present)
    if flat > _DEAD_SHARE or (in_microvolts and np.ptp(present) < _FLAT_MICROVOLTS):
        return "railed" if np.median(np.abs(present)) >= _LOWEST_RAIL_MICROVOLTS else "flat"
    clipped = clipped_share(present)
    if clipped > _DEAD_SHARE:
        return "railed"
    if len(present) < WINDOW_SECONDS * rate_hz:
        return None
    repeated = np.count_nonzero(present[1:] == present[:-1]) / len(present) - clipped - flat
    # A channel that rests near its rail repeats too, but always the one value.
    if repeated > _MOST_REPEATED_SHARE and np.mean(present == np.median(present)) < _DEAD_SHARE:
        return "stepped"
    least, most = _POSSIBLE_MICROVOLTS
    amplitude = band_amplitude(trace, rate_hz, 4, 30) if in_microvolts else least
    if amplitude < least and np.std(present) < 10 * least:
        return "flat"
    return "too large" if amplitude > most else None


def reported_good(recording: Recording) -> Iterator[NDArray[np.float64]]:
    """Each channel, with NaN where the headset reported something amiss, unless it always did."""
    good = None if recording.contact is None else recording.contact == Contact.GOOD
    for row in recording.microvolts:
        yield row if good is None or good.all() or not good.any() else np.where(good, row, np.nan)


def channel_faults(recording: Recording, *, in_microvolts: bool = True) -> dict[str, str]:
    """The fault of each channel that has one."""
    rows = zip(recording.channels, reported_good(recording), strict=True)
    return {
        name: fault for name, row in rows if (fault := _channel_fault(row, recording.rate_hz, in_microvolts))
    }


def check_usable(recording: Recording) -> None:
    """Refuse a signal that cannot be EEG. `inspect`, `enrol`, `train` and `verify` all judge by this.

    Args:
        recording: The signal, with only the channels that are to be used.

    Raises:
        SignalError: The headset was never on the skin, or was polled at a fraction of its rate; or a
            channel is empty, flat, railed, stepped or far too large; or all are much clipped.
    """
    check_given_faults(recording, channel_faults(recording))


def check_given_faults(recording: Recording, faults: dict[str, str]) -> None:
    source, contact = recording.source, recording.contact
    if recording.polled_share is not None:
        raise SignalError(
            f"{source} has only {recording.polled_share:.0%} of its headset's samples, as "
            "when a script polls it; record every sample, or give the true rate with `rate_hz`."
        )
    if contact is not None and len(contact) and not (contact == Contact.GOOD).any():
        if (contact == Contact.NONE).any():
            raise SignalError(
                f"The headset reports no contact in {source}; put it on and retry.", "no contact"
            )
        raise SignalError(f"The headset reports poor contact throughout {source}; adjust it and retry.")
    if faults:
        raise _fault_error(recording, faults)
    if all(clipped_share(row[np.isfinite(row)]) > _MOST_CLIPPED_SHARE for row in reported_good(recording)):
        raise SignalError(
            f"Too much of {source} is lost to clipping; improve the electrode's contact, and record again.",
            "railed signal",
        )


def _fault_error(recording: Recording, faults: dict[str, str]) -> SignalError:
    # Unused inputs are railed or flat, so any other fault says more.
    fault = next((fault for fault in faults.values() if fault not in ("railed", "flat")), None)
    fault = fault or next(iter(faults.values()))
    dead = [name for name in faults if faults[name] == fault]
    live = [name for name in recording.channels if name not in faults]
    cause, fix, reason = FAULTS[fault]
    subject = f"Channel {dead[0]}" if len(dead) == 1 else f"Channels {listed(dead)}"
    return SignalError(
        f"{subject} of {recording.source} {'is' if len(dead) == 1 else 'are'} {fault} ({cause}); "
        f"{f'use {choice_of(live)}' if live else fix}.",
        reason,
    )


def listed(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 8 else f"{', '.join(names[:6])} and {len(names) - 6} more"


def choice_of(names: Sequence[str]) -> str:
    return f"`channels={list(names)}`" if len(names) <= 8 else "`channels` and the others' names"


def default_channels(recording: Recording) -> tuple[str, ...]:
    """Choose the channels to use when nobody has, with a warning if any is left out.

    Args:
        recording: The signal.

    Returns:
        All but spare inputs and faulty channels; or all, if that leaves none.
    """
    faults = channel_faults(recording)
    kept = tuple(name for name in recording.channels if name not in faults and not is_spare_input(name))
    left_out = [f"{name} ({faults.get(name, 'spare')})" for name in recording.channels if name not in kept]
    if kept and left_out:
        logger.warning(f"Leaving out {listed(left_out)}; choose otherwise with `channels`.")
    return kept or recording.channels

"""What a format's reader finds in a file, before its units are settled."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import InputError
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import MIN_RATE_HZ, check_size
from mindlatch.recordings.recording import Recording, headset_family
from mindlatch.recordings.timing import NOMINAL_TOLERANCE
from mindlatch.recordings.units import COUNTS, MICROVOLTS_PER, are_whole_numbers, unit_that_fits
from mindlatch_protocol.headsets.catalog import HEADSETS

logger = logging.getLogger(__name__)

# No amplifier gives a kilovolt, and squares of such values stay far from overflow.
_ABSURD_MICROVOLTS = 1e9
_ABSURD_COUNT = 1e15
_SLOWEST_MODELS_HZ = {"muse": 220, "openearable": 0}  # the first Muse; and a rate that follows the firmware
_LEAST_SHARE_OF_STATED_RATE = 0.75


class UnscaledError(InputError):
    """Rate and length are known, but the values cannot be had as raw EEG in microvolts."""


@dataclass(kw_only=True, eq=False)
class Traces:
    """`values` is [channels, samples] in each channel's `units` (None where the file is silent)."""

    source: str
    format: str
    values: NDArray[np.float64]
    rate_hz: float
    channels: Sequence[str]
    units: Sequence[str | None]
    contact: NDArray[np.uint8] | None = None
    headset: str | None = None
    polled_share: float | None = None
    fix_if_slow: str = "record every sample, or give the true rate with `rate_hz`"

    def __post_init__(self) -> None:
        if not self.values.size:
            raise InputError(f"{self.source} holds no samples; record it again.")
        check_size(
            self.source, samples=self.values.shape[1], channels=len(self.channels), rate_hz=self.rate_hz
        )

    def into_recording(self, hints: Hints) -> Recording:
        """Scale the values to microvolts, in place: a long recording is not held twice."""
        if self.rate_hz < MIN_RATE_HZ:
            pace = (
                "one row a second" if round(self.rate_hz, 1) == 1 else f"{self.rate_hz:.3g} samples a second"
            )
            raise UnscaledError(
                f"{self.source} has {pace}, and raw EEG needs a rate of {MIN_RATE_HZ} Hz or more; "
                f"{self.fix_if_slow}."
            )
        headset = self._headset(hints)
        units = self._settled_units(hints, headset)
        if COUNTS in units and headset is None:
            headset = self._headset_that_fits()
        for row, unit in zip(self.values, units, strict=True):
            scale = (
                HEADSETS[headset].microvolts_per_count if headset and unit == COUNTS else MICROVOLTS_PER[unit]
            )
            if unit == COUNTS and headset and headset_family(headset) == "mindwave":
                row[(row >= 2**15) & (row < 2**16)] -= 2**16  # a script took the 16 bits as unsigned
            row[(row > _ABSURD_MICROVOLTS / scale) | (row < -_ABSURD_MICROVOLTS / scale)] = np.nan
            row *= scale
        return replace(self._recording(headset), channels_chosen=bool(hints.channels))

    def as_they_are(self) -> Recording:
        """The file's own numbers, for looking at when `into_recording` refuses."""
        self.values[np.abs(self.values) > _ABSURD_COUNT] = np.nan
        return self._recording(self.headset)

    def _recording(self, headset: str | None) -> Recording:
        return Recording(
            microvolts=self.values,
            rate_hz=self.rate_hz,
            channels=tuple(self.channels),
            contact=self.contact,
            headset=headset,
            source=self.source,
            polled_share=self.polled_share,
        )

    def _headset(self, hints: Hints) -> str | None:
        if self.headset and hints.headset and headset_family(self.headset) != headset_family(hints.headset):
            logger.warning(
                f"{self.source} comes from a {self.headset}, so `headset={hints.headset!r}` is unused."
            )
            return self.headset
        return hints.headset or self.headset

    def _settled_units(self, hints: Hints, headset: str | None) -> list[str]:
        if hints.units and hints.overrule:
            if own := {unit for unit in self.units if unit and unit != hints.units}:
                logger.warning(
                    f"{self.source} is in {min(own)}, but is read in {hints.units} as `units` asks."
                )
            return [hints.units] * len(self.units)
        if (
            set(self.units) == {"V"} and unit_that_fits(self.values, self.rate_hz) == "uV"
        ):  # no EEG swings by volts
            logger.warning(
                f"{self.source} says V, but is read in uV, as its amplitude suggests; see `units`."
            )
            return ["uV"] * len(self.units)
        if None not in self.units:
            return [unit for unit in self.units if unit]
        fallback = hints.units or self._unit_from_values(headset)
        return [unit or fallback for unit in self.units]

    def _unit_from_values(self, headset: str | None) -> str:
        unlabelled = self.values[[unit is None for unit in self.units]] if any(self.units) else self.values
        whole = are_whole_numbers(unlabelled)
        unit = None if whole else unit_that_fits(unlabelled, self.rate_hz)
        if whole and headset:
            return COUNTS
        if not (np.fmax.reduce(unlabelled, axis=1) > np.fmin.reduce(unlabelled, axis=1)).any():
            return "uV"  # flat in any unit, which is the cause to refuse it with
        if unit is None:
            raise UnscaledError(
                f"{self.source} does not say its units; give `units` V, mV or uV, "
                "or `headset` if it holds a headset's raw counts."
            )
        logger.warning(
            f"A file names no units and is read in {unit}, as its amplitude suggests; see `units`."
        )
        return unit

    def _headset_that_fits(self) -> str:
        for kind, headset in HEADSETS.items():
            if headset.rate_hz == self.rate_hz and len(headset.channels) == len(self.channels):
                logger.warning(f"Counts at {self.rate_hz:g} Hz are taken as a {kind}'s; see `headset`.")
                return kind
        raise UnscaledError(f"{self.source} holds counts; say whose they are with `headset`.")


def polled_share(
    measured_hz: float | None, hints: Hints, *, stated_hz: float | None, headset: str | None
) -> float | None:
    """The share of its headset's samples that a file kept, if that is too few to call it a signal."""
    if measured_hz is None or abs((hints.rate_hz or 0) / measured_hz - 1) < NOMINAL_TOLERANCE:
        return None
    if stated_hz:
        return measured_hz / stated_hz if measured_hz < _LEAST_SHARE_OF_STATED_RATE * stated_hz else None
    if headset is None:
        return None
    nominal_hz = HEADSETS[headset].rate_hz
    is_polled = measured_hz < (1 - NOMINAL_TOLERANCE) * _SLOWEST_MODELS_HZ.get(headset, nominal_hz)
    return measured_hz / nominal_hz if is_polled else None


def required_rate(source: str, own_hz: float | None, hints: Hints) -> float:
    rate_hz = hints.rate_given(source, own_hz)
    if rate_hz is None:
        raise InputError(f"{source} does not say its sampling rate; give `rate_hz` or `headset`.")
    return rate_hz

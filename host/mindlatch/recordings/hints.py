"""What the user says about a recording."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

from mindlatch.errors import InputError
from mindlatch.recordings.limits import MAX_RATE_HZ, is_possible_rate
from mindlatch.recordings.recording import channel_key
from mindlatch.recordings.units import COUNTS, unit_named
from mindlatch_protocol.headsets.catalog import HEADSETS

logger = logging.getLogger(__name__)

_SPARE_SECONDS = 30  # beyond those wanted: a stall must have time to catch up, and a report to come


@dataclass(frozen=True, kw_only=True)
class Hints:
    """The channels, rate, units, headset and length that the caller gave, checked.

    Hints about one file `overrule` it. Those about a whole dataset only fill in what a file leaves out.
    """

    channels: tuple[str, ...] | None = None
    rate_hz: float | None = None
    units: str | None = None
    headset: str | None = None
    seconds: float | None = None
    overrule: bool = True

    @classmethod
    def checked(
        cls,
        *,
        channels: Sequence[str] | None = None,
        rate_hz: float | None = None,
        units: str | None = None,
        headset: str | None = None,
        seconds: float | None = None,
        overrule: bool = True,
    ) -> "Hints":
        if rate_hz is not None and not is_possible_rate(rate_hz):
            raise InputError(
                f"A rate of {rate_hz:g} Hz is impossible; give `rate_hz` above 0, to {MAX_RATE_HZ}."
            )
        if units is not None and unit_named(units) is None:
            raise InputError(f"'{units}' is no unit of EEG; give `units` V, mV, uV or {COUNTS}.")
        if headset is not None and headset.casefold() not in HEADSETS:
            raise InputError(f"'{headset}' is no known headset; give `headset` {', '.join(HEADSETS)}.")
        if seconds is not None and not 0 < seconds < math.inf:
            raise InputError(f"`seconds` is {seconds:g}; give a length above 0.")
        return cls(
            channels=None if channels is None else checked_channels(channels),
            rate_hz=rate_hz,
            units=None if units is None else unit_named(units),
            headset=None if headset is None else headset.casefold(),
            seconds=seconds,
            overrule=overrule,
        )

    def samples_to_read(self, rate_hz: float) -> float:
        """After how many samples a reader may stop."""
        return (
            math.inf
            if self.seconds is None
            else (self.seconds + _SPARE_SECONDS) * max(rate_hz, self.rate_hz or 0)
        )

    def rate_given(self, source: str, own_hz: float | None) -> float | None:
        """The rate to use for a file whose own header or timestamps give `own_hz`."""
        if own_hz is None and self.rate_hz is None and self.headset:
            return float(HEADSETS[self.headset].rate_hz)
        if self.rate_hz is None or (own_hz is not None and not self.overrule):
            return None if own_hz is None else float(own_hz)
        if own_hz is not None and abs(self.rate_hz / own_hz - 1) > 0.01:
            logger.warning(
                f"{source} says {own_hz:g} Hz, but is read at {self.rate_hz:g} Hz as `rate_hz` asks."
            )
        return float(self.rate_hz)


def checked_channels(channels: Sequence[str]) -> tuple[str, ...]:
    names = tuple(channels.split(",")) if isinstance(channels, str) else tuple(channels)
    if not names:
        raise InputError("No channel is named; give at least one with `channels`.")
    keys = [channel_key(name) for name in names]
    for index, key in enumerate(keys):
        if key in keys[:index]:
            raise InputError(f"Channel {names[index]} is named twice; give it once in `channels`.")
    return names

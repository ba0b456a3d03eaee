"""The filters that bring any headset's signal to one band and one rate."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

RATE_HZ = 128
MIN_INPUT_RATE_HZ = 100
SETTLING_SECONDS = 1

_TRANSITION_HZ = 7.0
_STOP_DB = 72.0
_IMAGE_DB = 60.0
_MAX_PHASES = 32
_MAX_STEP_DENOMINATOR = 256  # holds any rate to 0.2%, and most exactly


@dataclass(frozen=True, kw_only=True)
class Band:
    """The band that is kept. What is left of the signal is clipped at `limit_uv`."""

    low_hz: float = 1.0
    high_hz: float = 43.0
    limit_uv: float = 1000.0


@dataclass(frozen=True, kw_only=True, eq=False)
class FrontEnd:
    """One unbroken run of samples goes through these, in order:

    1. `low_pass`, a symmetric FIR, wherever it lies wholly on samples; every `decimation`th output is kept.
       It comes first and is never padded, so millivolts of hum and offset start no transient.
    2. The first output is taken off, then `high_pass` (b0 b1 b2 1 a1 a2) runs from rest.
    3. Clipping at `limit_uv`.
    4. Resampling. With p = k * `step`, output k is row floor(frac(p) * rows) of `interpolator`, laid on
       the samples from floor(p) on.
    5. The first `skip` outputs are dropped.
    """

    rate_hz: float
    low_pass: NDArray[np.float64]
    decimation: int
    high_pass: NDArray[np.float64]
    limit_uv: float
    interpolator: NDArray[np.float64]
    step: Fraction
    skip: int

    def outputs(self, samples: int) -> int:
        """How many samples at `RATE_HZ` come of a run of `samples`."""
        filtered = (samples - len(self.low_pass)) // self.decimation + 1
        indices = filtered - int(self.interpolator.shape[1]) + 1
        return max(0, math.ceil(indices / self.step) - self.skip)


def _kaiser_length(attenuation_db: float, transition: float) -> int:
    return math.ceil((attenuation_db - 7.95) / (14.36 * transition)) + 1


def _windowed_sinc(offsets: NDArray[np.float64], cutoff: float, attenuation_db: float) -> NDArray[np.float64]:
    """Rows of unit gain. `offsets` is in samples and `cutoff` in cycles a sample."""
    reach = np.abs(offsets).max()
    window = np.i0(0.1102 * (attenuation_db - 8.7) * np.sqrt(1 - (offsets / reach) ** 2))
    taps = np.sinc(2 * cutoff * offsets) * window
    return np.asarray(taps / taps.sum(axis=-1, keepdims=True))


def _low_pass(band: Band, rate_hz: float) -> NDArray[np.float64]:
    reach = _kaiser_length(_STOP_DB, _TRANSITION_HZ / rate_hz) // 2
    cutoff_hz = min(band.high_hz + _TRANSITION_HZ / 2, rate_hz / 2)
    return _windowed_sinc(np.arange(-reach, reach + 1.0), cutoff_hz / rate_hz, _STOP_DB)


def _high_pass(band: Band, rate_hz: float) -> NDArray[np.float64]:
    """A second-order Butterworth section."""
    warped = math.tan(math.pi * band.low_hz / rate_hz)
    damping = math.sqrt(2) * warped
    section = np.array([1, -2, 1, 1 + damping + warped**2, 2 * (warped**2 - 1), 1 - damping + warped**2])
    return np.asarray(section / section[3])


def _interpolator(band: Band, rate_hz: float, step: Fraction) -> NDArray[np.float64]:
    if step.denominator == 1:
        return np.ones((1, 1))
    clear_hz = max(rate_hz - 2 * band.high_hz, 2 * _TRANSITION_HZ)  # from the band's edge to its image
    taps = _kaiser_length(_IMAGE_DB, clear_hz / rate_hz)
    taps += taps % 2
    phases = min(step.denominator, _MAX_PHASES)
    delays = taps / 2 - 1 + (np.arange(phases) + 0.5) / phases
    return _windowed_sinc(np.arange(taps) - delays[:, None], 0.5, _IMAGE_DB)


@lru_cache(maxsize=64)
def design_front_end(band: Band, rate_hz: float) -> FrontEnd:
    """The front end for a headset of this rate. It yields 9 s of a 10 s probe at every rate."""
    decimation = max(1, int(rate_hz / RATE_HZ + 1 / _MAX_STEP_DENOMINATOR))  # or the step rounds to 2
    middle_hz = rate_hz / decimation
    step = Fraction(middle_hz / RATE_HZ).limit_denominator(_MAX_STEP_DENOMINATOR)
    low_pass, interpolator = _low_pass(band, rate_hz), _interpolator(band, middle_hz, step)
    filling_seconds = len(low_pass) / rate_hz + interpolator.shape[1] / middle_hz
    return FrontEnd(
        rate_hz=rate_hz,
        low_pass=low_pass,
        decimation=decimation,
        high_pass=_high_pass(band, middle_hz),
        limit_uv=band.limit_uv,
        interpolator=interpolator,
        step=step,
        # Four outputs are spared, so that a rounded rate or length costs no window.
        skip=max(0, int((SETTLING_SECONDS - filling_seconds) * RATE_HZ) - 4),
    )

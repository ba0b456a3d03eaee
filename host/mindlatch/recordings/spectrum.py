"""A spectrum that steps over gaps, for judging a recording. It needs numpy alone."""

import numpy as np
from numpy.typing import NDArray

WINDOW_SECONDS = 2
_MOST_WINDOWS = 600


def power_spectrum(
    trace: NDArray[np.float64], rate_hz: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Frequencies and the density at each, in units squared per hertz; both empty if no window is whole.

    The median over windows is taken, so that a few blinks or knocks do not show.
    """
    size = min(round(WINDOW_SECONDS * rate_hz), len(trace))
    if size < 16:
        return np.empty(0), np.empty(0)
    windows = trace[: len(trace) // size * size].reshape(-1, size)
    whole = np.flatnonzero(np.isfinite(windows).all(axis=1))
    if not len(whole):
        return np.empty(0), np.empty(0)
    windows = windows[whole[:: -(-len(whole) // _MOST_WINDOWS)]]
    taper = np.hanning(size)
    power = np.abs(np.fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * taper)) ** 2
    frequencies = np.arange(power.shape[1], dtype=np.float64) * (rate_hz / size)
    power.sort(axis=0)  # for few windows, several times quicker than np.median
    median = (power[(len(power) - 1) // 2] + power[len(power) // 2]) / 2
    return frequencies, median * 2 / (rate_hz * (taper**2).sum())


def band_amplitude(trace: NDArray[np.float64], rate_hz: float, low_hz: float, high_hz: float) -> float:
    """The typical RMS of `trace` within a band; 0 if that cannot be measured."""
    return amplitude_within(*power_spectrum(trace, rate_hz), low_hz, high_hz)


def amplitude_within(
    frequencies: NDArray[np.float64], density: NDArray[np.float64], low_hz: float, high_hz: float
) -> float:
    inside = (frequencies >= low_hz) & (frequencies <= high_hz)
    return float(np.sqrt(density[inside].sum() * frequencies[1])) if inside.any() else 0.0

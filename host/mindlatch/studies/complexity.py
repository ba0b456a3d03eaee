"""How long a window, and how high an order, the signal itself calls for."""

from collections.abc import Sequence

import numpy as np

from mindlatch._extras import library
from mindlatch.engines.reference_stages import burg
from mindlatch_export.front_end import RATE_HZ
from mindlatch_export.graph import Array

_BAND_HZ = (4, 44)
_LOWESS_SHARE = 0.3


def katz_dimension(curves: Array) -> Array:
    """Along the last axis, with distances taken in height alone, so that the units do not matter."""
    steps = curves.shape[-1] - 1
    length = np.abs(np.diff(curves)).sum(axis=-1)
    diameter = np.abs(curves - curves[..., :1]).max(axis=-1)
    return np.asarray(np.log(steps) / np.log(steps * diameter / length))


def live_segments(signal: Array, length: int) -> Array:
    """[segments, length]: each channel cut into consecutive pieces, without the flat ones."""
    segments = signal[:, : signal.shape[1] // length * length].reshape(-1, length)
    return np.asarray(segments[np.ptp(segments, axis=1) > 0])


def spectrum_dimensions(signal: Array, lengths: Sequence[int]) -> Array:
    """For each length, the mean Katz dimension of the segments' power spectra (Altahat, 6.5.4)."""
    means = []
    for length in lengths:
        frequencies = np.fft.rfftfreq(length, 1 / RATE_HZ)
        power = np.abs(np.fft.rfft(live_segments(signal, length) * np.hanning(length))) ** 2
        means.append(
            katz_dimension(power[:, (frequencies >= _BAND_HZ[0]) & (frequencies <= _BAND_HZ[1])]).mean()
        )
    return np.array(means)


def smoothed(values: Array, indices: Array) -> Array:
    """Robust LOWESS."""
    lowess = library("statsmodels.nonparametric.smoothers_lowess").lowess
    return np.asarray(lowess(values, indices, frac=_LOWESS_SHARE, it=5, return_sorted=False))


def end_of_growth(seconds: Array, slopes: Array) -> float:
    """The length at which a longer segment first adds no complexity, or else the longest."""
    stalled = np.flatnonzero(slopes <= 0)
    return float(seconds[stalled[0] if len(stalled) else -1])


def akaike(frames: Array, most: int) -> Array:
    """The mean AIC of Burg's models of `frames`, [frames, samples], for the orders 1 to `most`."""
    frames = frames - frames.mean(axis=1, keepdims=True)
    residual = frames.var(axis=1, keepdims=True) * np.cumprod(1 - burg(frames, most) ** 2, axis=1)
    return np.asarray((frames.shape[1] * np.log(residual)).mean(axis=0) + 2 * np.arange(1, most + 1))

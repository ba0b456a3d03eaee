"""Plain statistics of a window, and of its wavelet coefficients."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mindlatch.engines.reference_stages import Frames, measure
from mindlatch.methods.base import Feature
from mindlatch.methods.features import check_wavelet
from mindlatch.methods.settings import require, require_between
from mindlatch_export.graph import Array, Measure
from mindlatch_export.stages import TINY


@dataclass(frozen=True, kw_only=True, eq=False)
class Rms(Measure):
    """Per channel: the root mean square, in microvolts."""


@measure.register
def _rms(stage: Rms, frames: Frames) -> Array:
    return np.asarray(np.sqrt(np.mean(frames.microvolts**2, axis=-1)))


@dataclass(frozen=True, kw_only=True, eq=False)
class RmsFeature(Feature):
    """The root mean square of each channel (Altahat, 2.5.2)."""

    def measures(self, channel_count: int) -> tuple[Measure, ...]:
        return (Rms(),)


def _entropy(coefficients: Array, axis: int) -> Array:
    """Shannon's, of each coefficient's share of the energy."""
    shares = coefficients**2 / (np.sum(coefficients**2, axis=axis, keepdims=True) + TINY)
    return np.asarray(-np.sum(shares * np.log(shares + TINY), axis=axis))


_STATISTICS: dict[str, Callable[..., Array]] = {
    "sd": np.std,
    "max": np.max,
    "min": np.min,
    "mean": np.mean,
    "range": np.ptp,
    "entropy": _entropy,
}


@dataclass(frozen=True, kw_only=True, eq=False)
class WaveletStats(Measure):
    """Per channel, per band of the discrete wavelet transform from the lowest up: the `statistics`."""

    wavelet: str
    levels: int
    statistics: tuple[str, ...]


@measure.register
def _wavelet_stats(stage: WaveletStats, frames: Frames) -> Array:
    import pywt

    levels = min(stage.levels, pywt.dwt_max_level(frames.length, stage.wavelet))
    bands = pywt.wavedec(frames.microvolts, stage.wavelet, level=levels)
    return np.stack(
        [_STATISTICS[name](band, axis=-1) for band in bands for name in stage.statistics], axis=-1
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class WaveletStatsFeature(Feature):
    """The SD, extremes, mean, range and entropy of each wavelet band (Yang, 4.5 and 6.2).

    Unlike the paper: the entropy is Shannon's, of the coefficients' shares of the energy.
    """

    wavelet: str = "db4"
    levels: int = 4
    statistics: tuple[str, ...] = tuple(_STATISTICS)

    def __post_init__(self) -> None:
        check_wavelet(self.wavelet)
        require_between("levels", self.levels, 1, 8)
        known = bool(self.statistics) and set(self.statistics) <= _STATISTICS.keys()
        require(known, "statistics", self.statistics, f"one or more of {', '.join(_STATISTICS)}")

    def measures(self, channel_count: int) -> tuple[Measure, ...]:
        return (WaveletStats(**vars(self)),)

"""Wavelet de-noising (Yang, 4.2)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mindlatch.engines.reference_stages import denoise
from mindlatch.methods.features import check_wavelet
from mindlatch.methods.settings import require, require_between
from mindlatch_export.front_end import RATE_HZ
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array, Denoiser
from mindlatch_export.stages import MAD_TO_SD

# Thresholds grow with a signal's length, so an enrolment is de-noised in blocks as long as a probe.
_BLOCK = (DEFAULT_PROBE_SECONDS - 1) * RATE_HZ
_RULES = ("kaiser", "heuristic")
_HEURISTIC_SHARE = 0.05


@dataclass(frozen=True, kw_only=True, eq=False)
class WaveletDenoiser(Denoiser):
    """The kind of de-noiser that changes the bands of a discrete wavelet transform."""

    wavelet: str = "sym8"
    levels: int = 5

    def __post_init__(self) -> None:
        check_wavelet(self.wavelet)
        require_between("levels", self.levels, 1, 8)


@dataclass(frozen=True, kw_only=True, eq=False)
class Shrinkage(WaveletDenoiser):
    """Hard minimax thresholding of wavelet details (Yang, 4.2.1)."""

    per_level: bool = True


@dataclass(frozen=True, kw_only=True, eq=False)
class Mspca(WaveletDenoiser):
    """Multiscale PCA, which keeps what the channels share; one channel stays as it is (Yang, 4.2.2).

    Unlike the paper: components are kept by Kaiser's rule. One channel is left as it is.
    """

    rule: str = "kaiser"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.rule in _RULES, "rule", self.rule, " or ".join(_RULES))


@dataclass(frozen=True, kw_only=True, eq=False)
class Hybrid(Shrinkage, Mspca):
    """Shrinkage, then multiscale PCA (Yang, 4.2.3)."""


def _through_bands(
    stage: WaveletDenoiser, block: Array, change: Callable[[list[Array]], list[Array]]
) -> Array:
    import pywt

    levels = min(stage.levels, pywt.dwt_max_level(block.shape[1], stage.wavelet))
    bands = pywt.wavedec(block, stage.wavelet, level=levels)
    return np.asarray(pywt.waverec(change(bands), stage.wavelet)[:, : block.shape[1]])


def _blocks(microvolts: Array) -> list[Array]:
    return np.array_split(microvolts, max(1, round(microvolts.shape[1] / _BLOCK)), axis=1)


def minimax_threshold(count: int) -> float:
    """In standard deviations of the noise, by the usual fit to Donoho and Johnstone's table."""
    return 0.3936 + 0.1829 * math.log2(count) if count > 32 else 0.0


@denoise.register
def _shrinkage(stage: Shrinkage, microvolts: Array) -> Array:
    def shrink(bands: list[Array]) -> list[Array]:
        kept = bands[:1]
        for details in bands[1:]:
            # One threshold for all levels takes its noise from the finest.
            noisy = details if stage.per_level else bands[-1]
            noise = MAD_TO_SD * np.median(np.abs(noisy), axis=1, keepdims=True)
            kept.append(details * (np.abs(details) > noise * minimax_threshold(noisy.shape[1])))
        return kept

    return np.hstack([_through_bands(stage, block, shrink) for block in _blocks(microvolts)])


def principal_part(signal: Array, rule: str) -> Array:
    """[channels, samples] without its lesser components. The greatest always stays."""
    mean = signal.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh((signal - mean) @ (signal - mean).T)
    least = variances.mean() if rule == "kaiser" else _HEURISTIC_SHARE * variances.sum()
    kept = axes[:, variances >= min(least, variances[-1])]
    return np.asarray(kept @ kept.T @ (signal - mean) + mean)


@denoise.register
def _mspca(stage: Mspca, microvolts: Array) -> Array:
    def reduce(bands: list[Array]) -> list[Array]:
        return [principal_part(band, stage.rule) for band in bands]

    rebuilt = (_through_bands(stage, block, reduce) for block in _blocks(microvolts))
    return np.hstack([principal_part(block, stage.rule) for block in rebuilt])


@denoise.register
def _hybrid(stage: Hybrid, microvolts: Array) -> Array:
    return _mspca(stage, _shrinkage(stage, microvolts))

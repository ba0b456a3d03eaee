"""The papers' features that all three engines run."""

from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np

from mindlatch.methods.base import Feature
from mindlatch.methods.settings import require, require_between
from mindlatch_export.front_end import RATE_HZ
from mindlatch_export.graph import Array, Measure
from mindlatch_export.stages import (
    Autoregression,
    BandShare,
    PacketLogMagnitude,
    PacketVariance,
    Reflection,
    SpectralPeak,
)

_NYQUIST_HZ = RATE_HZ / 2
_MAX_ORDER = 16
_MAX_LEVELS = 5
_MAX_WAVELET_TAPS = 20

_BAND_PASS_TAPS = 41
# The share of the whole signal that passes beside the band. Without this floor at -26 dB, most of the
# spectrum is empty and an AR model of it describes rounding errors.
_BAND_PASS_LEAK = 0.05
_BAND_PASS_SKIRT_HZ = 3.0


def _low_pass(cutoff_hz: float, length: int) -> Array:
    taps = np.sinc((np.arange(length) - length // 2) * cutoff_hz / _NYQUIST_HZ) * np.hamming(length)
    return np.asarray(taps / taps.sum())


def _check_band(name: str, band: tuple[float, float]) -> None:
    require(0 < band[0] < band[1] <= _NYQUIST_HZ, name, band, f"[low, high] within 0 to {_NYQUIST_HZ:g} Hz")


@dataclass(frozen=True, kw_only=True, eq=False)
class PsdAr(Feature):
    """The alpha band's share, peak and autoregression (Nakamura et al., III-D).

    Unlike the paper: measured per window, then averaged. The peak power is a logarithm. The AR model is
    fitted at 64 Hz, and the rest of the spectrum passes at -26 dB: with nothing there, the model is ill-
    conditioned. So it sees a little beyond alpha.
    """

    gate_uv: ClassVar[float] = 50.0

    alpha_hz: tuple[float, float] = (8.0, 13.0)
    around_hz: tuple[float, float] = (4.0, 16.0)
    order: int = 10

    def __post_init__(self) -> None:
        _check_band("alpha_hz", self.alpha_hz)
        _check_band("around_hz", self.around_hz)
        inside = self.around_hz[0] <= self.alpha_hz[0] and self.alpha_hz[1] <= self.around_hz[1]
        require(inside, "alpha_hz", self.alpha_hz, f"a band inside around_hz, {list(self.around_hz)}")
        require_between("order", self.order, 1, _MAX_ORDER)

    def measures(self, channel_count: int) -> tuple[Measure, ...]:
        low, high = self.alpha_hz
        taps = _low_pass(high, _BAND_PASS_TAPS) - _low_pass(low, _BAND_PASS_TAPS)
        taps[_BAND_PASS_TAPS // 2] += _BAND_PASS_LEAK
        stride = 2 if high + _BAND_PASS_SKIRT_HZ <= _NYQUIST_HZ / 2 else 1
        return (
            BandShare(bands=(self.alpha_hz,), whole=self.around_hz),
            SpectralPeak(band=self.alpha_hz),
            Autoregression(order=self.order, taps=taps, stride=stride),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class PsdBands(Feature):
    """Each band's share of the power in all of them (Altahat, 4.5.2).

    Unlike the paper: the sixth bin, which would hold mains hum, is left out.
    """

    edges_hz: tuple[float, ...] = (4.0, 12.0, 20.0, 28.0, 36.0, 44.0)

    def __post_init__(self) -> None:
        edges = self.edges_hz
        ascending = all(0 < low < high <= _NYQUIST_HZ for low, high in pairwise(edges))
        wanted = f"three or more ascending frequencies within 0 to {_NYQUIST_HZ:g} Hz"
        require(len(edges) >= 3 and ascending, "edges_hz", edges, wanted)

    def measures(self, channel_count: int) -> tuple[Measure, ...]:
        edges = self.edges_hz
        return (BandShare(bands=tuple(pairwise(edges)), whole=(edges[0], edges[-1])),)


@dataclass(frozen=True, kw_only=True, eq=False)
class BurgReflection(Feature):
    """Burg's reflection coefficients at 64 Hz (La Rocca et al., 3).

    Unlike the paper: at 64 Hz, not 60. The 1 Hz high-pass and taking off the mean stand in for detrending.
    The sign is that of the partial autocorrelation.
    """

    order: int = 10

    def __post_init__(self) -> None:
        require_between("order", self.order, 1, _MAX_ORDER)

    def measures(self, channel_count: int) -> tuple[Measure, ...]:
        return (Reflection(order=self.order, taps=_low_pass(30.0, 15), stride=2),)


def check_wavelet(name: str) -> None:
    import pywt

    known = name in pywt.wavelist(kind="discrete") and pywt.Wavelet(name).dec_len <= _MAX_WAVELET_TAPS
    require(
        known, "wavelet", name, f"one of PyWavelets' with up to {_MAX_WAVELET_TAPS} taps, such as db4 or sym8"
    )


def lowest_nodes(counts: tuple[int, ...]) -> tuple[str, ...]:
    """The paths of the lowest `counts[0]` nodes of level 1, `counts[1]` of level 2, and so on."""
    # A high-pass branch mirrors the spectrum, so the order of frequency is that of the Gray code.
    return tuple(
        f"{index ^ index >> 1:0{level}b}".replace("0", "a").replace("1", "d")
        for level, count in enumerate(counts, 1)
        for index in range(count)
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class WaveletFeature(Feature):
    """A feature of wavelet packets. `nodes` is how many of each level count, from the lowest band up."""

    wavelet: str = "db4"
    nodes: tuple[int, ...] = (1, 3, 5)

    def __post_init__(self) -> None:
        check_wavelet(self.wavelet)
        possible = all(0 <= count <= 2**level for level, count in enumerate(self.nodes, 1))
        wanted = f"a count for each of up to {_MAX_LEVELS} levels, at most [2, 4, 8, 16, 32] and not all 0"
        require(possible and any(self.nodes) and len(self.nodes) <= _MAX_LEVELS, "nodes", self.nodes, wanted)

    def filters(self) -> tuple[Array, Array]:
        """The low and the high pass, in the order in which they are laid on samples."""
        import pywt

        wavelet = pywt.Wavelet(self.wavelet)
        return np.array(wavelet.dec_lo[::-1]), np.array(wavelet.dec_hi[::-1])


@dataclass(frozen=True, kw_only=True, eq=False)
class WaveletDct(WaveletFeature):
    """The first DCT coefficient of each wavelet packet's log magnitude (Yang, 6.2).

    Unlike the paper: divided by sqrt(N), which makes it the mean. 0.2 uV is added before the logarithm.
    """

    def measures(self, channel_count: int) -> tuple[Measure, ...]:
        low, high = self.filters()
        return (PacketLogMagnitude(low_pass=low, high_pass=high, nodes=lowest_nodes(self.nodes)),)


@dataclass(frozen=True, kw_only=True, eq=False)
class WaveletVar(WaveletFeature):
    """The variance of each wavelet packet (Yang, 8.4.1.1).

    Unlike the paper: a logarithm, so that it fits integers. For the thesis's five bands, set `nodes = [0,
    0, 5]`.
    """

    def measures(self, channel_count: int) -> tuple[Measure, ...]:
        low, high = self.filters()
        return (PacketVariance(low_pass=low, high_pass=high, nodes=lowest_nodes(self.nodes)),)


@dataclass(frozen=True, kw_only=True, eq=False)
class WaveletDiff(WaveletFeature):
    """The spread of each wavelet packet's first difference (Yang, 6.1).

    Unlike the paper: the log variance in place of the SD. For the thesis's twelve bands, set `nodes = [0,
    4, 8]`.
    """

    def measures(self, channel_count: int) -> tuple[Measure, ...]:
        low, high = self.filters()
        nodes = lowest_nodes(self.nodes)
        return (PacketVariance(low_pass=low, high_pass=high, nodes=nodes, differenced=True),)

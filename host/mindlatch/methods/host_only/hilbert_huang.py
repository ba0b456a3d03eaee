"""The Hilbert-Huang transform: empirical modes, and how strong and how fast each is."""

from dataclasses import dataclass

import numpy as np

from mindlatch._extras import library
from mindlatch.engines.reference_stages import Frames, measure
from mindlatch.methods.base import Feature
from mindlatch.methods.features import lowest_nodes
from mindlatch.methods.settings import require_between
from mindlatch_export.front_end import RATE_HZ
from mindlatch_export.graph import Array, Measure
from mindlatch_export.stages import MAD_TO_SD, MAGNITUDE_FLOOR_UV, TINY


@dataclass(frozen=True, kw_only=True, eq=False)
class Hht(Measure):
    """The log mean amplitude of every mode of every band of every channel, then the mean frequency of each.

    The frequency is weighted by the amplitude, as in the marginal spectrum.
    """

    bands: int
    modes: int
    trials: int
    sifts: int
    noise: float
    seed: int


def split_bands(trace: Array, count: int) -> list[Array]:
    """The lowest `count` quarters of the spectrum, each rebuilt from its wavelet packet."""
    import pywt

    whole, bands = pywt.WaveletPacket(trace, "db4"), []
    for node in lowest_nodes((0, count)):
        alone = pywt.WaveletPacket(None, "db4", maxlevel=2)
        alone[node] = whole[node].data
        bands.append(alone.reconstruct()[: len(trace)])
    return bands


def empirical_modes(stage: Hht, trace: Array) -> Array:
    """[modes, samples], fastest first, by ensemble EMD. Zeros stand for modes that the trace lacks."""
    # Blinks would inflate a plain standard deviation, and with it the noise in every other window.
    noise_uv = stage.noise * MAD_TO_SD * np.median(np.abs(trace))
    ensemble = library("PyEMD").EEMD(
        trials=stage.trials, noise_width=noise_uv / (np.ptp(trace) + TINY), parallel=False, FIXE=stage.sifts
    )
    ensemble.noise_seed(stage.seed)
    with np.errstate(divide="ignore", invalid="ignore"):
        modes = ensemble.eemd(trace, max_imf=stage.modes)[: stage.modes].reshape(-1, len(trace))
    return np.pad(modes, ((0, stage.modes - len(modes)), (0, 0)))


@measure.register
def _hht(stage: Hht, frames: Frames) -> Array:
    from scipy.signal import hilbert

    # The run is decomposed whole: the ends of a window would bend its modes.
    bands = (band for trace in frames.run for band in split_bands(trace, stage.bands))
    analytic = hilbert(np.concatenate([empirical_modes(stage, band) for band in bands]))
    amplitude = np.abs(analytic)
    frequency_hz = np.gradient(np.unwrap(np.angle(analytic)), axis=-1) * RATE_HZ / (2 * np.pi)
    mean_amplitude = frames.cut(amplitude).mean(axis=-1)
    mean_frequency_hz = frames.cut(amplitude * frequency_hz).mean(axis=-1) / (mean_amplitude + TINY)
    return np.hstack([np.log(mean_amplitude + MAGNITUDE_FLOOR_UV), mean_frequency_hz])


@dataclass(frozen=True, kw_only=True, eq=False)
class HhtFeature(Feature):
    """Instantaneous amplitude and frequency of ensemble empirical modes (Yang, 6.3).

    Unlike the paper: the thesis keeps nine modes of four bands; a 2 s window holds few, and the fourth band
    is filtered out. The whole run is decomposed, with 4 seeded trials. The amplitude is a logarithm. Slow,
    and needs the `papers` extra.
    """

    bands: int = 3
    modes: int = 3
    trials: int = 4
    sifts: int = 5
    noise: float = 0.2
    seed: int = 0

    def __post_init__(self) -> None:
        require_between("bands", self.bands, 1, 4)
        require_between("modes", self.modes, 1, 12)
        require_between("trials", self.trials, 1, 1000)
        require_between("sifts", self.sifts, 1, 100)
        require_between("noise", self.noise, 0, 2)
        require_between("seed", self.seed, 0, 2**31)

    def measures(self, channel_count: int) -> tuple[Measure, ...]:
        return (Hht(**vars(self)),)

"""The measures and steps that all three engines run. Features and scorers are made of these.

A spectrum is the one-sided periodogram of a window under a periodic Hann taper, in uV^2/Hz. A band
(low, high) holds the bins with low <= frequency < high. Logarithms are natural.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mindlatch_export.front_end import RATE_HZ
from mindlatch_export.graph import Array, Measure, Step

Bands = tuple[tuple[float, float], ...]

POWER_FLOOR = 1e-3  # uV^2/Hz, added before a logarithm: under any headset's noise, above rounding's
MAX_COHERENCE = 0.99
MAGNITUDE_FLOOR_UV = 0.2  # added to a wavelet coefficient's magnitude, which crosses zero
VARIANCE_FLOOR = 0.01  # uV^2
MAX_AR_COEFFICIENT = 30.0
MAX_SCALED = 8.0
MAD_TO_SD = 1.4826  # from the median magnitude of Gaussian noise to its standard deviation
TINY = 1e-30  # keeps 0 / 0 at 0


@lru_cache(maxsize=64)
def band_bins(bands: Bands, length: int) -> Array:
    """[bins, bands]: 1 where a band holds a bin of the spectrum of `length` samples, else 0."""
    frequencies = np.arange(length // 2 + 1)[:, None] * RATE_HZ / length
    low, high = np.array(bands).T
    return np.asarray((frequencies >= low) & (frequencies < high), dtype=float)


@dataclass(frozen=True, kw_only=True, eq=False)
class BandPower(Measure):
    """Per channel, per band: log(mean of the spectrum + POWER_FLOOR)."""

    bands: Bands


@dataclass(frozen=True, kw_only=True, eq=False)
class RelativePower(Measure):
    """Per channel, per band: its BandPower less the BandPower of the band `reference`."""

    bands: Bands
    reference: tuple[float, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class PairSpectrum(Measure):
    """Per pair of channels a < b: atanh(MAX_COHERENCE * coherence) per band, then the BandPower of a - b.

    The coherence is the band's mean real cross-spectrum over sqrt((Paa + POWER_FLOOR)(Pbb + POWER_FLOOR)).
    """

    bands: Bands


@dataclass(frozen=True, kw_only=True, eq=False)
class BandShare(Measure):
    """Per channel, per band: its sum of (spectrum + POWER_FLOOR) over that of `whole`, which holds it."""

    bands: Bands
    whole: tuple[float, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class SpectralPeak(Measure):
    """Per channel: log(the band's greatest bin + POWER_FLOOR), then its frequency less the band's low edge.

    Of equal bins the lowest is taken.
    """

    band: tuple[float, float]


def bands_of(stage: Measure) -> Bands:
    """The bands whose spectrum a measure needs, if any."""
    if isinstance(stage, SpectralPeak):
        return (stage.band,)
    if isinstance(stage, BandShare):
        return (*stage.bands, stage.whole)
    if isinstance(stage, RelativePower):
        return (*stage.bands, stage.reference)
    return stage.bands if isinstance(stage, BandPower | PairSpectrum) else ()


@dataclass(frozen=True, kw_only=True, eq=False)
class WaveShape(Measure):
    """Per channel, of the untapered window and then of its first difference: fullness, then lean.

    With u the n samples scaled to unit length, fullness is sum(|u|) / sqrt(n) and lean is sum(u |u|).
    """


@dataclass(frozen=True, kw_only=True, eq=False)
class Reflection(Measure):
    """Per channel: Burg's reflection coefficients, the first near +1 for a slow signal.

    The window first goes through the FIR `taps`, unpadded; every `stride`th output is kept, and their
    mean is taken off.
    """

    order: int
    taps: Array
    stride: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Autoregression(Measure):
    """Per channel: the a[i] of x[n] = a[1] x[n-1] + ... + a[order] x[n-order], by Burg's method.

    They come of the `Reflection` coefficients k of the same fields: at order m, a[i] loses k[m] a[m-i] and
    a[m] is k[m]. The results are clipped at MAX_AR_COEFFICIENT.
    """

    order: int
    taps: Array
    stride: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Packets(Measure):
    """The kind of measure that gives, per channel, one number for each of the wavelet packet `nodes`.

    A node is a path from the window such as "aad". Each "a" lays `low_pass` on the samples so far, and each
    "d" `high_pass`: output k is the sum of taps[j] * x[2k + j], wherever the taps lie wholly on samples.
    """

    low_pass: Array
    high_pass: Array
    nodes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class PacketLogMagnitude(Packets):
    """The mean of log(|coefficient| + MAGNITUDE_FLOOR_UV)."""


@dataclass(frozen=True, kw_only=True, eq=False)
class PacketVariance(Packets):
    """log(variance + VARIANCE_FLOOR) of the coefficients, or if `differenced` of their first differences.

    The variance is the mean square about the mean.
    """

    differenced: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Mean(Step):
    """The mean of the rows."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SoftMean(Step):
    """Per column: 2 log(mean of exp(value / 2) over the rows). Of log powers, it averages amplitudes."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Project(Step):
    """Per row: (row - centre) @ matrix."""

    centre: Array
    matrix: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Discriminant(Project):
    """A `Project` that scikit-learn fitted. `onnx` is the same map from skl2onnx, for the ONNX lowering."""

    onnx: bytes


@dataclass(frozen=True, kw_only=True, eq=False)
class Classifier(Step):
    """Per row: the last column of what the model `onnx` gives. This step alone does not run on a board."""

    onnx: bytes


@dataclass(frozen=True, kw_only=True, eq=False)
class Scale(Step):
    """Per row: (row - centre) * gain, clipped at MAX_SCALED."""

    centre: Array
    gain: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Cosine(Step):
    """Per row: its greatest cosine to a row of `references`. A row of zeros gives 0."""

    references: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class FencedCosine(Step):
    """Per row: the Cosine of its first values to `references`, less a penalty.

    The row has one more value for each of `limits`. The penalty is the most that one is over its limit,
    or 0.
    """

    references: Array
    limits: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Distance(Step):
    """Per row: minus its least Euclidean distance to a row of `references`."""

    references: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class FencedDistance(Step):
    """Per row: minus the least distance of its first values to a row of `references`, less a penalty.

    Each distance is in units of its reference's radius, in `radii`. The penalty is that of `FencedCosine`.
    """

    references: Array
    radii: Array
    limits: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class NearestValues(Step):
    """One number: minus the mean over the columns of each column's `count` least distances.

    A column's distances are the |a - b| from its value in every row to its value in every row of
    `references`. Each column of `references` ascends, and is at least `count` long.
    """

    references: Array
    count: int


@dataclass(frozen=True, kw_only=True, eq=False)
class MixtureRatio(Step):
    """Per row: its log-likelihood under the means `person`, less that under the means `background`.

    A log-likelihood is log(sum over m of exp(offsets[m] - |z|^2)), where z is (row - means[m]) * gains[m],
    clipped at MAX_SCALED.
    """

    offsets: Array  # [Gaussians]
    gains: Array  # [Gaussians, columns], as are the means
    background: Array
    person: Array

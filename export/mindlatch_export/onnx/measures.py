"""The measures in ONNX. Each maps [windows, channels, samples] to [windows, channels or pairs, numbers]."""

import math
from functools import cached_property, singledispatch
from itertools import accumulate, combinations

import numpy as np

from mindlatch_export.errors import ExportError
from mindlatch_export.front_end import RATE_HZ
from mindlatch_export.graph import Array, Measure, Stage
from mindlatch_export.onnx.builder import DOUBLE, Value, join
from mindlatch_export.onnx.filters import tap_matrix
from mindlatch_export.stages import (
    MAGNITUDE_FLOOR_UV,
    MAX_AR_COEFFICIENT,
    MAX_COHERENCE,
    POWER_FLOOR,
    TINY,
    VARIANCE_FLOOR,
    Autoregression,
    BandPower,
    Bands,
    BandShare,
    PacketLogMagnitude,
    Packets,
    PacketVariance,
    PairSpectrum,
    Reflection,
    RelativePower,
    SpectralPeak,
    WaveShape,
    band_bins,
)

# A square matrix is the quickest way through a short window, but would take gigabytes for a long one.
_LONGEST_BY_MATRIX = 512


def host_only(stage: Stage) -> ExportError:
    return ExportError(
        f"The stage {stage.name} cannot run in ONNX; use the numpy engine, "
        "or a recipe that `mindlatch recipes` lists for onnx."
    )


class Frames:
    """Windows of signal, with the spectrum that several measures share."""

    def __init__(self, microvolts: Value, channels: int, length: int) -> None:
        self.microvolts, self.channels, self.length = microvolts, channels, length

    @cached_property
    def spectrum(self) -> tuple[Value, Value]:
        """The real and the imaginary part, up to a sign."""
        constant, indices = self.microvolts.builder.constant, np.arange(float(self.length))
        taper = np.hanning(self.length + 1)[:-1]
        taper *= np.sqrt(2 / (RATE_HZ * taper @ taper))
        if self.length > _LONGEST_BY_MATRIX:
            parts = self.microvolts.then("Mul", taper).reshape(-1, self.length, 1).then("DFT", onesided=1)
            parts = parts.reshape(-1, self.channels, self.length // 2 + 1, 2)
            return parts.take(0, axis=3), parts.take(1, axis=3)
        angles = constant(indices[:, None]) * (indices[: self.length // 2 + 1] * 2 * math.pi / self.length)
        real, imaginary = (
            self.microvolts @ ((angles + phase).then("Sin") * taper[:, None]) for phase in (math.pi / 2, 0.0)
        )
        return real, imaginary

    @cached_property
    def density(self) -> Value:
        real, imaginary = self.spectrum
        return real * real + imaginary * imaginary

    def _members(self, bands: Bands) -> Value:
        return self.microvolts.builder.constant(band_bins(bands, self.length).astype(bool)).cast(DOUBLE)

    def band_sums(self, density: Value, bands: Bands) -> Value:
        return density @ self._members(bands)

    def band_means(self, density: Value, bands: Bands) -> Value:
        members = self._members(bands)
        return density @ (members / members.reduce("Sum", 0))


@singledispatch
def measure(stage: Measure, frames: Frames) -> Value:
    raise host_only(stage)


@measure.register
def _band_power(stage: BandPower, frames: Frames) -> Value:
    return (frames.band_means(frames.density, stage.bands) + POWER_FLOOR).log()


@measure.register
def _relative_power(stage: RelativePower, frames: Frames) -> Value:
    power = _band_power(BandPower(bands=(*stage.bands, stage.reference)), frames)
    return power.part(0, -1) - power.part(-1)


@measure.register
def _pair_spectrum(stage: PairSpectrum, frames: Frames) -> Value:
    first, second = np.array(list(combinations(range(frames.channels), 2)), dtype=np.int64).reshape(-1, 2).T
    power = frames.band_means(frames.density, stage.bands) + POWER_FLOOR
    real, imaginary = (part.take(first, axis=1) * part.take(second, axis=1) for part in frames.spectrum)
    cross = frames.band_means(real + imaginary, stage.bands)
    one, other = power.take(first, axis=1), power.take(second, axis=1)
    coherence = cross / (one * other).then("Sqrt") * MAX_COHERENCE
    atanh = ((coherence + 1.0) / (-coherence + 1.0)).log() * 0.5
    return join([atanh, (one + other - cross - cross - POWER_FLOOR).log()])


@measure.register
def _band_share(stage: BandShare, frames: Frames) -> Value:
    sums = frames.band_sums(frames.density + POWER_FLOOR, (*stage.bands, stage.whole))
    return sums.part(0, -1) / sums.part(-1)


@measure.register
def _spectral_peak(stage: SpectralPeak, frames: Frames) -> Value:
    bins = np.flatnonzero(band_bins((stage.band,), frames.length))
    density = frames.density.part(int(bins[0]), int(bins[-1]) + 1)
    above_edge_hz = density.builder.constant(bins * RATE_HZ / frames.length - stage.band[0])
    index = density.then("ArgMax", axis=-1)
    return join([(density.reduce("Max") + POWER_FLOOR).log(), above_edge_hz.take(index, axis=0)])


@measure.register
def _wave_shape(stage: WaveShape, frames: Frames) -> Value:
    window, shapes = frames.microvolts, []
    for signal, count in ((window, frames.length), (window.part(1) - window.part(0, -1), frames.length - 1)):
        length, magnitude = signal.norm() + TINY, signal.then("Abs")
        fullness = magnitude.reduce("Sum") / (length * math.sqrt(count))
        shapes += [fullness, (signal * magnitude).reduce("Sum") / (length * length)]
    return join(shapes)


def _correlate(signal: Value, length: int, taps: Array, stride: int) -> tuple[Value, int]:
    """Convolve `length` samples with `taps` at every `stride`th offset, and count the outputs."""
    indices = np.arange(0, length - len(taps) + 1, stride)
    if length <= _LONGEST_BY_MATRIX:
        return signal @ tap_matrix(signal.builder, taps, indices, length), len(indices)
    spans = signal.take(signal.builder.constant(indices[:, None]) + np.arange(len(taps)), axis=2)
    return spans.then("MatMul", taps[:, None]).reshape(0, 0, -1), len(indices)


def _burg(stage: Reflection | Autoregression, frames: Frames) -> list[Value]:
    signal, _ = _correlate(frames.microvolts, frames.length, stage.taps, stage.stride)
    forward = backward = signal - signal.reduce("Mean")
    coefficients: list[Value] = []
    for order in range(stage.order):
        if order:
            last = coefficients[-1]
            forward, backward = forward - last * backward, backward - last * forward
        forward, backward = forward.part(1), backward.part(0, -1)
        energy = (forward * forward + backward * backward).reduce("Sum")
        cross = (forward * backward).reduce("Sum")
        coefficients.append((cross + cross) / (energy + TINY))
    return coefficients


@measure.register
def _reflection(stage: Reflection, frames: Frames) -> Value:
    return join(_burg(stage, frames))


@measure.register
def _autoregression(stage: Autoregression, frames: Frames) -> Value:
    model, *later = _burg(stage, frames)
    for order, reflection in enumerate(later, 1):
        model = join([model - reflection * model.take(np.arange(order)[::-1], axis=-1), reflection])
    return model.clip(MAX_AR_COEFFICIENT)


def _packets(stage: Packets, frames: Frames) -> list[Value]:
    found = {"": (frames.microvolts, frames.length)}
    for node in stage.nodes:
        for path in accumulate(node):
            if path not in found:
                taps = stage.low_pass if path[-1] == "a" else stage.high_pass
                found[path] = _correlate(*found[path[:-1]], taps, 2)
    return [found[node][0] for node in stage.nodes]


@measure.register
def _packet_log_magnitude(stage: PacketLogMagnitude, frames: Frames) -> Value:
    nodes = _packets(stage, frames)
    return join([(node.then("Abs") + MAGNITUDE_FLOOR_UV).log().reduce("Mean") for node in nodes])


@measure.register
def _packet_variance(stage: PacketVariance, frames: Frames) -> Value:
    variances = []
    for node in _packets(stage, frames):
        values = node.part(1) - node.part(0, -1) if stage.differenced else node
        deviations = values - values.reduce("Mean")
        variances.append((deviations * deviations).reduce("Mean"))
    return (join(variances) + VARIANCE_FLOOR).log()

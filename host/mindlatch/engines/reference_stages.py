"""What each measure and step means, in floating point. The other engines are held to this."""

from functools import cached_property, singledispatch
from itertools import accumulate, combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mindlatch_export.front_end import RATE_HZ
from mindlatch_export.graph import Array, Denoiser, Measure, Selector, Step
from mindlatch_export.stages import (
    MAGNITUDE_FLOOR_UV,
    MAX_AR_COEFFICIENT,
    MAX_COHERENCE,
    MAX_SCALED,
    POWER_FLOOR,
    TINY,
    VARIANCE_FLOOR,
    Autoregression,
    BandPower,
    Bands,
    BandShare,
    Classifier,
    Cosine,
    Distance,
    FencedCosine,
    FencedDistance,
    Mean,
    MixtureRatio,
    NearestValues,
    PacketLogMagnitude,
    Packets,
    PacketVariance,
    PairSpectrum,
    Project,
    Reflection,
    RelativePower,
    Scale,
    SoftMean,
    SpectralPeak,
    WaveShape,
    band_bins,
)


class Frames:
    """Windows of signal, [windows, channels, samples], with the spectrum that several measures share.

    They were cut from `run`, [channels, samples], at `starts`: a measure may decompose that at one go.
    """

    def __init__(self, run: Array, starts: NDArray[np.intp], length: int) -> None:
        self.run, self.starts, self.length = run, starts, length
        self.microvolts = self.cut(run)

    def cut(self, signal: Array) -> Array:
        """The same windows of any signal [..., samples] that is as long as the run, with windows first."""
        return np.moveaxis(sliding_window_view(signal, self.length, axis=-1), -2, 0)[self.starts]

    @cached_property
    def spectrum(self) -> NDArray[np.complex128]:
        """Scaled so that its squared magnitude is in uV^2/Hz."""
        taper = np.hanning(self.length + 1)[:-1]
        return np.asarray(np.fft.rfft(self.microvolts * taper) * np.sqrt(2 / (RATE_HZ * taper @ taper)))

    @cached_property
    def density(self) -> Array:
        return np.asarray(self.spectrum.real**2 + self.spectrum.imag**2)

    def band_sums(self, density: Array, bands: Bands) -> Array:
        return density @ band_bins(bands, self.length)

    def band_means(self, density: Array, bands: Bands) -> Array:
        members = band_bins(bands, self.length)
        return np.asarray(density @ members / members.sum(axis=0))


@singledispatch
def denoise(stage: Denoiser, microvolts: Array) -> Array:
    raise NotImplementedError(stage.name)


@singledispatch
def measure(stage: Measure, frames: Frames) -> Array:
    """One result per window; its other axes are flattened into the window's row."""
    raise NotImplementedError(stage.name)


@singledispatch
def rate_windows(stage: Selector, frames: Frames) -> Array:
    """One number per window, for `select` to choose by."""
    raise NotImplementedError(stage.name)


@singledispatch
def select(stage: Selector, ratings: Array) -> NDArray[np.intp]:
    """The indices of the windows to keep."""
    raise NotImplementedError(stage.name)


@singledispatch
def apply(stage: Step, rows: Array) -> Array:
    raise NotImplementedError(stage.name)


@measure.register
def _band_power(stage: BandPower, frames: Frames) -> Array:
    return np.log(frames.band_means(frames.density, stage.bands) + POWER_FLOOR)


@measure.register
def _relative_power(stage: RelativePower, frames: Frames) -> Array:
    power = _band_power(BandPower(bands=(*stage.bands, stage.reference)), frames)
    return power[..., :-1] - power[..., -1:]


@measure.register
def _pair_spectrum(stage: PairSpectrum, frames: Frames) -> Array:
    spectrum = frames.spectrum
    first, second = np.array(list(combinations(range(spectrum.shape[1]), 2)), dtype=int).reshape(-1, 2).T
    power = frames.band_means(frames.density, stage.bands) + POWER_FLOOR
    cross = frames.band_means((spectrum[:, first] * spectrum[:, second].conj()).real, stage.bands)
    coherence = cross / np.sqrt(power[:, first] * power[:, second])
    difference = power[:, first] + power[:, second] - 2 * cross - POWER_FLOOR
    return np.concatenate([np.arctanh(MAX_COHERENCE * coherence), np.log(difference)], axis=-1)


@measure.register
def _band_share(stage: BandShare, frames: Frames) -> Array:
    sums = frames.band_sums(frames.density + POWER_FLOOR, (*stage.bands, stage.whole))
    return sums[..., :-1] / sums[..., -1:]


@measure.register
def _spectral_peak(stage: SpectralPeak, frames: Frames) -> Array:
    length = frames.length
    bins = np.flatnonzero(band_bins((stage.band,), length))
    density = frames.density[..., bins]
    above_edge_hz = bins[density.argmax(axis=-1)] * RATE_HZ / length - stage.band[0]
    return np.stack([np.log(density.max(axis=-1) + POWER_FLOOR), above_edge_hz], axis=-1)


@measure.register
def _wave_shape(stage: WaveShape, frames: Frames) -> Array:
    shapes = []
    for signal in (frames.microvolts, np.diff(frames.microvolts)):
        unit = unit_rows(signal)
        shapes += [np.abs(unit).sum(axis=-1) / np.sqrt(unit.shape[-1]), np.vecdot(unit, np.abs(unit))]
    return np.stack(shapes, axis=-1)


def burg(signal: Array, order: int) -> Array:
    """Reflection coefficients along the last axis."""
    forward = backward = signal
    coefficients = []
    for _ in range(order):
        forward, backward = forward[..., 1:], backward[..., :-1]
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
        coefficient = (2 * np.vecdot(forward, backward) / (energy + TINY))[..., None]
        forward, backward = forward - coefficient * backward, backward - coefficient * forward
        coefficients.append(coefficient)
    return np.concatenate(coefficients, axis=-1)


def correlate(signal: Array, taps: Array, stride: int) -> Array:
    """Lay `taps` on the last axis at every `stride`th offset where they lie wholly on samples."""
    return np.asarray(
        np.einsum("...j,j", sliding_window_view(signal, len(taps), axis=-1)[..., ::stride, :], taps)
    )


@measure.register(Reflection)
def _reflection(stage: Reflection | Autoregression, frames: Frames) -> Array:
    signal = correlate(frames.microvolts, stage.taps, stage.stride)
    return burg(signal - signal.mean(axis=-1, keepdims=True), stage.order)


@measure.register
def _autoregression(stage: Autoregression, frames: Frames) -> Array:
    coefficients = _reflection(stage, frames)
    for order in range(1, stage.order):
        so_far = coefficients[..., :order]
        so_far -= coefficients[..., order, None] * so_far[..., ::-1]
    return np.clip(coefficients, -MAX_AR_COEFFICIENT, MAX_AR_COEFFICIENT)


def packets(stage: Packets, microvolts: Array) -> list[Array]:
    """The coefficients of each of the stage's nodes."""
    found = {"": microvolts}
    for node in stage.nodes:
        for path in accumulate(node):
            if path not in found:
                taps = stage.low_pass if path[-1] == "a" else stage.high_pass
                found[path] = correlate(found[path[:-1]], taps, 2)
    return [found[node] for node in stage.nodes]


@measure.register
def _packet_log_magnitude(stage: PacketLogMagnitude, frames: Frames) -> Array:
    nodes = packets(stage, frames.microvolts)
    return np.stack([np.log(np.abs(node) + MAGNITUDE_FLOOR_UV).mean(axis=-1) for node in nodes], axis=-1)


@measure.register
def _packet_variance(stage: PacketVariance, frames: Frames) -> Array:
    variances = [
        np.diff(node, int(stage.differenced)).var(axis=-1) for node in packets(stage, frames.microvolts)
    ]
    return np.asarray(np.log(np.stack(variances, axis=-1) + VARIANCE_FLOOR))


@apply.register
def _mean(stage: Mean, rows: Array) -> Array:
    return np.asarray(rows.mean(axis=0, keepdims=True))


@apply.register
def _soft_mean(stage: SoftMean, rows: Array) -> Array:
    return np.asarray(2 * np.log(np.exp(rows / 2).mean(axis=0, keepdims=True)))


@apply.register
def _project(stage: Project, rows: Array) -> Array:
    return (rows - stage.centre) @ stage.matrix


@apply.register
def _classifier(stage: Classifier, rows: Array) -> Array:
    from mindlatch.engines.onnx_runtime import open_session

    session = open_session(stage.onnx)
    (entry,) = session.get_inputs()
    (columns,) = session.run(None, {entry.name: rows.astype("f4" if entry.type == "tensor(float)" else "f8")})
    return np.asarray(columns[:, -1:], dtype=float)


@apply.register
def _scale(stage: Scale, rows: Array) -> Array:
    return np.clip((rows - stage.centre) * stage.gain, -MAX_SCALED, MAX_SCALED)


def unit_rows(rows: Array) -> Array:
    return np.asarray(rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + TINY))


@apply.register
def _cosine(stage: Cosine, rows: Array) -> Array:
    return np.asarray((unit_rows(rows) @ unit_rows(stage.references).T).max(axis=1, keepdims=True))


def _penalty(values: Array, limits: Array) -> Array:
    return np.asarray((values - limits).max(axis=1, keepdims=True, initial=0))


@apply.register
def _fenced_cosine(stage: FencedCosine, rows: Array) -> Array:
    width = stage.references.shape[1]
    cosine = _cosine(Cosine(references=stage.references), rows[:, :width])
    return cosine - _penalty(rows[:, width:], stage.limits)


@apply.register
def _distance(stage: Distance, rows: Array) -> Array:
    return np.asarray(-np.linalg.norm(rows[:, None] - stage.references, axis=2).min(axis=1, keepdims=True))


@apply.register
def _fenced_distance(stage: FencedDistance, rows: Array) -> Array:
    width = stage.references.shape[1]
    distances = np.linalg.norm(rows[:, None, :width] - stage.references, axis=2) / stage.radii
    return np.asarray(-distances.min(axis=1, keepdims=True) - _penalty(rows[:, width:], stage.limits))


@apply.register
def _nearest_values(stage: NearestValues, rows: Array) -> Array:
    distances = np.abs(rows.T[:, :, None] - stage.references.T[:, None]).reshape(rows.shape[1], -1)
    return np.asarray(-np.partition(distances, stage.count - 1)[:, : stage.count].mean(keepdims=True))


def log_densities(rows: Array, offsets: Array, gains: Array, means: Array) -> Array:
    """[rows, Gaussians]: the terms of a `MixtureRatio`'s log-likelihood."""
    deviations = np.clip((rows[:, None] - means) * gains, -MAX_SCALED, MAX_SCALED)
    return np.asarray(offsets - np.vecdot(deviations, deviations))


@apply.register
def _mixture_ratio(stage: MixtureRatio, rows: Array) -> Array:
    person, background = (
        np.logaddexp.reduce(log_densities(rows, stage.offsets, stage.gains, means), axis=1, keepdims=True)
        for means in (stage.person, stage.background)
    )
    return np.asarray(person - background)

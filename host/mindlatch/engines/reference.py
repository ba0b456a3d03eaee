"""The numpy engine. Training and enrolment extract their features with it too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mindlatch.engines import reference_stages as stages
from mindlatch_export.front_end import RATE_HZ, FrontEnd
from mindlatch_export.graph import Array, Extractor, Graph, Step
from mindlatch_export.high_pass import Ringing

_BATCH_WINDOWS = 512  # bounds the memory that a long recording takes


@dataclass(frozen=True, kw_only=True, eq=False)
class Windows:
    """The features of a recording's windows, before the gate. Void windows are not among them."""

    features: Array  # [windows, features]
    peaks_uv: Array
    starts_s: Array  # when the signal that a window needs began, settling included
    ratings: Array  # the selector's; zeros where there is none

    def __len__(self) -> int:
        return len(self.features)

    def __getitem__(self, which: slice | NDArray[np.intp] | NDArray[np.bool_]) -> "Windows":
        return Windows(
            features=self.features[which],
            peaks_uv=self.peaks_uv[which],
            starts_s=self.starts_s[which],
            ratings=self.ratings[which],
        )

    def kept(self, extractor: Extractor) -> Array:
        """The features of the windows that pass the gate and the selector, in order of time."""
        passing = self.peaks_uv <= extractor.windowing.gate_uv
        passing[np.argsort(self.peaks_uv, kind="stable")[: extractor.windowing.always_kept(len(self))]] = True
        if extractor.selector is None or not passing.any():
            return self.features[passing]
        return self.features[passing][stages.select(extractor.selector, self.ratings[passing])]


def unbroken_runs(microvolts: NDArray[np.floating]) -> Iterator[tuple[int, int]]:
    """The start and stop of each segment with no gap."""
    present = np.isfinite(microvolts).all(axis=0)
    edges = np.flatnonzero(np.diff(present, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def _low_pass(front_end: FrontEnd, microvolts: Array) -> Array:
    """Works out only the outputs that are kept, as a sum over the phases of the decimation."""
    taps, stride = front_end.low_pass, front_end.decimation
    count = (microvolts.shape[1] - len(taps)) // stride + 1
    filtered = np.zeros((len(microvolts), count))
    for trace, total in zip(microvolts, filtered, strict=True):
        for phase in range(stride):
            total += np.correlate(trace[phase::stride], taps[phase::stride])[:count]
    return filtered


@lru_cache(maxsize=32)
def _high_pass_spectrum(front_end: FrontEnd) -> tuple[NDArray[np.complex128], int, int]:
    """The response's spectrum, the transform's size, and how many new samples each transform can take."""
    ringing = Ringing.of(front_end.high_pass)
    size = 1 << (2 * ringing.length).bit_length()
    return np.fft.rfft(ringing.response(ringing.length), size), size, size - ringing.length


def _high_pass(front_end: FrontEnd, signal: Array) -> Array:
    """By overlap and add. scipy's lfilter gives the same, but takes a second to import."""
    spectrum, size, hop = _high_pass_spectrum(front_end)
    filtered = np.zeros((len(signal), signal.shape[1] + size))
    for start in range(0, signal.shape[1], hop):
        block = np.fft.rfft(signal[:, start : start + hop], size)
        filtered[:, start : start + size] += np.fft.irfft(block * spectrum)
    return filtered[:, : signal.shape[1]]


def filter_run(front_end: FrontEnd, microvolts: Array) -> Array:
    """Bring one unbroken run, long enough to yield an output, to `RATE_HZ`."""
    signal = _low_pass(front_end, microvolts - microvolts[:, :1])
    signal = np.clip(_high_pass(front_end, signal - signal[:, :1]), -front_end.limit_uv, front_end.limit_uv)
    outputs = front_end.skip + np.arange(front_end.outputs(microvolts.shape[1]))
    indices, remainders = np.divmod(outputs * front_end.step.numerator, front_end.step.denominator)
    phases = remainders * len(front_end.interpolator) // front_end.step.denominator
    taps = enumerate(front_end.interpolator.T)
    return np.asarray(
        sum(signal.take(indices + offset, axis=1) * weights[phases] for offset, weights in taps)
    )


def _measure(extractor: Extractor, signal: Array, start_s: float) -> Windows:
    windowing, selector = extractor.windowing, extractor.selector
    peaks = sliding_window_view(np.abs(signal), windowing.length, axis=1)[:, :: windowing.hop].max(axis=2)
    live = np.flatnonzero(peaks.min(axis=0) >= windowing.flat_uv)
    if not len(live):
        return join_windows([])
    frames = stages.Frames(signal, live * windowing.hop, windowing.length)
    return Windows(
        features=np.hstack(
            [stages.measure(stage, frames).reshape(len(live), -1) for stage in extractor.measures]
        ),
        peaks_uv=peaks[:, live].max(axis=0),
        starts_s=start_s + frames.starts / RATE_HZ,
        ratings=np.zeros(len(live)) if selector is None else stages.rate_windows(selector, frames),
    )


def join_windows(parts: Sequence[Windows]) -> Windows:
    """The windows of all the parts, in order. Each keeps the start that it has in its own part."""
    parts = [part for part in parts if len(part)]
    if not parts:
        return Windows(
            features=np.empty((0, 0)), peaks_uv=np.empty(0), starts_s=np.empty(0), ratings=np.empty(0)
        )
    return Windows(
        features=np.concatenate([part.features for part in parts]),
        peaks_uv=np.concatenate([part.peaks_uv for part in parts]),
        starts_s=np.concatenate([part.starts_s for part in parts]),
        ratings=np.concatenate([part.ratings for part in parts]),
    )


def extract(extractor: Extractor, microvolts: Array, rate_hz: float) -> Windows:
    """Measure every window of `microvolts`, [inputs, samples]. NaN is a gap, and no window spans one."""
    front_end, windowing = extractor.front_end(rate_hz), extractor.windowing
    parts = []
    for start, stop in unbroken_runs(microvolts):
        if not windowing.count(front_end.outputs(stop - start)):
            continue
        signal = filter_run(front_end, extractor.montage.weights @ microvolts[:, start:stop])
        for denoiser in extractor.denoisers:
            signal = stages.denoise(denoiser, signal)
        span = (_BATCH_WINDOWS - 1) * windowing.hop + windowing.length
        for first in range(0, signal.shape[1] - windowing.length + 1, _BATCH_WINDOWS * windowing.hop):
            parts.append(
                _measure(extractor, signal[:, first : first + span], start / rate_hz + first / RATE_HZ)
            )
    return join_windows(parts)


def score_rows(steps: Sequence[Step], rows: Array) -> float:
    """Score one probe's kept windows."""
    for step in steps:
        rows = stages.apply(step, rows)
    return float(rows.item())


def single_precision(microvolts: Array) -> NDArray[np.float32]:
    """A probe as an ONNX file takes it. What single precision cannot hold becomes a gap.

    Rounding is well under any headset's step, but beside a large offset it shows in a score's fourth digit.
    Both engines start from the same numbers, so that they agree on a score near zero too.
    """
    with np.errstate(over="ignore"):
        return microvolts.astype(np.float32)


class ReferenceMatcher:
    def __init__(self, graphs: Sequence[Graph], headset: str | None = None) -> None:
        self._graphs = graphs

    def __call__(self, microvolts: Array) -> Array:
        extractor, rate_hz = self._graphs[0].extractor, self._graphs[0].rate_hz
        microvolts = single_precision(microvolts).astype(float)
        windows = extract(extractor, microvolts, rate_hz)
        if len(windows) < extractor.windows_needed(int(np.isfinite(microvolts).all(axis=0).sum()), rate_hz):
            return np.full(len(self._graphs), np.nan)
        rows = windows.kept(extractor)
        return np.array([score_rows(graph.steps, rows) for graph in self._graphs])

"""Whole ONNX models: the file that is exported, and its two halves, which the onnx engine runs."""

import math
from collections.abc import Sequence

import numpy as np

from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Extractor, Graph, Step, Windowing
from mindlatch_export.onnx.builder import DOUBLE, FLOAT, INT64, Builder, Value, join
from mindlatch_export.onnx.filters import count_outputs, cut, filter_run, pad
from mindlatch_export.onnx.measures import Frames, host_only, measure
from mindlatch_export.onnx.steps import apply

_LARGEST_UV = 1e30

# The host refuses a recording with a dead channel by the same rules, before any engine runs.
_FLAT_SAMPLES = 64
_MOST_REPEATED_SHARE = 0.7

_DESCRIPTION = (
    "Verifies one person by their EEG. eeg: raw microvolts, a row for each of the metadata's channels, at "
    "its rate_hz, 10 s or more. score: a match if at or above the metadata's threshold; NaN if the signal is "
    "refused. This file is health data."
)


def _count(truths: Value) -> Value:
    return truths.cast(INT64).reduce("Sum")


def _windows(microvolts: Value, extractor: Extractor, rate_hz: float) -> tuple[Value, Value]:
    """The features of each window of one run, and its peak, which is infinite if the window is invalid.

    A run that is too short for a window gives an invalid one.
    """
    for stage in (*extractor.denoisers, extractor.selector):
        if stage is not None:
            raise host_only(stage)
    builder, front_end, windowing = microvolts.builder, extractor.front_end(rate_hz), extractor.windowing
    signal = filter_run(builder.constant(extractor.montage.weights.astype(float)) @ microvolts, front_end)
    spare = count_outputs(microvolts.size(1), front_end) - windowing.length
    windows = cut(signal, windowing.hop, windowing.length).part(
        0, spare.then("Max", 0) / windowing.hop + 1, axis=1
    )
    frames = Frames(
        windows.then("Transpose", perm=[1, 0, 2]), len(extractor.montage.channels), windowing.length
    )
    features = join([measure(stage, frames).then("Flatten") for stage in extractor.measures])
    peaks = frames.microvolts.then("Abs").reduce("Max", keep=False)
    live = (peaks.reduce("Min", keep=False) >= float(windowing.flat_uv)) & (spare >= 0)
    return features, live.then("Where", peaks.reduce("Max", keep=False), math.inf)


def _gate(features: Value, peaks_uv: Value, windowing: Windowing) -> Value:
    """The rows that are kept. There is always one, so that no operator meets an empty tensor."""
    third = ((_count(peaks_uv <= _LARGEST_UV) + 2) / 3).then("Max", 1)
    _, quietest = features.builder.node("TopK", peaks_uv, third, outputs=2, largest=0)
    passing = (peaks_uv <= min(float(windowing.gate_uv), _LARGEST_UV)).then(
        "ScatterElements", quietest, quietest >= 0
    )
    return features.then("Compress", passing, axis=0)


def _score(steps: Sequence[Step], rows: Value) -> Value:
    for step in steps:
        rows = apply(step, rows)
    return rows.reshape(1)


def _never_mostly(truths: Value) -> Value:
    """No row is true in more than half of its columns."""
    return _count(truths).reduce("Max", 0, keep=False) * 2 <= truths.size(1)


def _share(mask: Value) -> Value:
    return mask.cast(DOUBLE).reduce("Mean")


def _all_alive(microvolts: Value) -> Value:
    """No channel is mostly flat, mostly clipped at its lowest or highest value, or mostly repeats."""
    whole_blocks = microvolts.size(1) / _FLAT_SAMPLES * _FLAT_SAMPLES
    blocks = microvolts.part(0, whole_blocks).reshape(0, -1, _FLAT_SAMPLES)
    still = blocks.reduce("Max", keep=False) <= blocks.reduce("Min", keep=False)
    same = pad(microvolts.part(1).then("Equal", microvolts.part(0, -1)).cast(INT64), 1, 1) >= 1
    at_limit = (microvolts <= microvolts.reduce("Min")) | (microvolts >= microvolts.reduce("Max"))
    clipped = at_limit & (same.part(1) | same.part(0, -1))
    repeated = _share(same.part(1)) - _share(clipped) - _share(still)
    is_smooth = repeated.reduce("Max", axis=0, keep=False) <= _MOST_REPEATED_SHARE
    return _never_mostly(still) & _never_mostly(clipped) & is_smooth


def lower_onnx(graph: Graph) -> bytes:
    """Build the exported model, from raw microvolts to a score.

    Args:
        graph: One person's template, for one sample rate.

    Returns:
        The serialised model. Its input `eeg` is float32 [channels, samples]. Its output `score` is NaN for
        under 10 s, for a sample that is NaN or infinite, and for a flat, railed or stepped channel.

    Raises:
        ExportError: ONNX cannot run one of the stages, which the message names.
    """
    builder, extractor = Builder(), graph.extractor
    eeg = builder.input("eeg", FLOAT, [len(extractor.montage.inputs), "samples"])
    least = math.floor(DEFAULT_PROBE_SECONDS * graph.rate_hz)
    microvolts = pad(eeg, 0, (-eeg.size(1) + least).then("Max", 0)).cast(DOUBLE)
    finite = microvolts.then("Abs") <= _LARGEST_UV
    microvolts = finite.then("Where", microvolts, 0.0)

    features, peaks_uv = _windows(microvolts, extractor, graph.rate_hz)
    score = _score(graph.steps, _gate(features, peaks_uv, extractor.windowing))

    needed = (peaks_uv.size(0) / 2).then("Max", 1)
    whole = (eeg.size(1) >= least) & (_count(finite.then("Not").reshape(-1)) <= 0)
    usable = whole & _all_alive(microvolts) & (_count(peaks_uv <= _LARGEST_UV) >= needed)
    builder.output("score", usable.then("Where", score, math.nan).cast(FLOAT), FLOAT, [1])
    metadata = {
        "rate_hz": np.format_float_positional(float(graph.rate_hz), trim="-"),
        "channels": ",".join(extractor.montage.inputs),
        "threshold": repr(float(graph.threshold())),
        "calibrated": str(graph.calibrated).lower(),
    }
    return builder.finish(description=_DESCRIPTION, metadata=metadata)


def lower_windows(extractor: Extractor, rate_hz: float) -> bytes:
    """Build the first half of the model, which extracts the features of each window.

    Args:
        extractor: The front end and the features.
        rate_hz: The sample rate of the input.

    Returns:
        The serialised model. Its input `eeg` is a run of signal with no gap, a window long at least. Its
        outputs are `features` and each window's amplitude `peaks_uv`, which is infinite for a flat window.

    Raises:
        ExportError: ONNX cannot run one of the stages, which the message names.
    """
    builder = Builder()
    eeg = builder.input("eeg", FLOAT, [len(extractor.montage.inputs), "samples"])
    features, peaks_uv = _windows(eeg.cast(DOUBLE), extractor, rate_hz)
    builder.output("features", features, DOUBLE, ["windows", "numbers"])
    builder.output("peaks_uv", peaks_uv, DOUBLE, ["windows"])
    return builder.finish()


def lower_scores(graphs: Sequence[Graph]) -> bytes:
    """Build the second half of the model, which scores one probe's features against several templates.

    Args:
        graphs: The templates, which must share an extractor.

    Returns:
        The serialised model, from the outputs of `lower_windows` to `scores`, one for each of `graphs`.

    Raises:
        ExportError: ONNX cannot run one of the stages, which the message names.
    """
    builder = Builder()
    features = builder.input("features", DOUBLE, ["windows", "numbers"])
    rows = _gate(features, builder.input("peaks_uv", DOUBLE, ["windows"]), graphs[0].extractor.windowing)
    builder.output("scores", join([_score(graph.steps, rows) for graph in graphs]), DOUBLE, [len(graphs)])
    return builder.finish()

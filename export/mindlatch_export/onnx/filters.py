"""The front end in ONNX.

Runtimes convolve in single precision only, which tens of millivolts of offset and hum would defeat. So each
filter is a matrix that maps one block of samples to one block of outputs. The graph works these matrices
out from their taps, which keeps the file small; a runtime does so once, as it loads.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mindlatch_export.front_end import FrontEnd
from mindlatch_export.graph import Array
from mindlatch_export.high_pass import Ringing
from mindlatch_export.onnx.builder import Builder, Value, join

_BLOCK = 32  # outputs


def pad(signal: Value, before: int, after: Value | int) -> Value:
    """Zeros at each end of [channels, samples]."""
    constant = signal.builder.constant
    last = after if isinstance(after, Value) else constant([after])
    return signal.then("Pad", join([constant([0, before, 0]), last]))


def cut(signal: Value, hop: int, length: int) -> Value:
    """[channels, blocks, length]: a block from every `hop`th sample and one more, with zeros past the end."""
    hops = math.ceil(length / hop)
    blocks = signal.size(1) / hop + 1
    rows = pad(signal, 0, (blocks + (hops - 1)) * hop - signal.size(1)).reshape(0, -1, hop)
    if hops > 1:
        rows = rows.take(blocks.count_up().reshape(-1, 1) + np.arange(hops), axis=1).reshape(0, 0, -1)
    return rows if hops * hop == length else rows.part(0, length)


def tap_matrix(
    builder: Builder, taps: Array, indices: NDArray[np.int64], height: int, rows: NDArray[np.int64] | int = 0
) -> Value:
    """Column k holds row `rows[k]` of `taps` from `indices[k]` down, and zeros elsewhere."""
    table = np.pad(np.atleast_2d(taps), ((0, 0), (1, 1)))
    offsets = builder.constant(height).count_up().reshape(-1, 1) - (indices - 1)
    return builder.constant(table.ravel()).take(
        offsets.then("Clip", 0, table.shape[1] - 1) + rows * table.shape[1], axis=0
    )


def _lay(
    signal: Value, taps: Array, indices: NDArray[np.int64], hop: int, rows: NDArray[np.int64] | int
) -> Value:
    height = int(indices[-1]) + taps.shape[-1]
    return (cut(signal, hop, height) @ tap_matrix(signal.builder, taps, indices, height, rows)).reshape(0, -1)


def _high_pass(signal: Value, section: Array) -> Value:
    """Each block's response from rest, plus the response to the state left by earlier blocks."""
    ringing, indices = Ringing.of(section), np.arange(2 * _BLOCK)
    size = len(indices)
    blocks = cut(signal, size, size)
    from_rest = blocks @ tap_matrix(signal.builder, ringing.response(size)[::-1], indices - size + 1, size)

    # The filter's state after a block is one complex number.
    decay = ringing.pole ** (size - indices)
    left = (blocks @ np.stack([decay.real, decay.imag], axis=1)).reshape(0, -1)
    ages = size * np.arange(math.ceil(ringing.length / size))[::-1]
    aged = ringing.pole**ages
    summing = np.stack([[aged.real, aged.imag], [-aged.imag, aged.real]]).transpose(2, 0, 1).reshape(-1, 2)
    states = (cut(pad(left, len(summing), 0), 2, len(summing)) @ summing).part(0, blocks.size(1), axis=1)
    onward = ringing.residue * ringing.pole**indices
    carried: Value = states @ np.stack([onward.real, -onward.imag])
    return (from_rest + carried).reshape(0, -1)


def _resample(signal: Value, front_end: FrontEnd) -> Value:
    step, interpolator = front_end.step, front_end.interpolator
    if step == 1 and interpolator.size == 1:
        return signal
    periods = math.ceil(_BLOCK / step.denominator)
    indices, remainders = np.divmod(np.arange(periods * step.denominator) * step.numerator, step.denominator)
    phases = remainders * len(interpolator) // step.denominator
    return _lay(signal, interpolator, indices, periods * step.numerator, phases)


def filter_run(microvolts: Value, front_end: FrontEnd) -> Value:
    """The run at `RATE_HZ`. Only the first `count_outputs` samples mean anything."""
    decimation = front_end.decimation
    signal = microvolts - microvolts.part(0, 1)
    signal = _lay(signal, front_end.low_pass, np.arange(_BLOCK) * decimation, _BLOCK * decimation, 0)
    signal = _high_pass(signal - signal.part(0, 1), front_end.high_pass).clip(front_end.limit_uv)
    return _resample(signal, front_end).part(front_end.skip)


def count_outputs(samples: Value, front_end: FrontEnd) -> Value:
    """`FrontEnd.outputs`, for a run that is long enough to yield any."""
    step = front_end.step
    filtered = (samples - len(front_end.low_pass)) / front_end.decimation + 1
    indices = filtered - (len(front_end.interpolator.T) - 1)
    return (indices * step.denominator + (step.numerator - 1)) / step.numerator - front_end.skip

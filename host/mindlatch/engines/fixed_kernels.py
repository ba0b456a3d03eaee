"""The board's longest loops in numpy, so that a corpus takes a minute and not an hour.

They stand to the viper kernels as the Thumb ones do: the integers are the same, which the tests show.
"""

from array import array
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mindlatch_edge.signal import kernels
from mindlatch_edge.signal.kernels.arithmetic import arithmetic
from mindlatch_edge.signal.kernels.energy import energy
from mindlatch_export.tables.assembler import B_IN_TABLE, INSTRUCTION_WORDS, Opcode

if TYPE_CHECKING:
    Numbers = array[int]
else:
    Numbers = array

_FEW = 12  # elements for which a loop beats numpy's overhead
_MANY = 60
_UFUNCS = {
    Opcode.ADD: np.add,
    Opcode.SUBTRACT: np.subtract,
    Opcode.LEAST: np.minimum,
    Opcode.GREATEST: np.maximum,
    Opcode.PEAK: np.maximum,
}


def _view(numbers: Numbers, rows: int, count: int, start: int, row_step: int, step: int) -> NDArray[np.int32]:
    size = numbers.itemsize
    return np.ndarray((rows, count), numbers.typecode, numbers, start * size, (row_step * size, step * size))


def _arithmetic(registers: Numbers, words: Numbers, code: Numbers, at: int) -> None:
    word, rows, count, p, q, *operands = code[at : at + INSTRUCTION_WORDS]
    if rows * count < _FEW:
        arithmetic(registers, words, code, at)
        return
    opcode = word % B_IN_TABLE
    out = _view(registers, rows, count, *operands[:3])
    a = _view(registers, rows, count, *operands[3:6])
    b = _view(words if word & B_IN_TABLE else registers, rows, count, *operands[6:])
    if opcode == Opcode.MULTIPLY:
        out[:] = np.multiply(a, b, dtype=np.int64) >> p + q
        return
    if q:
        b = b.astype(np.int32) << q
    if opcode == Opcode.COPY:
        out[:] = b
    elif opcode == Opcode.CLIP:
        out[:] = np.minimum(np.maximum(a, -b), b)
    else:
        ufunc = _UFUNCS[Opcode(opcode)]
        b = np.abs(b) if opcode == Opcode.PEAK else b
        if operands[2]:
            ufunc(a, b, out=out)
        else:
            out[:, 0] = ufunc(a[:, 0], ufunc.reduce(b, axis=1))


def _weigh(registers: Numbers, words: Numbers, code: Numbers, at: int) -> None:
    _, rows, count, p, q, out, out_step, _, a, a_step, _, b, b_step, _ = code[at : at + INSTRUCTION_WORDS]
    samples, weights = _view(registers, rows, count, a, a_step, 1), _view(words, rows, count, b, b_step, 1)
    _view(registers, 1, rows, out, 0, out_step)[0] = np.vecdot(samples, weights, dtype=np.int64) >> p + q


def _low_pass(registers: Numbers, words: Numbers, code: Numbers, at: int) -> None:
    _, rows, count, _, q, out, _, _, a, a_step, _, b, _, _ = code[at : at + INSTRUCTION_WORDS]
    half = (count + 1) // 2
    samples = _view(registers, rows, count, a, a_step, 1)
    pairs = samples[:, :half] + samples[:, : -half - 1 : -1]
    _view(registers, 1, rows, out, 0, 1)[0] = (
        np.vecdot(pairs, _view(words, 1, half, b, 0, 1), dtype=np.int64) >> 12 + q
    )


def _nearest(registers: Numbers, words: Numbers, code: Numbers, at: int) -> None:
    _, rows, count, p, q, out, out_step, _, a, a_step, _, b, b_step, _ = code[at : at + INSTRUCTION_WORDS]
    least = _view(registers, rows, p, out, out_step, 1)
    references = _view(words, rows, count, b, b_step, 1).astype(np.int32) << q
    distances = np.abs(_view(registers, rows, 1, a, a_step, 0) - references) - 2**29
    least[:] = np.sort(np.concatenate([least, distances], axis=1))[:, :p]


def _bit_lengths(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.asarray(np.frexp(numbers)[1], dtype=np.int64)


def _energy(registers: Numbers, words: Numbers, code: Numbers, at: int) -> None:
    word, rows, count, _, q, *operands = code[at : at + INSTRUCTION_WORDS]
    if word % B_IN_TABLE == Opcode.UNIT or rows * count < _MANY:
        energy(registers, words, code, at)
        return
    floors = _view(words, rows, 1, *operands[6:]).astype(np.int64) << q
    terms = np.concatenate([_view(registers, rows, count, *operands[3:6]), floors], axis=1)
    up = 31 - _bit_lengths((terms ^ terms >> 31).max(axis=1) | 1)
    spare = (count.bit_length() + 1) // 2 * 2
    total = np.maximum((((terms << up[:, None] >> 15) + 1 >> 1) ** 2 >> spare).sum(axis=1), 1)
    lengths = _bit_lengths(total)
    x = total << 31 - lengths >> 15 & 0x7FFF
    y = np.zeros_like(x)
    for coefficient in (2108, -8917, 18971, -32237, 65503):
        y = (y + coefficient) * x >> 15
    _view(registers, rows, 1, *operands[:3])[:, 0] = y + 2 + (31 + spare - 2 * up + lengths) * 45426


def _fourier(registers: Numbers, words: Numbers, code: Numbers, at: int) -> None:
    _, _, count, p, _, out, _, _, a, _, _, b, _, _ = code[at : at + INSTRUCTION_WORDS]
    # Row r holds the transform of every 2**k-th sample from r on, so no bits need mirroring.
    real = _view(registers, count, 1, a, 1, 0).astype(np.int64)
    imaginary = np.zeros_like(real)
    twiddles = _view(words, 2, count // 2, b, 1, 2).astype(np.int64)
    for stage in range(p):
        half = count >> stage + 1
        cos, sin = twiddles[:, ::half]
        u = real[half:] * cos + imaginary[half:] * sin >> 15
        v = real[half:] * sin - imaginary[half:] * cos >> 15
        real = np.concatenate([real[:half] - u, real[:half] + u], axis=1)
        imaginary = np.concatenate([imaginary[:half] + v, imaginary[:half] - v], axis=1)
    _view(registers, 2, count, out, 1, 2)[:] = np.concatenate([real, imaginary])


_KERNELS = {
    "arithmetic": _arithmetic,
    "energy": _energy,
    "fourier": _fourier,
    "low_pass": _low_pass,
    "nearest": _nearest,
    "weigh": _weigh,
}


def load(name: str) -> "kernels.Kernel":
    """For `Tables`, and only for tables from the exporter, whose ranges are known to hold."""
    return _KERNELS.get(name) or kernels.load(name)

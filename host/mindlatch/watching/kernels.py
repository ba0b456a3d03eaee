"""The board's kernels for a watch, in numpy. The integers are the same, which the tests show."""

from array import array

import numpy as np
from numpy.typing import NDArray

_LARGEST_WORD = 32767
_LARGEST_OFFSET = 16383
_LARGEST_Z_Q8 = 1024


def _view(numbers: "array[int]") -> NDArray[np.int32]:
    return np.frombuffer(numbers, numbers.typecode)


def _rows(history: "array[int]", width: int, slots: bytes) -> NDArray[np.int64]:
    return _view(history).reshape(-1, width).take(np.frombuffer(slots, np.uint8), axis=0).astype(np.int64)


def _within(values: NDArray[np.integer], limit: int) -> NDArray[np.int64]:
    return np.asarray(np.minimum(np.maximum(values, -limit), limit))


def keep(history: "array[int]", at: int, row_q16: "array[int]", columns: "array[int]", count: int) -> None:
    row, (first, second, _) = _view(row_q16) >> 6, _view(columns).reshape(count, 3).T
    _view(history)[at : at + count] = _within(row[first] - row[second] * (second != first), _LARGEST_WORD)


def project(
    history: "array[int]",
    at: int,
    row_q16: "array[int]",
    features: int,
    projection: "array[int]",
    axes: int,
    shift: int,
) -> None:
    words = _view(projection).reshape(-1, features)
    offsets = _within((_view(row_q16)[:features] >> 6) - words[0], _LARGEST_OFFSET)
    totals = (offsets * words[1:] + 512 >> 10).sum(axis=1)
    _view(history)[at : at + axes] = _within(totals >> shift, _LARGEST_WORD)


def describe(
    history: "array[int]", width: int, slots: bytes, rows: int, means: "array[int]", spreads: "array[int]"
) -> None:
    values = _rows(history, width, slots)
    _view(means)[:] = centre = (values.sum(axis=0) + (rows >> 1)) // rows
    _view(spreads)[:] = np.abs(values - centre).sum(axis=0)


def covary(
    history: "array[int]",
    width: int,
    slots: bytes,
    rows: int,
    means: "array[int]",
    count: int,
    vectors: "array[int]",
) -> None:
    gains, direction, product, _ = _view(vectors).reshape(4, count)
    deviations = _rows(history, width, slots)[:, :count] - _view(means)[:count]
    z = _within(deviations * gains + 512 >> 10, _LARGEST_Z_Q8)
    along = z @ direction + 512 >> 10
    product += (along[:, None] * z + 32 >> 6).sum(axis=0)

"""The board's kernels for a watch, in numpy. The integers are the same, which the tests show."""

from array import array

import numpy as np
from numpy.typing import NDArray

_LARGEST_WORD = 32767
_LARGEST_OFFSET = 16383
_LARGEST_Z_Q8 = 1024


def _view(numbers: "array[int] | memoryview") -> NDArray[np.int32]:
    return np.asarray(memoryview(numbers))


def _stacked(span: "list[array[int]]") -> NDArray[np.int64]:
    return np.frombuffer(b"".join(span), np.int16).reshape(len(span), -1).astype(np.int64)


def _within(values: NDArray[np.integer], limit: int) -> NDArray[np.int64]:
    return np.asarray(np.minimum(np.maximum(values, -limit), limit))


def keep(words: "array[int]", row_q16: "array[int]", columns: "array[int]", count: int) -> None:
    row, (first, second, _) = _view(row_q16) >> 6, _view(columns).reshape(count, 3).T
    _view(words)[:count] = _within(row[first] - row[second] * (second != first), _LARGEST_WORD)


def project(
    words: "array[int]",
    at: int,
    row_q16: "array[int]",
    features: int,
    projection: "array[int]",
    axes: int,
    shift: int,
) -> None:
    weights = _view(projection).reshape(-1, features)
    offsets = _within((_view(row_q16)[:features] >> 6) - weights[0], _LARGEST_OFFSET)
    totals = (offsets * weights[1:] + 512 >> 10).sum(axis=1)
    _view(words)[at : at + axes] = _within(totals >> shift, _LARGEST_WORD)


def describe(span: "list[array[int]]", rows: int, width: int, means: memoryview, spreads: memoryview) -> None:
    values = _stacked(span)
    _view(means)[:] = centre = (values.sum(axis=0) + (rows >> 1)) // rows
    _view(spreads)[:] = np.abs(values - centre).sum(axis=0)


def covary(span: "list[array[int]]", rows: int, means: memoryview, count: int, vectors: memoryview) -> None:
    gains, direction, product, _ = _view(vectors).reshape(4, count)
    deviations = _stacked(span)[:, :count] - _view(means)[:count]
    z = _within(deviations * gains + 512 >> 10, _LARGEST_Z_Q8)
    along = z @ direction + 512 >> 10
    product += (along[:, None] * z + 32 >> 6).sum(axis=0)

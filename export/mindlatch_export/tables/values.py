"""Fixed-point values as the exporter knows them: where they are, what a unit is, and how large they get."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mindlatch_export.graph import Array
from mindlatch_export.tables.assembler import INSTRUCTION_WORDS, LARGEST_WORD, Offsets

LARGEST_REGISTER = 2**31 - 1
LARGEST_SMALL_INT = 2**30 - 1  # a board allocates for anything larger that leaves a kernel
Q16 = 2.0**-16


def check_bound(bound: float) -> None:
    if not bound <= LARGEST_REGISTER:
        raise OverflowError


@dataclass(frozen=True, eq=False)
class Values:
    """Registers that each mean `unit` times their integer, whose magnitude never exceeds `bound`.

    Every result of a program is one of these, so no program that could overflow is ever built.
    """

    places: Offsets  # `offsets` by its first name, which a user's own stage may use
    unit: float
    bound: float

    def __post_init__(self) -> None:
        check_bound(self.bound)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.offsets.shape

    @property
    def reach(self) -> float:
        """The greatest magnitude that they can stand for."""
        return self.bound * self.unit

    @property
    def offsets(self) -> Offsets:
        return self.places

    def __getitem__(self, index: Any) -> Self:
        return self.at(self.offsets[index])

    def at(self, offsets: Offsets) -> Self:
        return replace(self, places=offsets)

    def times(self, factor: float) -> Self:
        """Scaling by a positive number takes no instruction."""
        return replace(self, unit=self.unit * factor)

    def sliding(self, length: int, stride: int) -> Self:
        """[..., positions, length]: what a filter of `length` taps lies on."""
        return self.at(sliding_window_view(self.offsets, length, axis=-1)[..., ::stride, :])


@dataclass(frozen=True, eq=False)
class Weighing:
    """How a sum of products is held in 32 bits: out = sum(a * words) >> p + q, with each a split at bit p."""

    words: NDArray[np.int64]
    p: int
    q: int
    unit_ratio: float  # of out's unit to a's
    bound: float


def bits(bound: float) -> int:
    """The least n with `bound` <= 2**n."""
    return max(0, math.ceil(math.log2(max(bound, 1))))


def word_scale(numbers: Array) -> float:
    """The greatest power of two that leaves `numbers` within 16 bits."""
    largest = float(np.abs(numbers).max())
    if not math.isfinite(largest):
        raise OverflowError
    return 2.0 ** math.floor(math.log2(LARGEST_WORD / largest)) if largest > 1e-100 else 1.0


def plan_shifts(bound: float, weight: float, shift: int) -> tuple[int, int] | None:
    """Part `shift` into p and q, so that neither half of a split product overflows, if that can be done.

    `weight` is the most that the magnitudes of a row's weights sum to.
    """
    p = min(shift, 30, math.floor(math.log2(LARGEST_REGISTER / max(weight, 1))))
    return (p, shift - p) if p >= 0 and (bound / 2**p + 2) * weight <= LARGEST_REGISTER else None


def plan_weighing(bound: float, weights: Array, largest: float) -> Weighing:
    """The most precise plan for `weights`, [..., count], whose results stay within about `largest`."""
    scale = word_scale(weights)
    for _ in range(8):  # weights of under 8 bits are no longer the graph's
        words = np.rint(weights * scale).astype(np.int64)
        weight = float(np.abs(words).sum(axis=-1).max())
        shift = bits(bound * weight / largest)
        if shifts := plan_shifts(bound, weight, shift):
            return Weighing(words, *shifts, 2**shift / scale, bound * weight / 2**shift + 1)
        scale /= 2
    raise OverflowError


def without_zeros(matrix: NDArray[np.int64]) -> Iterator[tuple[slice, Offsets, NDArray[np.int64]]]:
    """Runs of rows, each with the columns and words that are left once zeros at a row's ends are dropped."""
    used = matrix != 0
    starts = used.argmax(axis=1)
    lengths = np.where(used.any(axis=1), matrix.shape[1] - used[:, ::-1].argmax(axis=1) - starts, 1)
    whole = matrix.shape[1] - lengths <= INSTRUCTION_WORDS  # an instruction of its own would save nothing
    starts[whole], lengths[whole] = 0, matrix.shape[1]
    done = 0
    for length, group in groupby(lengths):
        rows = slice(done, done := done + len(list(group)))
        columns = starts[rows, None] + np.arange(length)
        yield rows, columns, np.take_along_axis(matrix[rows], columns, axis=1)

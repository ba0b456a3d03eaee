"""How unlike the latest windows are to those before them. See docs/research/watch.md."""

import struct
from array import array

from mindlatch_edge.signal.stream import make_registers
from mindlatch_edge.watching import kernels
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

# Axes, shift, features; then, if there are axes, the words that `kernels.project` takes.
PROJECTION_HEADER = "<BBH"
HISTORY_ROWS = const(84)
FULL_WEIGHT_Q4 = const(16)

_MOST_COLUMNS = const(128)
_LARGEST_DIRECTION_Q10 = const(4095)

# The covariance's weight; the share of a column's own shift in its scale, Q5; the steps of conjugate
# gradients; the weight of the columns' spread, Q4. A plan that names no columns is from a host whose limits
# were chosen for the second set.
_TUNED = (9, 22, 6, 8)
_UNTUNED = (2, 45, 4, 0)


def log_q8(value: int) -> int:
    """The natural logarithm, to about 0.01. Under 1 counts as 1."""
    value, halvings = max(value, 1) << 8, 0
    while value >= 512:
        value >>= 1
        halvings += 1
    fraction_q8 = value - 256
    return (256 * halvings + fraction_q8 + (fraction_q8 * (256 - fraction_q8) * 89 >> 16)) * 355 >> 9


def _root(value: int) -> int:
    root = 1 << log_q8(value) // 355 + 2
    while root * root > value:
        root = (root + value // root) >> 1
    return root


def _dot(first: "Sequence[int]", second: "Sequence[int]") -> int:
    total = 0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


def _checked_columns(columns: bytes, features: int) -> "array[int]":
    """With none given, evenly spaced features of equal weight."""
    if len(columns) % 6 or len(columns) > 6 * _MOST_COLUMNS:
        raise ValueError("the columns are malformed")
    words = array("h", columns)
    count = 0 if columns else min(features, _MOST_COLUMNS)
    for column in range(count):
        words.extend(array("h", (column * features // count,) * 2 + (FULL_WEIGHT_Q4,)))
    for at in range(0, len(words), 3):
        first, second, weight_q4 = words[at : at + 3]
        if not (0 <= first < features and 0 <= second < features and 0 < weight_q4 <= FULL_WEIGHT_Q4):
            raise ValueError("the columns are malformed")
    return words


class History:
    """The latest `HISTORY_ROWS` windows: each one's `columns`, and its coordinates under the `projection`.

    Both are as in protocol.md, and raise ValueError if malformed. `loops` stands in for `kernels`.
    """

    def __init__(self, projection: "bytes | bytearray", columns: bytes, loops: "Any" = kernels) -> None:
        start = struct.calcsize(PROJECTION_HEADER)
        if len(projection) < start:
            raise ValueError("the projection is cut short")
        self._axes, self._shift, self.features = struct.unpack_from(PROJECTION_HEADER, projection)
        words = self.features * (self._axes + 1) if self._axes else 0
        if not (self._shift < 31 and 0 < self.features < 32768 and len(projection) == start + 2 * words):
            raise ValueError("the projection is malformed")
        self._projection = array("h", projection[start:])
        self._columns = _checked_columns(columns, self.features)
        self._covariance_weight, self._saturation_q5, self._steps, self._spread_weight_q4 = (
            _TUNED if columns else _UNTUNED
        )
        self._loops = loops
        self._count = len(self._columns) // 3
        self._weights_q8 = sum(self._columns[3 * column + 2] ** 2 for column in range(self._count))
        self._width = self._count + self._axes
        # Each row is an array of its own, as a board's heap may have no one piece for them all.
        self._rows: list[array[int]] = []  # the oldest first, and after those that are held, the spare ones
        self._held = 0
        self._means: tuple[memoryview, ...] = ()  # until `_work_in`

    def __len__(self) -> int:
        return self._held

    def reserve(self, scratch: memoryview) -> None:
        """Make all rows now, to find out if the heap holds them. Others may use `scratch` between calls."""
        self._work_in(scratch)
        self._make_rows(HISTORY_ROWS)

    def _work_in(self, scratch: "memoryview | None") -> None:
        width = self._width
        size = 4 * (width + self._count)
        if scratch is None or len(scratch) < size:
            scratch = memoryview(make_registers(size))
        self._means = scratch[:width], scratch[width : 2 * width]
        self._spreads = scratch[2 * width : 3 * width], scratch[3 * width : 4 * width]
        self._vectors = scratch[4 * width : size]

    def _make_rows(self, count: int) -> None:
        while len(self._rows) < count:
            self._rows.append(array("h", range(self._width)))  # zero bytes would leave garbage between them

    def add(self, row_q16: "array[int]") -> None:
        if len(row_q16) < self.features:
            raise ValueError("the projection is for more features")
        if len(self) == HISTORY_ROWS:
            self.forget(HISTORY_ROWS)
        self._make_rows(self._held + 1)
        words = self._rows[self._held]
        self._held += 1
        self._loops.keep(words, row_q16, self._columns, self._count)
        if self._axes:
            self._loops.project(
                words, self._count, row_q16, self.features, self._projection, self._axes, self._shift
            )

    def forget(self, back: int) -> None:
        """Drop the row that is `back` from the end."""
        self._rows.append(self._rows.pop(self._held - back))
        self._held -= 1

    def evidence_q8(self, recent: int) -> int:
        """Of a new wearer in the last `recent` rows. It is a logarithm, so it may be negative."""
        if not self._means:
            self._work_in(None)
        rows = len(self)
        spans = self._rows[: rows - recent], self._rows[rows - recent : rows]
        for side in (0, 1):
            span = spans[side]
            self._loops.describe(span, len(span), self._width, self._means[side], self._spreads[side])
        # What chance and drift give: more in short spans, and while there are few rows to learn from.
        usual_q16 = ((rows + 25) << 16) // ((rows - recent) * recent) + 1966
        change_q8 = log_q8(self._distance_q16(spans)) - log_q8(usual_q16)
        # The distance is in units of the spread, so blinks and movement would otherwise hide a swap.
        spread_q10 = (sum(self._spreads[0][: self._count]) + sum(self._spreads[1][: self._count])) // rows
        spread_q8 = log_q8(spread_q10) - log_q8(self._count << 9)
        return change_q8 + (self._spread_weight_q4 * spread_q8 >> 4) + self._projection_evidence_q8()

    def _distance_q16(self, spans: "Sequence[list[array[int]]]") -> int:
        """d' (w C + 1)^-1 d for each column, with d the spans' difference and C their own covariance.

        So a shift counts for little along the ways that windows vary anyway: blinks, muscle, alpha.
        """
        count, vectors, rows, weight = self._count, self._vectors, len(self), self._covariance_weight
        residual = self._scaled_difference_q10()
        direction, product = residual[:], [0] * count
        total = 0
        for _ in range(self._steps):
            for column in range(count):
                vectors[count + column] = direction[column]
                vectors[2 * count + column] = 0
            for side in (0, 1):
                span = spans[side]
                self._loops.covary(span, len(span), self._means[side], count, vectors)
            for column in range(count):
                product[column] = vectors[2 * count + column] // rows * weight + direction[column]
            slope, curvature = _dot(direction, residual), _dot(direction, product) >> 12
            if slope < 1024 or curvature < 1:
                break
            step_q12 = slope // curvature
            total += step_q12 * (slope >> 10) >> 6
            for column in range(count):
                residual[column] -= step_q12 * product[column] >> 12
            carried_q12 = -_dot(residual, product) // curvature
            for column in range(count):
                direction[column] = residual[column] + (carried_q12 * direction[column] >> 12)
            # Only its angle matters. Clipping would turn it, and the steps would then diverge.
            shrink = max(max(direction), -min(direction)) // _LARGEST_DIRECTION_Q10 + 1
            if shrink > 1:
                for column in range(count):
                    direction[column] //= shrink
        return (total << 8) // self._weights_q8

    def _scaled_difference_q10(self) -> "list[int]":
        """Set the gains too. A column's scale grows with its own shift, so that no few can decide alone."""
        (earlier, later), spreads, rows = self._means, self._spreads, len(self)
        differences = [0] * self._count
        for column in range(self._count):
            difference = later[column] - earlier[column]
            spread = 5 * (spreads[0][column] + spreads[1][column]) // (4 * rows)
            shift = self._saturation_q5 * abs(difference) >> 5
            scale = max(spread, shift) + (3 * min(spread, shift) >> 3) + 1  # near their hypotenuse
            weight_q4 = self._columns[3 * column + 2]
            self._vectors[column] = (weight_q4 << 14) // scale
            differences[column] = (weight_q4 * difference << 6) // scale
        return differences

    def _projection_evidence_q8(self) -> int:
        """Twice (1 - cosine), of the spans as seen from the cohort's centre."""
        if not self._axes:
            return 0
        earlier, later = self._means[0][self._count :], self._means[1][self._count :]
        before, after = _dot(earlier, earlier), _dot(later, later)
        return 512 - 512 * _dot(earlier, later) // max(_root(before) * _root(after), 1)

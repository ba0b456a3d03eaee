"""How unlike the latest windows are to those before them. docs/watch.md explains the measure."""

import struct
from array import array

from mindlatch_edge.signal.stream import make_registers
from mindlatch_edge.watching import kernels
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

PROJECTION_HEADER = (
    "<BBH"  # axes, shift, features; then, if there are axes, the words that `kernels.project` takes
)
HISTORY_ROWS = const(84)

_MOST_COLUMNS = const(128)
_STEPS = const(4)  # of conjugate gradients; more tell people apart no better
_LARGEST_DIRECTION_Q10 = const(4095)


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


class History:
    """The latest `HISTORY_ROWS` windows: some of each one's features, and its place under the projection.

    `loops` stands in for `kernels`. A `projection` whose sizes do not agree raises ValueError.
    """

    def __init__(self, projection: "bytes | bytearray", loops: "Any" = kernels) -> None:
        start = struct.calcsize(PROJECTION_HEADER)
        if len(projection) < start:
            raise ValueError("the projection is cut short")
        self._axes, self._shift, self.features = struct.unpack_from(PROJECTION_HEADER, projection)
        words = self.features * (self._axes + 1) if self._axes else 0
        if not (self._shift < 31 and self.features and len(projection) == start + 2 * words):
            raise ValueError("the projection is malformed")
        self._projection = array("h", projection[start:])
        self._loops = loops
        self._count = min(self.features, _MOST_COLUMNS)
        self._width = width = self._count + self._axes
        self._words = array("h", bytes(2 * width * HISTORY_ROWS))
        self._slots: list[int] = []  # the oldest first
        self._means = make_registers(width), make_registers(width)
        self._strays = make_registers(width), make_registers(width)
        self._vectors = make_registers(4 * self._count)

    def __len__(self) -> int:
        return len(self._slots)

    def add(self, row_q16: "array[int]") -> None:
        if len(row_q16) < self.features:
            raise ValueError("the projection is for more features")
        slots = self._slots
        if len(slots) == HISTORY_ROWS:
            del slots[0]
        slot = (slots[-1] + 1) % HISTORY_ROWS if slots else 0
        while slot in slots:
            slot = (slot + 1) % HISTORY_ROWS
        slots.append(slot)
        at = slot * self._width
        self._loops.keep(self._words, at, row_q16, self.features, self._count)
        if self._axes:
            at += self._count
            self._loops.project(
                self._words, at, row_q16, self.features, self._projection, self._axes, self._shift
            )

    def forget(self, back: int) -> None:
        """Drop the row that is `back` from the end."""
        del self._slots[-back]

    def evidence_q8(self, recent: int) -> int:
        """Of a new wearer in the last `recent` rows. It is a logarithm, near -256 for the same wearer."""
        spans = bytes(self._slots[:-recent]), bytes(self._slots[-recent:])
        for side in (0, 1):
            span = spans[side]
            self._loops.describe(
                self._words, self._width, span, len(span), self._means[side], self._strays[side]
            )
        # What chance and drift give: more in short spans, and while there are few rows to learn from.
        rows = len(self)
        usual_q16 = ((rows + 25) << 16) // ((rows - recent) * recent) + 1966
        change_q8 = log_q8(self._separation_q16(spans)) - log_q8(usual_q16)
        return change_q8 + self._projection_evidence_q8()

    def _separation_q16(self, spans: "tuple[bytes, bytes]") -> int:
        """d' (2 C + 1)^-1 d for each feature, with d the spans' difference and C their own covariance.

        So a shift counts for little along the ways that windows vary anyway: blinks, muscle, alpha.
        """
        count, vectors, rows = self._count, self._vectors, len(self)
        residual = self._scaled_difference_q10()
        direction = residual[:]
        left = _dot(residual, residual)
        total = 0
        for _ in range(_STEPS):
            for column in range(count):
                vectors[count + column] = direction[column]
                vectors[2 * count + column] = 0
            for side in (0, 1):
                span = spans[side]
                self._loops.covary(
                    self._words, self._width, span, len(span), self._means[side], count, vectors
                )
            product = [2 * vectors[2 * count + column] // rows + direction[column] for column in range(count)]
            curvature = _dot(direction, product)
            if left < 1024 or curvature < 1024:
                break
            step_q12 = min(left // (curvature >> 12 or 1), 4096)
            total += step_q12 * (left >> 10) >> 6
            residual = [residual[column] - (step_q12 * product[column] >> 12) for column in range(count)]
            before, left = left, _dot(residual, residual)
            carried_q8 = left // (before >> 8)
            for column in range(count):
                value = residual[column] + (carried_q8 * direction[column] >> 8)
                direction[column] = max(-_LARGEST_DIRECTION_Q10, min(value, _LARGEST_DIRECTION_Q10))
        return total // count

    def _scaled_difference_q10(self) -> "list[int]":
        """Set the gains too. A feature's scale grows with its own shift, so that no few can decide alone."""
        (earlier, later), strays, rows = self._means, self._strays, len(self)
        differences = []
        for column in range(self._count):
            difference = later[column] - earlier[column]
            spread = 5 * (strays[0][column] + strays[1][column]) // (4 * rows)
            shift = 45 * abs(difference) >> 5
            scale = max(spread, shift) + (3 * min(spread, shift) >> 3) + 1  # near their hypotenuse
            self._vectors[column] = (1 << 18) // scale
            differences.append((difference << 10) // scale)
        return differences

    def _projection_evidence_q8(self) -> int:
        """Twice (1 - cosine), of the spans as seen from the cohort's centre."""
        if not self._axes:
            return 0
        earlier, later = self._means[0][self._count :], self._means[1][self._count :]
        before, after = _dot(earlier, earlier), _dot(later, later)
        return 512 - 512 * _dot(earlier, later) // max(_root(before) * _root(after), 1)

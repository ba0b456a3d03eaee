"""Arithmetic on `Values`. Each operation picks its scales, works out its range and emits its instructions."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mindlatch_export.graph import Array
from mindlatch_export.tables.assembler import LARGEST_WORD, Assembler, Offsets, Opcode
from mindlatch_export.tables.values import (
    Q16,
    Values,
    bits,
    check_bound,
    plan_shifts,
    plan_weighing,
    without_zeros,
    word_scale,
)

_ROOMY = 2**28  # a bound that leaves room to add a few such values
_LOG_OF_NOTHING = 19  # the kernel gives a row of zeros an energy of at least 2**-26
_FACTOR_TOLERANCE = 2e-4


class Program(Assembler):
    """Results go to new registers, or to `into`, which may be an operand. OverflowError if none fits."""

    def _target(self, into: Offsets | None, *operands: Offsets) -> Offsets:
        if into is not None:
            return into
        return self.allocate(*np.broadcast_shapes(*(offsets.shape for offsets in operands)))

    def words_in(self, numbers: ArrayLike, unit: float) -> tuple[Offsets, int, Array]:
        """Store `numbers` as words to be shifted left into `unit`. Gives the shift, and the integers made."""
        wanted = np.asarray(numbers, dtype=float) / unit
        shift = max(0, -round(math.log2(word_scale(wanted))))
        words = np.rint(wanted / 2**shift)
        check_bound(float(np.abs(words).max()) * 2.0**shift)
        return self.store(words), shift, words * 2.0**shift

    def with_constant(
        self, opcode: Opcode, a: Values, numbers: ArrayLike, into: Offsets | None = None
    ) -> Values:
        """ADD, SUBTRACT, LEAST, GREATEST or CLIP, with `numbers` good to 15 bits."""
        b, shift, made = self.words_in(numbers, a.unit)
        out = self._target(into, a.offsets, b)
        self.emit(opcode, out, a.offsets, b, in_table=True, q=shift)
        largest = float(np.abs(made).max())
        if opcode is Opcode.CLIP:
            return Values(out, a.unit, min(a.bound, largest))
        if opcode in (Opcode.ADD, Opcode.SUBTRACT):
            return Values(out, a.unit, a.bound + largest)
        return Values(out, a.unit, max(a.bound, largest))

    def shifted(self, a: Values, numbers: ArrayLike, into: Offsets | None = None) -> Values:
        """a + numbers. A second instruction adds what 16 bits could not hold."""
        wanted = np.asarray(numbers, dtype=float)
        rest = wanted - self.words_in(wanted, a.unit)[2] * a.unit
        result = self.with_constant(Opcode.ADD, a, wanted, into)
        if np.abs(rest).max() > 4 * a.unit:
            result = self.with_constant(Opcode.ADD, result, rest, result.offsets)
        return result

    def combined(self, opcode: Opcode, a: Values, b: Values, into: Offsets | None = None) -> Values:
        """a + b or a - b, in the unit of a."""
        b = self.rescaled(b, a.unit)
        out = self._target(into, a.offsets, b.offsets)
        self.emit(opcode, out, a.offsets, b.offsets)
        return Values(out, a.unit, a.bound + b.bound)

    def negated(self, a: Values) -> Values:
        """In place."""
        self.emit(Opcode.MULTIPLY, a.offsets, a.offsets, self.store(-1), in_table=True)
        return a

    def magnitude(self, a: Values) -> Values:
        out = self.allocate(*a.shape)
        self.emit(Opcode.PEAK, out, a.offsets, a.offsets)
        return a.at(out)

    def rescaled(self, a: Values, unit: float, into: Offsets | None = None) -> Values:
        """The same numbers in another unit: exactly for a power of two, else to 15 bits."""
        ratio = a.unit / unit
        if (into is None or into is a.offsets) and math.isclose(ratio, 1):
            return replace(a, unit=unit)
        out = self._target(into, a.offsets)
        doublings = round(math.log2(ratio))
        if doublings >= 0 and math.isclose(ratio, 2**doublings):
            self.emit(Opcode.COPY, out, a.offsets, a.offsets, q=doublings)
            return Values(out, unit, a.bound * 2**doublings)
        shift = round(math.log2(word_scale(np.array(ratio))))
        word = round(ratio * 2**shift)
        factor = Values(self.store(word), 1, word)
        return replace(self._product(a, factor, shift, out, in_table=True), unit=unit)

    def _product(self, a: Values, b: Values, shift: int, into: Offsets | None, *, in_table: bool) -> Values:
        shifts = plan_shifts(a.bound, b.bound, shift)
        if shifts is None:
            raise OverflowError
        out = self._target(into, a.offsets, b.offsets)
        self.emit(Opcode.MULTIPLY, out, a.offsets, b.offsets, in_table=in_table, p=shifts[0], q=shifts[1])
        return Values(out, a.unit * b.unit * 2**shift, a.bound * b.bound / 2**shift + 1)

    def multiplied(
        self, a: Values, b: Values, into: Offsets | None = None, *, shift: int | None = None
    ) -> Values:
        """a * b, where b has about 16 bits. It loses `shift` bits, by default as few as it can."""
        shift = bits(a.bound * b.bound / _ROOMY) if shift is None else shift
        return self._product(a, b, shift, into, in_table=False)

    def scaled(self, a: Values, factors: Array, into: Offsets | None = None) -> Values:
        """a * factors. Where they differ widely in size, a second product makes the small ones precise."""
        scale = word_scale(factors)
        words = np.rint(factors * scale)
        rest = factors * scale - words
        coarse = Values(self.store(words), 1 / scale, float(np.abs(words).max()))
        shift = bits(a.bound * coarse.bound / _ROOMY)
        if (np.abs(rest) <= _FACTOR_TOLERANCE * np.abs(words)).all():
            return self._product(a, coarse, shift, into, in_table=True)
        fine = Values(self.store(np.rint(rest * 2**15)), coarse.unit / 2**15, 2**14)
        correction = self._product(a, fine, shift + 15, None, in_table=True)
        result = self._product(a, coarse, shift, into, in_table=True)
        return self.combined(Opcode.ADD, result, correction, result.offsets)

    def folded(self, opcode: Opcode, a: Values, into: Offsets | None = None) -> Values:
        """ADD, LEAST, GREATEST or PEAK along the last axis."""
        terms = a.shape[-1] if opcode is Opcode.ADD else 1
        if a.bound * terms > 2**30:
            a = self.rescaled(a, a.unit * 2 ** bits(a.bound * terms / 2**30))
        out = self.allocate(*a.shape[:-1]) if into is None else into
        self.emit(Opcode.COPY, out[..., None], out[..., None], a.offsets[..., :1])
        rest = a.offsets if opcode is Opcode.PEAK else a.offsets[..., 1:]
        self.emit(opcode, out[..., None], out[..., None], rest)
        return Values(out, a.unit, a.bound * terms)

    def mean(self, a: Values) -> Values:
        return self.folded(Opcode.ADD, a).times(1 / a.shape[-1])

    def centred(self, a: Values, into: Offsets | None = None) -> Values:
        """Each row less its mean."""
        out = self._target(into, a.offsets)
        with self.scratch():
            return self.combined(Opcode.SUBTRACT, a, self.mean(a)[..., None], out)

    def weighed(
        self, a: Values, weights: Array, *, largest: float = _ROOMY, into: Offsets | None = None
    ) -> Values:
        """The sum of a * weights along the last axis, scaled to stay within about `largest`."""
        plan = plan_weighing(a.bound, weights, largest)
        out = self._target(into, a.offsets[..., 0], plan.words[..., 0])
        parts = [(out, a.offsets, plan.words)]
        if plan.words.ndim == 2 and a.offsets.ndim == 1:
            parts = [(out[rows], a.offsets[span], words) for rows, span, words in without_zeros(plan.words)]
        for results, registers, words in parts:
            b = self.store(words)
            self.emit(Opcode.WEIGH, results[..., None], registers, b, in_table=True, p=plan.p, q=plan.q)
        return Values(out, a.unit * plan.unit_ratio, plan.bound)

    def log(self, a: Values, into: Offsets | None = None) -> Values:
        """The logarithm of the integer's magnitude: add log(a.unit) for that of the number."""
        return self.log_energy(a[..., None], 0, into).times(0.5)

    def exp(self, a: Values, *, most: float, precision_bits: int = 24) -> Values:
        """exp(min(a, most)), in place."""
        log_unit = most - precision_bits * math.log(2)
        a = self.shifted(self.rescaled(a, Q16, a.offsets), -log_unit, a.offsets)
        a = self.with_constant(Opcode.LEAST, a, most - log_unit + 0.01, a.offsets)
        self.emit(Opcode.EXP, a.offsets, a.offsets, a.offsets)
        return Values(a.offsets, math.exp(log_unit), 1.02 * 2**precision_bits)

    def log_energy(self, a: Values, floor: float, into: Offsets | None = None) -> Values:
        """log(sum(a * a) + floor) along the last axis, less 2 log(a.unit)."""
        out = self._target(into, a.offsets[..., 0])
        self._energy(Opcode.LOG_ENERGY, out[..., None], a, floor)
        most = math.log(a.shape[-1] * a.bound**2 + floor / a.unit**2 + 1) + 1
        return Values(out, Q16, max(_LOG_OF_NOTHING, most) / Q16)

    def normalised(self, a: Values, floor: float = 0, into: Offsets | None = None) -> Values:
        """a / sqrt(sum(a * a) + floor) along the last axis."""
        out = self._target(into, a.offsets)
        self._energy(Opcode.UNIT, out, a, floor)
        return Values(out, 2.0**-15, LARGEST_WORD + 64)

    def cosines(self, products: Values, into: Offsets | None = None) -> Values:
        """Sum the products of two `normalised` rows. That stays within 1, however many terms there are."""
        total = self.folded(Opcode.ADD, replace(products, bound=1), into)
        # Rounding can lengthen a row by half the root of its count, and each product is rounded down.
        count = products.shape[-1]
        return replace(total, bound=products.bound * (1 + math.sqrt(count) / 2**15) + count)

    def _energy(self, opcode: Opcode, out: Offsets, a: Values, floor: float) -> None:
        b, shift, _ = self.words_in([math.sqrt(floor)], a.unit)
        self.emit(opcode, out, a.offsets, b, in_table=True, q=shift)

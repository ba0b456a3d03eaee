"""From rows of features to a score, in Q16.

A scorer has three programs: two passes over the rows, and a final one. Steps go into the passes until one
pools the rows into one row, and after that into the final program.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mindlatch_export.errors import ExportError
from mindlatch_export.graph import Array, Stage, Step
from mindlatch_export.stages import (
    MAX_SCALED,
    TINY,
    Cosine,
    Distance,
    FencedCosine,
    FencedDistance,
    Mean,
    MixtureRatio,
    NearestValues,
    Project,
    Scale,
    SoftMean,
)
from mindlatch_export.tables.assembler import Opcode
from mindlatch_export.tables.program import Program
from mindlatch_export.tables.stages import lowering_of, naming
from mindlatch_export.tables.values import Q16, Values, bits

LARGEST_SCORE = 16000  # so that it stays a small integer on a board, in Q16
_COARSEST_UNIT = 2.0**-8  # a range that forces a coarser one counts as an overflow
_FAR = 2**29  # the `nearest` kernel's
_MOST_ROWS = 512


class ScorerProgram(Program):
    """Its registers start with a row, that row's share of a mean, and the score."""

    def __init__(self, constants_at: int, row: Values) -> None:
        super().__init__(constants_at)
        self.row = row.at(self.allocate(row.shape[0]))
        self.share = Values(self.allocate(1), 2.0**-15, 2**15)
        self.score = self.allocate(1)
        self.is_pooled = False
        self._first_pass = self._both_passes = 0

    def second_pass(self, *, repeating: int) -> None:
        """Go over the rows again, starting with the first `repeating` instructions of the first pass."""
        self._first_pass = len(self.instructions)
        self.instructions += self.instructions[:repeating]
        self.stages += self.stages[:repeating]

    def end_passes(self) -> None:
        if not self.is_pooled:
            self.is_pooled, self._both_passes = True, len(self.instructions)

    # Their first names, which a user's own step may use.
    gathered = end_passes
    is_gathered = property(lambda self: self.is_pooled)

    def lengths(self) -> tuple[int, int, int]:
        return (
            self._first_pass,
            self._both_passes - self._first_pass,
            len(self.instructions) - self._both_passes,
        )


def _mean(stage: Step, program: ScorerProgram, row: Values) -> Values:
    if program.is_pooled:
        return row
    total = program.allocate(*row.shape, untouched=True)
    with program.scratch():
        part = program.multiplied(row, program.share)
        program.emit(Opcode.ADD, total, total, part.offsets)
    program.end_passes()
    return Values(total, part.unit, part.bound + _MOST_ROWS)  # as the shares sum to 1


def _soft_mean(stage: SoftMean, program: ScorerProgram, row: Values) -> Values:
    """The first pass finds each column's top, so that the second can take precise exponentials below it."""
    if program.is_pooled:
        return row
    lift = 2.0 ** math.ceil(math.log2(row.reach))  # as the tops start at 0
    lifted = program.with_constant(Opcode.ADD, row, lift, row.offsets)
    top = lifted.at(program.allocate(*row.shape, untouched=True))
    program.emit(Opcode.GREATEST, top.offsets, top.offsets, lifted.offsets)
    program.second_pass(repeating=len(program.instructions) - 1)
    below = program.combined(Opcode.SUBTRACT, lifted, top, row.offsets).times(0.5)
    mean = _mean(stage, program, program.exp(below, most=0))
    result = program.rescaled(program.log(mean, mean.offsets).times(2), row.unit, mean.offsets)
    result = program.combined(Opcode.ADD, result, top, result.offsets)
    result = program.shifted(result, 2 * math.log(mean.unit) - lift, result.offsets)
    return _clipped(program, result, row.reach)


def _project(stage: Project, program: ScorerProgram, row: Values) -> Values:
    # Bits below Q16 would be paid for by the weights'.
    row = program.rescaled(row, Q16, row.offsets) if row.unit < Q16 else row
    return program.weighed(program.shifted(row, -stage.centre, row.offsets), stage.matrix.T)


def _scale(stage: Scale, program: ScorerProgram, row: Values) -> Values:
    row = program.scaled(program.shifted(row, -stage.centre, row.offsets), stage.gain, row.offsets)
    return _clipped(program, row, MAX_SCALED)


def _clipped(program: Program, values: Values, limit: float) -> Values:
    return (
        values if values.reach <= limit else program.with_constant(Opcode.CLIP, values, limit, values.offsets)
    )


def _cosine(stage: Cosine | FencedCosine, program: ScorerProgram, row: Values) -> Values:
    references = stage.references / (np.linalg.norm(stage.references, axis=1, keepdims=True) + TINY)
    cosines = program.weighed(program.normalised(row, into=row.offsets), references)
    return program.folded(Opcode.GREATEST, cosines[None]) if len(references) > 1 else cosines


def _penalised(program: Program, score: Values, values: Values, limits: Array) -> Values:
    if not len(limits):
        return score
    excess = program.shifted(values, -limits, values.offsets)
    penalty = program.folded(Opcode.GREATEST, excess[None])
    penalty = program.with_constant(Opcode.GREATEST, penalty, 0, penalty.offsets)
    penalty = _clipped(program, penalty, LARGEST_SCORE)
    return program.combined(Opcode.SUBTRACT, program.rescaled(score, Q16), penalty)


def _fenced_cosine(stage: FencedCosine, program: ScorerProgram, row: Values) -> Values:
    width = stage.references.shape[1]
    return _penalised(program, _cosine(stage, program, row[:width]), row[width:], stage.limits)


def _with_room_for(program: Program, row: Values, references: Array) -> Values:
    """The row in a unit that holds its difference from any of `references`."""
    spare = bits((row.reach + float(np.abs(references).max())) / row.unit / (_FAR / 2))
    return program.rescaled(row, row.unit * 2**spare)


def _minus_least_length(program: Program, differences: Values, radii: Array | None = None) -> Values:
    energies = program.log_energy(differences, 0)
    if radii is not None:
        energies = program.shifted(energies, -2 * np.log(radii), energies.offsets)
    least = program.folded(Opcode.LEAST, energies[None])
    log_distance = program.rescaled(least.times(0.5), Q16)
    log_distance = program.shifted(log_distance, math.log(differences.unit), log_distance.offsets)
    distance = program.exp(log_distance, most=math.log(LARGEST_SCORE), precision_bits=29)
    return program.negated(distance)


def _distance(stage: Distance, program: ScorerProgram, row: Values) -> Values:
    row = _with_room_for(program, row, stage.references)
    return _minus_least_length(program, program.shifted(row, -stage.references))


def _fenced_distance(stage: FencedDistance, program: ScorerProgram, row: Values) -> Values:
    """References lie near 0, so one word each is precise enough."""
    width = stage.references.shape[1]
    point = _with_room_for(program, row[:width], stage.references)
    differences = program.with_constant(Opcode.SUBTRACT, point, stage.references)
    score = _minus_least_length(program, differences, stage.radii)
    return _penalised(program, score, row[width:], stage.limits)


def _nearest_values(stage: NearestValues, program: ScorerProgram, row: Values) -> Values:
    row = _with_room_for(program, row, stage.references)
    references, shift, made = program.words_in(stage.references.T, row.unit)
    least = program.allocate(len(references), stage.count, untouched=True)
    program.emit(
        Opcode.NEAREST, least, row.offsets[:, None], references, in_table=True, p=stage.count, q=shift
    )
    program.end_passes()
    flat = least.reshape(1, -1)
    program.with_constant(Opcode.ADD, Values(flat, 1, _FAR), _FAR, flat)
    mean = program.mean(Values(flat, row.unit, row.bound + float(np.abs(made).max())))
    return program.negated(mean)


def _short(program: Program, values: Values) -> Values:
    """In place, in few enough bits to be a factor."""
    return program.rescaled(values, values.unit * 2 ** bits(values.bound / 2**15), values.offsets)


def _row_sums(program: Program, a: Values, b: Values) -> Values:
    """Each row's sum of a * b, in Q16, where each product is a clipped z^2 or the difference of two."""
    products = program.multiplied(a, b, a.offsets, shift=bits(a.bound * b.bound * a.shape[1] / 2**29))
    sums = program.folded(Opcode.ADD, products)
    most = a.shape[1] * (1.001 * MAX_SCALED**2 / sums.unit + 1)
    return program.rescaled(replace(sums, bound=min(sums.bound, most)), Q16)


def _mixture_ratio(stage: MixtureRatio, program: ScorerProgram, row: Values) -> Values:
    """The person's costs are the background's plus a difference, so that their rounding errors cancel.

    Many probes fall under a Gaussian that the person hardly moved. Their scores crowd within 0.001 of 0,
    and a threshold may lie among them.
    """
    others = program.with_constant(Opcode.SUBTRACT, row, stage.background)
    own = program.shifted(others, stage.background - stage.person)
    others = own.at(others.offsets)  # one bound, so that both are scaled alike
    own, others = (
        _clipped(program, program.scaled(z, stage.gains, z.offsets), MAX_SCALED) for z in (own, others)
    )

    change = program.combined(Opcode.SUBTRACT, own, others)
    change = _row_sums(
        program, change, _short(program, program.combined(Opcode.ADD, own, others, own.offsets))
    )
    others = _short(program, others)
    costs = program.allocate(2, len(stage.offsets))
    background = program.shifted(_row_sums(program, others, others), -stage.offsets, costs[1])
    program.emit(Opcode.ADD, costs[0], costs[1], change.offsets)
    both = Values(costs, Q16, 1.01 * max(background.bound, change.bound))  # the sum is a cost too

    # log(sum(exp(-cost))) = log(sum(exp(least - cost))) - least, but for a log(unit) that both lack
    least = program.folded(Opcode.LEAST, both)
    terms = program.exp(program.combined(Opcode.SUBTRACT, least[:, None], both, costs), most=0)
    likelihoods = program.combined(Opcode.SUBTRACT, program.log(program.folded(Opcode.ADD, terms)), least)
    return program.combined(Opcode.SUBTRACT, likelihoods[:1], likelihoods[1:])


STEPS: dict[type[Stage], Callable[[Any, ScorerProgram, Values], Values]] = {
    Mean: _mean,
    SoftMean: _soft_mean,
    Project: _project,
    Scale: _scale,
    Cosine: _cosine,
    FencedCosine: _fenced_cosine,
    Distance: _distance,
    FencedDistance: _fenced_distance,
    NearestValues: _nearest_values,
    MixtureRatio: _mixture_ratio,
}


def lower_steps(steps: Sequence[Step], row: Values, constants_at: int) -> ScorerProgram:
    program = ScorerProgram(constants_at, row)
    values = program.row
    for step in steps:
        program.stage = step.name
        with naming(step):
            values = lowering_of(step, STEPS)(step, program, values)
            if values.unit > _COARSEST_UNIT:
                raise OverflowError
    if not program.is_pooled or values.offsets.size != 1:
        raise ExportError("The graph's steps do not leave one number, so it has no score.")
    with naming(steps[-1]):
        program.rescaled(_clipped(program, values, LARGEST_SCORE), Q16, program.score)
    return program

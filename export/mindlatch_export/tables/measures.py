"""From a window of each channel to a row of features, in Q16."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from mindlatch_export.errors import ExportError
from mindlatch_export.graph import Measure, Stage
from mindlatch_export.stages import (
    MAGNITUDE_FLOOR_UV,
    MAX_AR_COEFFICIENT,
    VARIANCE_FLOOR,
    Autoregression,
    BandPower,
    BandShare,
    PacketLogMagnitude,
    Packets,
    PacketVariance,
    PairSpectrum,
    Reflection,
    RelativePower,
    SpectralPeak,
    WaveShape,
    bands_of,
)
from mindlatch_export.tables import spectra
from mindlatch_export.tables.assembler import Offsets, Opcode
from mindlatch_export.tables.program import Program
from mindlatch_export.tables.stages import lowering_of, naming
from mindlatch_export.tables.values import LARGEST_SMALL_INT, Q16, Values, bits

_MAX_ORDER = 30
_MOST_GAIN_BITS = 14
_USUAL_COEFFICIENT_UV = 4


def _amplified(program: Program, rows: Values, norm: float) -> Values:
    """In place: each row times the whole number that brings the root of its energy nearest under `norm`."""
    with program.scratch():
        log_norms = program.log_energy(rows, 0).times(0.5)
        room = program.shifted(program.negated(log_norms), math.log(0.99 * norm), log_norms.offsets)
        gains = program.exp(room, most=_MOST_GAIN_BITS * math.log(2), precision_bits=_MOST_GAIN_BITS)
        gains = program.with_constant(Opcode.GREATEST, gains, 1, gains.offsets)
        program.emit(Opcode.MULTIPLY, rows.offsets, rows.offsets, gains.offsets[:, None])
    return Values(rows.offsets, 1, max(norm, rows.bound))


def _reflection(stage: Reflection | Autoregression, program: Program, window: Values) -> list[Values]:
    channels, length = window.shape
    count = (length - len(stage.taps)) // stage.stride + 1
    if not 0 < stage.order <= min(_MAX_ORDER, count - 1):
        raise ExportError(
            f"The stage '{stage.name}' cannot have order {stage.order} on {max(count, 0)} samples."
        )
    out = program.allocate(channels, stage.order)
    # No stage of the lattice adds energy, so an error stays under the root of the energy at the start. That
    # leaves a bit for taking off the mean, one for adding two errors and one for rounding.
    norm = 2**28 / math.sqrt(2)
    with program.scratch():
        spans = window.sliding(len(stage.taps), stage.stride)
        forward = program.weighed(spans, stage.taps, largest=norm / math.sqrt(count))
        # The coefficients do not depend on the scale. In a quiet signal the lattice's rounding would add
        # more at 0 Hz than a band-passed one has there.
        forward = _amplified(program, forward, norm)
        forward = program.centred(forward, forward.offsets)
        backward = program.allocate(count)
        for channel, signal in enumerate(forward.offsets):
            program.emit(Opcode.COPY, backward, backward, signal)
            program.emit(Opcode.BURG, out[channel], signal, backward, p=stage.order, q=bits(count) + 1)
    return [Values(out, 2.0**-15, 2**15)]


def _autoregression(stage: Autoregression, program: Program, window: Values) -> list[Values]:
    """The step-up recursion, on the coefficients and on a reversed copy, as no operand can run backwards."""
    (reflection,) = _reflection(stage, program, window)
    order = stage.order
    unit = 2.0 ** -min(20, 29 - order)  # each order at most doubles them
    ahead = program.rescaled(reflection, unit, program.allocate(*reflection.shape))
    behind = program.allocate(*reflection.shape)
    for done in range(order):
        program.emit(Opcode.COPY, behind[:, -1 - done], behind[:, -1 - done], ahead.offsets[:, done])
    for done in range(1, order):
        with program.scratch():
            k = reflection[:, done, None]
            so_far, mirrored = ahead[:, :done], ahead.at(behind[:, -done:])
            losses = [program.multiplied(values, k, shift=15) for values in (mirrored, so_far)]
            program.combined(Opcode.SUBTRACT, mirrored, losses[1], mirrored.offsets)
            ahead = program.combined(Opcode.SUBTRACT, so_far, losses[0], so_far.offsets).at(ahead.offsets)
    return [program.with_constant(Opcode.CLIP, ahead, MAX_AR_COEFFICIENT, ahead.offsets)]


def _wave_shape(stage: WaveShape, program: Program, window: Values) -> list[Values]:
    out = program.allocate(window.shape[0], 4)
    bound = 0.0
    for column in (0, 2):
        with program.scratch():
            signal = program.combined(Opcode.SUBTRACT, window[:, 1:], window[:, :-1]) if column else window
            units = program.normalised(signal, into=signal.offsets if column else None)
            sizes = program.magnitude(units)
            fullness = program.folded(Opcode.ADD, sizes).times(1 / math.sqrt(sizes.shape[-1]))
            lean = program.cosines(program.multiplied(units, sizes, units.offsets, shift=1))
            for index, shape in enumerate((fullness, lean), column):
                bound = max(bound, program.rescaled(shape, Q16, out[:, index]).bound)
    return [Values(out, Q16, bound)]


def _packets(
    stage: Packets, program: Program, samples: Values, path: str = ""
) -> Iterator[tuple[str, Values]]:
    """Each of the stage's nodes, depth first, so that only one branch takes registers at a time."""
    if path in stage.nodes:
        with program.scratch():
            yield path, samples
    for branch, taps in (("a", stage.low_pass), ("d", stage.high_pass)):
        if any(node.startswith(path + branch) for node in stage.nodes):
            if samples.shape[-1] < len(taps) + 2:
                raise ExportError(f"The stage '{stage.name}' has too many levels for its window.")
            with program.scratch():
                below = program.weighed(samples.sliding(len(taps), 2), taps, largest=2**26)
                yield from _packets(stage, program, below, path + branch)


def _per_packet(
    stage: Packets,
    program: Program,
    window: Values,
    measure: Callable[[Values, Offsets], tuple[Values, float]],
) -> list[Values]:
    """`measure` puts a node's result in the given registers, in Q16, and says what is to be added to it."""
    nodes = list(stage.nodes)
    out = program.allocate(window.shape[0], len(nodes))
    addends, bound = np.zeros(len(nodes)), 0.0
    for path, coefficients in _packets(stage, program, window):
        for index in (index for index, node in enumerate(nodes) if node == path):
            result, addends[index] = measure(coefficients, out[:, index])
            bound = max(bound, result.bound)
    return [program.shifted(Values(out, Q16, bound), addends, out)]


def _packet_log_magnitude(stage: PacketLogMagnitude, program: Program, window: Values) -> list[Values]:
    def measure(coefficients: Values, into: Offsets) -> tuple[Values, float]:
        sizes = program.magnitude(coefficients)
        sizes = program.with_constant(Opcode.ADD, sizes, MAGNITUDE_FLOOR_UV, sizes.offsets)
        # Taking off a usual logarithm keeps the mean small, and so its 15-bit factor precise.
        usual = round(math.log(_USUAL_COEFFICIENT_UV / sizes.unit))
        logs = program.with_constant(Opcode.SUBTRACT, program.log(sizes, sizes.offsets), usual, sizes.offsets)
        return program.rescaled(program.mean(logs), Q16, into), usual + math.log(sizes.unit)

    return _per_packet(stage, program, window, measure)


def _packet_variance(stage: PacketVariance, program: Program, window: Values) -> list[Values]:
    def measure(coefficients: Values, into: Offsets) -> tuple[Values, float]:
        if stage.differenced:
            coefficients = program.combined(Opcode.SUBTRACT, coefficients[:, 1:], coefficients[:, :-1])
        count = coefficients.shape[-1]
        result = program.log_energy(program.centred(coefficients), count * VARIANCE_FLOOR, into)
        return result, math.log(coefficients.unit**2 / count)

    return _per_packet(stage, program, window, measure)


# Each gives parts, [rows, columns], that are laid side by side and then read row after row.
MEASURES: dict[type[Stage], Callable[[Any, Program, Any], list[Values]]] = {
    BandPower: spectra.band_power,
    PairSpectrum: spectra.pair_spectrum,
    RelativePower: spectra.relative_power,
    WaveShape: _wave_shape,
    BandShare: spectra.band_share,
    SpectralPeak: spectra.spectral_peak,
    Reflection: _reflection,
    Autoregression: _autoregression,
    PacketLogMagnitude: _packet_log_magnitude,
    PacketVariance: _packet_variance,
}


def _results(
    measures: Sequence[Measure], program: Program, window: Values
) -> Iterator[tuple[int, list[Values]]]:
    """Each measure's index and parts, which last until the next. The spectrum is made once, for them all."""
    spectral = [stage for stage in measures if bands_of(stage)]
    with program.scratch():
        if spectral:
            program.stage = "spectrum"
            with naming(spectral[0]):
                spectrum = spectra.Spectrum(program, window, spectral)
        for index, stage in enumerate(measures):
            if stage in spectral:
                program.stage = stage.name
                with program.scratch(), naming(stage):
                    yield index, lowering_of(stage, MEASURES)(stage, program, spectrum)
    for index, stage in enumerate(measures):
        if stage not in spectral:
            program.stage = stage.name
            with program.scratch(), naming(stage):
                yield index, lowering_of(stage, MEASURES)(stage, program, window)


def lower_measures(
    measures: Sequence[Measure], program: Program, channels: int, length: int, unit_uv: float, bound: float
) -> Values:
    """Lay out the row, its two peaks and the windows, in that order, and return the row."""
    trial = Program(0)
    widths = dict.fromkeys(range(len(measures)), 0)
    for index, parts in _results(measures, trial, Values(trial.allocate(channels, length), unit_uv, bound)):
        widths[index] = sum(part.offsets.size for part in parts)
    targets = [program.allocate(width) for width in widths.values()]
    peak, quietest = program.allocate(2, 1)
    window = Values(program.allocate(channels, length), unit_uv, bound)

    largest = 0.0
    for index, parts in _results(measures, program, window):
        column = 0
        for part in parts:
            into = targets[index].reshape(part.shape[0], -1)[:, column : (column := column + part.shape[1])]
            with naming(measures[index]):
                largest = max(largest, program.rescaled(part, Q16, into).bound)
                if largest > LARGEST_SMALL_INT:
                    raise OverflowError
    program.stage = "peaks"
    peaks = program.folded(Opcode.PEAK, window)[None]
    program.folded(Opcode.GREATEST, peaks, peak)
    program.folded(Opcode.LEAST, peaks, quietest)
    return Values(np.concatenate(targets), Q16, largest)

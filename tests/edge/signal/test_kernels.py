"""Each kernel against the mathematics that it stands for."""

from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mindlatch.engines.reference_stages import burg
from mindlatch_edge.signal import kernels, selftest
from mindlatch_edge.signal.kernels.intake import take
from mindlatch_export.tables.assembler import Opcode
from mindlatch_export.tables.program import Program
from mindlatch_export.tables.values import Values
from support.fixed_words import Wrapped, watch_kernels

KERNELS = [*8 * ["arithmetic"], "exponential", "weigh", "energy", "energy", "fourier", "burg", "nearest"]
seeds = st.integers(0, 2**32)


def computed(integers, operation, unit=1.0):
    """What `operation(program, values)` comes to, in real numbers."""
    integers = np.asarray(integers)
    program = Program(0)
    result = operation(program, Values(program.allocate(*integers.shape), unit, np.abs(integers).max()))
    registers = array("i", bytes(4 * program.registers))
    registers[: integers.size] = array("i", integers.ravel().tolist())
    words = array("h", program.constants)
    for instruction in program.instructions:
        kernels.load(KERNELS[instruction[0] % 16])(registers, words, array("h", instruction), 0)
    found = np.array(registers)[result.offsets]
    assert np.abs(found.astype(float)).max() <= result.bound
    return found * result.unit


def noise(seed, bits, *shape):
    return np.random.default_rng(seed).integers(-(2**bits), 2**bits, shape)


@given(seeds, st.integers(8, 30), st.integers(1, 60))
def test_a_weighted_sum_is_precise_at_any_size(seed, bits, count):
    integers, weights = noise(seed, bits, count), noise(seed + 1, 20, 3, count) / 1000
    found = computed(integers, lambda program, values: program.weighed(values, weights))
    assert found == pytest.approx(weights @ integers, abs=2e-3 * 2**bits * np.abs(weights).max())


def test_logarithms_are_good_to_a_ten_thousandth():
    integers = np.unique(np.geomspace(1, 2**31 - 1, 5000).astype(int))
    assert computed(integers, Program.log) == pytest.approx(np.log(integers), abs=1e-4)
    assert computed([0], Program.log) < 0


def test_exponentials_are_good_to_a_ten_thousandth_and_stop_at_the_limit():
    integers = np.arange(-30 << 16, 5 << 16, 997)
    found = computed(integers, lambda program, values: program.exp(values, most=3), 2**-16)
    low = integers <= 3 << 16
    assert found[low] == pytest.approx(np.exp(integers[low] / 2**16), rel=1e-4, abs=3e-6)
    assert found[~low] == pytest.approx(np.exp(3), rel=0.02)


@given(seeds, st.integers(3, 30), st.integers(1, 300), st.sampled_from([0, 64, 2**40]))
def test_energy_and_unit_rows_are_precise_at_any_size(seed, bits, count, floor):
    integers = noise(seed, bits, 2, count) | 1
    energy = (integers.astype(float) ** 2).sum(axis=1) + floor
    logs = computed(integers, lambda program, values: program.log_energy(values, floor))
    assert logs == pytest.approx(np.log(energy), abs=5e-4)
    units = computed(integers, lambda program, values: program.normalised(values, floor))
    assert units == pytest.approx(integers / np.sqrt(energy)[:, None], abs=2e-4)


def test_a_row_of_zeros_stays_zero():
    assert not computed([0, 0, 0], Program.normalised).any()


@pytest.mark.parametrize("order", [1, 3, 8, 10])
def test_the_fourier_transform_is_numpys(order):
    integers = noise(order, 19, 2**order)

    def transform(program, values):
        out = program.allocate(2 * len(integers))
        angles = np.pi * np.arange(len(integers) // 2) / (len(integers) // 2)
        b = program.store(np.rint(-32768 * np.c_[np.cos(angles), np.sin(angles)]).clip(max=32767).ravel())
        program.emit(Opcode.FOURIER, out, values.offsets, b, in_table=True, p=order)
        return Values(out, 1.0, 2**30)

    expected = np.fft.fft(integers)
    assert computed(integers, transform).view(complex) == pytest.approx(
        expected, abs=1e-4 * abs(expected).max()
    )


@pytest.mark.parametrize(("tone", "error"), [(0, 5e-4), (30, 5e-3), (1000, 5e-2)])
def test_burg_is_as_precise_as_the_strongest_tone_allows(tone, error):
    signal = np.rint(noise(1, 13, 120) + tone * 2**13 * np.sin(np.arange(120))).astype(int)

    def coefficients(program, values):
        out = program.allocate(10)
        program.emit(Opcode.BURG, out, *values.offsets, p=10, q=8)
        return Values(out, 2**-15, 2**15)

    assert computed([signal, signal], coefficients) == pytest.approx(burg(signal * 1.0, 10), abs=error)


@pytest.mark.parametrize(
    ("opcode", "expected"), [(Opcode.ADD, -4), (Opcode.LEAST, -9), (Opcode.GREATEST, 3), (Opcode.PEAK, 9)]
)
def test_a_row_folds(opcode, expected):
    assert computed([[-9, 3, 2]], lambda program, values: program.folded(opcode, values)) == [expected]


def test_factors_of_very_different_sizes_are_all_precise():
    factors = np.array([3000.123, -0.0517, 1.00007])
    found = computed([2**16] * 3, lambda program, values: program.scaled(values, factors))
    assert found / 2**16 == pytest.approx(factors, rel=1e-3)


def test_the_watcher_sees_an_intermediate_that_wraps(monkeypatch):
    registers = array("i", [2**30, 2**30])
    arguments = (registers, 0, registers, 1, 1, 1, 2, 2**30, -1)  # -2**30 + 2**31, which fits in the end
    take(*arguments)
    watch_kernels(monkeypatch)
    with pytest.raises(Wrapped):
        take(*arguments)


def test_the_self_test_passes_without_wrapping(monkeypatch):
    watch_kernels(monkeypatch)
    assert selftest.check()


@pytest.mark.parametrize("broken", sorted({*KERNELS, "low_pass"}))
def test_the_self_test_finds_a_broken_kernel(monkeypatch, broken):
    monkeypatch.setattr(
        kernels, "load", lambda name: print if name == broken else kernels.load_portable(name)
    )
    assert not selftest.check()

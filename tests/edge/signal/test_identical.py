"""CPython, numpy's kernels, 32-bit MicroPython, the emulated Pico and a Cortex-M33 give the same integers."""

import random
from array import array
from binascii import crc32
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from mindlatch.engines import fixed_kernels
from mindlatch.flashing.compiler import compile_modules
from mindlatch_edge.signal import Tables, kernels, selftest
from mindlatch_edge.signal.probe import POOR_SIGNAL
from mindlatch_export.tables import lower_tables
from support import fixed_replay
from support.cortex_m33 import run_on_cortex_m33
from support.fixed_graphs import RECIPES, SITES, graph_of, interleaved, signal_for
from support.rig import rig_with

RATES_HZ = (512, 256, 100, 241, 250, 128, 200, 500)
CHANNELS = (["Fp1"], ["Fp1"], ["TP9-TP10"], SITES[:2], SITES[:3], SITES, ["Fp1"], ["Fp1"])
CASES = [*zip(RECIPES, CHANNELS, RATES_HZ, strict=True), ("default", SITES, 256)]
REPLAY = "for name in %r: print(fingerprint(*read(name)), bytes_allocated_by_feeding(*read(name)))"


@pytest.fixture(scope="module")
def replays():
    """By name: the tables, the counts, and what CPython makes of them. There is offset, hum and a jolt."""
    made = {}
    for number, case in enumerate(CASES):
        graph = graph_of(*case)
        microvolts = signal_for(graph, seconds=5)
        times = np.arange(microvolts.shape[1]) / graph.rate_hz
        microvolts[0] += -60_000 + 12_000 * np.sin(2 * np.pi * 50 * times) + 90_000 * (times > 4.5)
        data, samples = lower_tables(graph).data, interleaved(microvolts)
        made[str(number)] = data, samples, fixed_replay.fingerprint(Tables(data), samples)
    return made


def files_of(replays, names):
    return {
        f"{name}.{kind}": bytes(content)
        for name in names
        for kind, content in zip(("tables", "counts"), replays[name], strict=False)
    }


def test_numpys_kernels_give_the_same_integers(replays):
    for data, samples, expected in replays.values():
        assert abs(int(expected.split()[0])) > 2, "a refusal would show little"
        assert fixed_replay.fingerprint(Tables(data, fixed_kernels.load), samples) == expected


def test_micropython_gives_the_same_integers_and_feeding_allocates_nothing(micropython, replays, tmp_path):
    for name, content in files_of(replays, replays).items():
        (tmp_path / name).write_bytes(content)
    printed = micropython("from support.fixed_replay import *\n" + REPLAY % list(replays), cwd=tmp_path)
    assert printed.splitlines() == [f"{expected} 0" for _, _, expected in replays.values()]


def test_the_self_test_passes_on_micropython(micropython):
    assert micropython("from mindlatch_edge.signal.selftest import check; print(check())") == "True\n"


def random_instructions(chance):
    """Per Thumb kernel, with results in the first 64 registers. The self-test's noise overflows none."""
    between = chance.randint
    for opcode in [*range(8), *range(16, 24)] * 3:
        multiplies = opcode % 16 == 3
        if opcode == 3:  # one factor must be short, and no register of the noise is; whole probes cover it
            continue
        shifts = (between(7, 16), between(0, 9)) if multiplies else (0, between(0, 1) * between(0, 4))
        out = (between(0, 9), between(0, 9), between(0, 3))
        a = out if between(0, 1) and not multiplies else (between(64, 99), between(0, 9), between(0, 3))
        b = (between(64, 99), between(0, 9), between(0, 3))
        yield "arithmetic", (opcode, between(1, 3), between(1, 9), *shifts, *out, *a, *b)
    for _ in range(6):
        a, b = (between(64, 80), between(0, 4), 1), (between(0, 80), between(0, 9), 1)
        yield "weigh", (25, between(1, 4), between(1, 20), 11, between(0, 9), 3, between(1, 3), 1, *a, *b)
        yield "low_pass", (25, between(1, 4), between(4, 40), 0, between(0, 9), 3, 1, 1, *a, *b)
        for opcode in (26, 27):
            yield "energy", (opcode, between(1, 3), between(1, 18), 0, between(0, 12), 3, 18, 1, *a, *b)
        order = between(1, 5)
        yield "fourier", (28, 1, 2**order, order, 0, 0, 0, 1, *a, *b)
        yield "burg", (13, 1, between(order + 1, 60), order, 7, 3, 0, 1, *a, 160, 0, 1)


KERNEL_RUNS = """
from mindlatch_edge.signal import kernels, selftest
print(kernels.IS_THUMB, selftest.check())
start, words = selftest.noise()
for name, instruction in %r:
    answers = []
    for load in (kernels.load, kernels.load_portable):
        registers = start[:]
        load(name)(registers, words, array("h", (0, 0, 0) + instruction), 3)
        answers.append(crc32(bytes(registers)))
    print(*answers)
"""


def check_thumb_and_viper(run, architecture, replays, names):
    """`run(script, files)` returns what the script printed on an Arm core."""
    instructions = list(random_instructions(random.Random(1)))
    assert {name for name, _ in instructions} == set(kernels.WITH_THUMB)
    expected = ["True True"]
    for name, instruction in instructions:
        registers, words = selftest.noise()
        kernels.load(name)(registers, words, array("h", instruction), 0)
        expected.append(f"{crc32(registers)} {crc32(registers)}")
    expected += [replays[name][2] for name in names] + ["0", str(POOR_SIGNAL)]

    script = Path(fixed_replay.__file__).read_text() + KERNEL_RUNS % instructions
    script += f"for name in {names}: print(fingerprint(*read(name)))\n"
    script += "print(bytes_allocated_by_feeding(*read('2')))\n"
    # An error that viper raises must be caught by the native code around it.
    script += "probe = Probe(read('2')[0], 5); probe.feed(array('i'), 9999); print(probe.refusal())"
    files = compile_modules(["mindlatch_edge.signal.selftest"], architecture) | files_of(replays, names)
    assert run(script, files=files).splitlines() == expected


def test_the_pico_gives_the_same_integers_in_thumb_and_in_viper(pico, replays):
    check_thumb_and_viper(pico.run, "armv6m", replays, ["0", "2", "3"])  # between them, every kernel


def test_so_does_the_pico_2s_core(replays, tmp_path):
    run = partial(run_on_cortex_m33, rig_with("cortex-m33.elf") / "cortex-m33.elf", tmp_path)
    check_thumb_and_viper(run, "armv7emsp", replays, list(replays))


@pytest.mark.parametrize("architecture", ["armv6m", "armv7emsp", "xtensawin"])
def test_every_kernel_cross_compiles_and_is_installed(architecture):
    installed = {Path(path).stem for path in compile_modules(["mindlatch_edge.signal"], architecture)}
    written = {path.stem for path in Path(kernels.__file__).parent.glob("*.py")}
    assert written - installed == {name for name in written if "thumb" in name and "arm" not in architecture}

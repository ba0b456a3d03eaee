"""The fuzzers' targets, on a few seeded inputs. fuzz/run.py gives each some minutes."""

import random
import runpy

import pytest

from mindlatch.recognition.exporting import export_tables
from support.rig import ROOT

targets = runpy.run_path(str(ROOT / "fuzz" / "targets.py"))


def mutated(seed, generator):
    data = bytearray(seed)
    for _ in range(generator.randrange(4)):
        at = generator.randrange(len(data) + 1)
        data[at : at + generator.randrange(3)] = generator.randbytes(generator.randrange(3))
    return bytes(data)


@pytest.mark.parametrize("name", [name for name in targets["TARGETS"] if name != "tables"])
def test_a_parser_takes_damaged_input(name):
    generator = random.Random(1)
    for seed in targets["seeds_for"](name) * (3 if name == "board" else 30):
        targets["TARGETS"][name](mutated(seed, generator))


def test_changed_tables_are_refused_or_stay_in_bounds(ada):
    generator, sound = random.Random(1), [export_tables(ada, headset="mindwave")]
    for _ in range(80):
        word = generator.choice([0, 1, 2, 31, 127, 1000, 0x7FFF, 0xFFFF])
        targets["fuzz_tables"](b"\0" + generator.randbytes(2) + word.to_bytes(2, "little"), sound)

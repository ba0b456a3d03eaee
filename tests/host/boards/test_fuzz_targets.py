"""The fuzzers' targets, on a few seeded inputs. fuzz/run.py gives each many."""

import random
import runpy
import sys

import pytest

from mindlatch.recognition.exporting import export_tables
from mindlatch_protocol import messages
from support.rig import ROOT

sys.path.append(str(ROOT / "fuzz"))
targets = runpy.run_path(str(ROOT / "fuzz" / "targets.py"))


def mutated(seed, generator):
    data = bytearray(seed)
    for _ in range(generator.randrange(4)):
        at = generator.randrange(len(data) + 1)
        data[at : at + generator.randrange(3)] = generator.randbytes(generator.randrange(3))
    return bytes(data)


@pytest.mark.parametrize("name", [name for name in targets["TARGETS"] if name != "tables"])
def test_a_parser_takes_sound_input_and_survives_damaged_input(name):
    generator, target, seeds = random.Random(1), targets["TARGETS"][name], targets["seeds_for"](name)
    assert not target(b"")
    assert sum(map(target, seeds)) > len(seeds) / 2
    taken = [target(mutated(seed, generator)) for seed in seeds * (3 if name == "board" else 30)]
    assert sum(taken) > len(taken) / 5


def test_the_boards_seeds_reach_a_code_a_match_and_a_watch():
    conversation = targets["conversation"]
    with conversation.repeatable():
        replies = [reply for seed in conversation.seeds() for reply in conversation.converse(seed)]
    outcomes = [fields[1] for kind, fields in replies if kind == messages.VERDICT]
    assert outcomes.count(messages.MATCH) >= 2  # with a code, and as a watch opens
    assert outcomes.count(messages.NO_MATCH) >= 2  # by EEG, and by code
    assert dict(replies).keys() >= {messages.CUE, messages.COUNT, messages.PRESENCE, messages.SAMPLES}


def test_changed_tables_are_refused_or_stay_in_bounds(ada):
    generator, sound = random.Random(1), [export_tables(ada, headset="mindwave")]
    assert {targets["fuzz_tables"](seed, sound) for seed in targets["seeds_for"]("tables")} == {True}
    words = generator.choices([0, 1, 2, 31, 127, 1000, 0x7FFF, 0xFFFF], k=80)
    changes = [b"\0" + generator.randbytes(2) + word.to_bytes(2, "little") for word in words]
    assert 15 < sum(targets["fuzz_tables"](change, sound) for change in changes) < 65

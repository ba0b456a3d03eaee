"""No table file, however it was made, gets a kernel outside its buffers."""

import json
import random

import pytest

from mindlatch_edge.signal import Probe, TableError, Tables
from mindlatch_edge.signal import tables as table_reader
from mindlatch_edge.signal.probe import score_rows
from mindlatch_edge.signal.stream import make_registers
from mindlatch_export.tables import lower_tables
from support.fixed_graphs import graph_of, interleaved, signal_for, with_words
from support.fixed_replay import fingerprint
from support.fixed_words import watch_kernels

HEADER_WORDS = 50
GRAPHS = [("psd-ar+itr", ["Fp1"], 128), ("default", ["TP9", "TP10"], 160), ("wavelet-dct+gmm", ["Fp1"], 256)]


@pytest.fixture(scope="module")
def data():
    return lower_tables(graph_of("reflection+mmse")).data


def test_any_damaged_byte_is_found(data):
    for offset in range(len(data)):
        with pytest.raises(TableError):
            Tables(data[:offset] + bytes([data[offset] ^ 1 << offset % 8]) + data[offset + 1 :])


def test_a_file_of_the_wrong_length_is_refused(data):
    for other in [data[:length] for length in range(len(data))] + [data + b"\0\0", data * 100]:
        with pytest.raises(TableError):
            Tables(other)


def test_a_later_version_is_named(data):
    with pytest.raises(TableError, match="version 2"):
        Tables(with_words(data, {2: 2}))


def test_a_program_that_would_take_hours_is_refused(data):
    at = Tables(data).measuring[0]
    endless = dict(enumerate([1, 30000, 30000, *11 * [0]], at))
    with pytest.raises(TableError, match="workload"):
        Tables(with_words(data, endless))


def test_the_callers_buffer_cannot_change_checked_tables(data):
    buffer = bytearray(data)
    tables = Tables(buffer)
    buffer[:] = bytes(len(data))
    assert tables.words.tobytes() == data


def hostile_changes(data, count):
    """Changes to the headers and instructions, where sizes, offsets and shifts are."""
    tables, chance = Tables(data), random.Random(len(data))
    scorer_at = tables.words[3]
    parts = [
        range(3, HEADER_WORDS),
        range(26, HEADER_WORDS),
        range(tables.measuring[0], scorer_at + 7),
        range(tables.passes[0][0], len(tables.words) - 2),
    ]
    for _ in range(count):
        offsets = chance.sample(chance.choice(parts), chance.choice([1, 1, 2, 3]))
        yield {
            offset: chance.choice(
                [
                    chance.randrange(34),
                    tables.words[offset] + chance.choice([-2, -1, 1, 2]),
                    tables.words[offset] * 2,
                    tables.registers - chance.randrange(300),
                    chance.choice([0x7FFF, 0x8000, 0xFFFF]),
                ]
            )
            for offset in offsets
        }


def hostile_scores(graph, count):
    """The score under each hostile table that is accepted and gives one."""
    data, samples = lower_tables(graph).data, interleaved(signal_for(graph, seconds=3.2))
    for changes in hostile_changes(data, count):
        try:
            tables = Tables(with_words(data, changes))
        except TableError:
            continue
        probe = Probe(tables, 5, len(samples) // tables.inputs)
        probe.feed(samples, probe.wanted_frames)
        if not probe.refusal():
            yield probe.score(tables)


@pytest.mark.parametrize("case", GRAPHS, ids=lambda case: case[0])
def test_hostile_numbers_are_refused_or_stay_in_bounds(monkeypatch, case):
    watch_kernels(monkeypatch, wrap=True)  # an index or a shift out of range now raises
    scores = list(hostile_scores(graph_of(*case), 50))
    assert 5 < len(scores) < 45
    assert len(set(scores)) > 2, "the changes never reached a kernel"


def test_without_the_check_of_instructions_the_same_numbers_leave_the_buffers(monkeypatch):
    watch_kernels(monkeypatch, wrap=True)
    require = table_reader._require
    monkeypatch.setattr(
        table_reader, "_require", lambda sound, part: require(sound or part == "instruction", part)
    )
    with pytest.raises((IndexError, AssertionError), match=r"index|shift"):
        list(hostile_scores(graph_of(*GRAPHS[0]), 50))


@pytest.mark.parametrize("word", [0x7FFF, -0x8000])
def test_a_score_beyond_30_bits_saturates(data, word):
    tables = Tables(data)
    at, instructions = tables.final
    last = at + 14 * (instructions - 1)
    # COPY word << 16 to the score. The word is the unused step of `a`, so it is set after the check.
    copy = [16, 1, 1, 0, 16, tables.features + 1, 0, 0, 0, 0, 0, last + 10, 0, 0]
    tables = Tables(with_words(data, dict(enumerate(copy, last))))
    tables.words[last + 10] = word
    rows = [make_registers(tables.features + 2)]
    assert score_rows(tables, rows) == (2**30 - 1 if word > 0 else 1 - 2**30)


HOSTILE = """
import json, struct
from binascii import crc32
from support.fixed_replay import *
from mindlatch_edge.signal import TableError
sound, samples = read("case")
accepted = 0
for line in open("changes"):
    data = bytearray(bytes(sound.words))
    for offset, word in json.loads(line).items():
        struct.pack_into("<H", data, 2 * int(offset), word & 0xFFFF)
    struct.pack_into("<I", data, len(data) - 4, crc32(data[:-4]))
    try:
        tables = Tables(data)
    except TableError:
        continue
    accepted += 1
    fingerprint(tables, samples)
print(accepted, fingerprint(sound, samples))
"""


@pytest.mark.parametrize("case", GRAPHS, ids=lambda case: case[0])
def test_hostile_numbers_cannot_crash_or_hang_viper(micropython, tmp_path, case):
    graph = graph_of(*case)
    data, samples = lower_tables(graph).data, interleaved(signal_for(graph, seconds=5))
    (tmp_path / "case.tables").write_bytes(data)
    (tmp_path / "case.counts").write_bytes(samples)
    (tmp_path / "changes").write_text("\n".join(map(json.dumps, hostile_changes(data, 800))))
    accepted, after = micropython(HOSTILE, cwd=tmp_path, timeout=60).strip().split(" ", 1)
    assert 100 < int(accepted) < 700
    assert after == fingerprint(Tables(data), samples)

"""No table file, however it was made, gets a kernel outside its buffers."""

import json
import random

import pytest

from mindlatch_edge.signal import Probe, TableError, Tables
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
    for place in range(len(data)):
        with pytest.raises(TableError):
            Tables(data[:place] + bytes([data[place] ^ 1 << place % 8]) + data[place + 1 :])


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
    """Changes to the headers and instructions, where sizes, places and shifts are."""
    tables, chance = Tables(data), random.Random(len(data))
    scorer_at = tables.words[3]
    parts = [
        range(3, HEADER_WORDS),
        range(26, HEADER_WORDS),
        range(tables.measuring[0], scorer_at + 7),
        range(tables.passes[0][0], len(tables.words) - 2),
    ]
    for _ in range(count):
        places = chance.sample(chance.choice(parts), chance.choice([1, 1, 2, 3]))
        yield {
            place: chance.choice(
                [
                    chance.randrange(34),
                    tables.words[place] + chance.choice([-2, -1, 1, 2]),
                    tables.words[place] * 2,
                    tables.registers - chance.randrange(300),
                    chance.choice([0x7FFF, 0x8000, 0xFFFF]),
                ]
            )
            for place in places
        }


@pytest.mark.parametrize("case", GRAPHS, ids=lambda case: case[0])
def test_hostile_numbers_are_refused_or_stay_in_bounds(monkeypatch, case):
    graph = graph_of(*case)
    data, samples = lower_tables(graph).data, interleaved(signal_for(graph, seconds=3.2))
    watch_kernels(monkeypatch, wrap=True)
    accepted = 0
    for changes in hostile_changes(data, 50):
        try:
            tables = Tables(with_words(data, changes))
        except TableError:
            continue
        accepted += 1
        probe = Probe(tables, 5, len(samples) // tables.inputs)
        probe.feed(samples, probe.wanted_frames)
        assert probe.refusal() or abs(probe.score(tables)) < 2**30
    assert 5 < accepted < 45


HOSTILE = """
import json, struct
from binascii import crc32
from support.fixed_replay import *
from mindlatch_edge.signal import TableError
sound, samples = read("case")
accepted = 0
for line in open("changes"):
    data = bytearray(bytes(sound.words))
    for place, word in json.loads(line).items():
        struct.pack_into("<H", data, 2 * int(place), word & 0xFFFF)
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

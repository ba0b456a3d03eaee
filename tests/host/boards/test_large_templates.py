"""A four-channel template, which a board scores from its flash."""

import pytest

from mindlatch import boards
from mindlatch.errors import InputError, MindlatchError
from mindlatch.headsets.encoding import encode_notifications, to_counts
from mindlatch.recognition.enrolment import enrol
from mindlatch.recognition.exporting import export_tables
from mindlatch.simulation import simulate
from mindlatch_edge.signal import Probe, Tables
from support.fixed_graphs import SITES, interleaved


def session(number):
    return simulate(1, session=number, seconds=30, rate_hz=256, channels=SITES, headset="muse")


@pytest.fixture(scope="module")
def template():
    return enrol("ada", session(0))


@pytest.fixture
def muse(blank, tmp_path, store, template):
    with type(blank)(tmp_path / "muse", headset="muse") as board:
        boards.pair("door", port=board.port)
        store.save_template(template)
        boards.push("ada", device="door")
        yield board


def test_the_score_is_that_of_the_whole_tables(muse, template):
    counts = to_counts(session(1).microvolts, "muse")
    tables = Tables(export_tables(template, headset="muse"))
    probe = Probe(tables, 5)
    probe.feed(interleaved(counts, 1), probe.wanted_frames)
    muse.play(iter(encode_notifications("muse", counts)), per_second=4 * 256 / 12)
    assert boards.verify_on_device("ada", device="door", seconds=5).score == probe.score(tables) / 65536


def test_damage_anywhere_in_the_file_is_found(muse):
    ((name, sound),) = (item for item in muse.files().items() if item[0].startswith("t-"))
    flipped = [sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :] for at in (100, 20_000, len(sound) - 1)]
    for damaged in (*flipped, sound[:-16], sound[:5000], sound + b"\0"):
        muse.replace_file(name, damaged)
        with pytest.raises(MindlatchError, match="damaged"):
            boards.verify_on_device("ada", device="door", seconds=5)


def test_the_exporter_goes_by_the_boards_heap(template):
    assert export_tables(template, headset="muse", board="esp32")
    assert export_tables(template, headset="muse", board="a board with no profile")
    with pytest.raises(InputError, match=r"of heap.* is 100,000"):
        export_tables(template, headset="muse", board="esp32", heap_bytes=100_000)

"""What a release stored must open whole in every later one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import mindlatch
from mindlatch.boards.simulated import SimulatedBoard
from mindlatch.headsets.encoding import encode_thinkgear
from mindlatch.simulation import simulate
from mindlatch.store.database import FILE_NAME, FORMAT_VERSION

RELEASED = Path(__file__).parent / "released"


@pytest.fixture
def released():
    return RELEASED / "1"


def install(store_file, home):
    home.mkdir()
    shutil.copyfile(store_file, home / FILE_NAME)


def counts(released):
    return np.fromfile(released / "probe.i16", "<i2")


def one_channel(released):
    return mindlatch.as_recording(counts(released).astype(np.float64), units="counts", headset="mindwave")


def two_channels(released):
    microvolts = np.fromfile(released / "probe-2ch.f32", "<f4").reshape(2, -1)
    return mindlatch.as_recording(microvolts, rate_hz=128, units="uV", channels=["TP9", "TP10"])


@pytest.mark.parametrize(("suffix", "read_probe"), [("", one_channel), ("-2ch", two_channels)])
def test_templates_score_the_same_and_models_still_enrol(released, home, suffix, read_probe):
    install(released / f"store{suffix}.sqlite3", home)
    probe = read_probe(released)
    with mindlatch.Store() as store:
        scores = {person: mindlatch.verify(store.template(person), probe).score for person in store.people()}
        assert scores == pytest.approx(json.loads((released / f"scores{suffix}.json").read_text()), rel=1e-5)
        for person in scores:
            before = len(store.template(person).sessions)
            assert len(mindlatch.enrol_in_store(store, person, probe).sessions) == before + 1


def test_a_board_keeps_its_pairing_and_its_template(released, home, tmp_path):
    install(released / "store.sqlite3", home)
    with (
        mindlatch.Store() as store,
        SimulatedBoard(shutil.copytree(released / "flash", tmp_path / "flash")) as board,
    ):
        board.board_id = store.device("door").board_id
        board.play(encode_thinkgear(counts(released)))
        assert mindlatch.verify_on_device("default", device="door", port=board.port)


@pytest.mark.parametrize("person", ["default", "no model"])
def test_a_person_from_then_can_set_a_code_with_a_lenient_threshold(released, home, person):
    install(released / "store.sqlite3", home)
    wearer = mindlatch.SimulatedWearer(simulate(1, session=1, seconds=20, rate_hz=128, blinks=False), "3615")
    mindlatch.set_code(person, "3615", wearer, show_cue=wearer.show_cue)
    verdict = mindlatch.verify(person, wearer, show_cue=wearer.show_cue)
    with mindlatch.Store() as store:
        assert verdict.score > verdict.threshold < store.template(person).calibration.thresholds[10]


def test_every_format_has_been_frozen():
    assert (RELEASED / str(FORMAT_VERSION)).is_dir()


def test_format_2_keeps_its_code_guests_and_counts(home, tmp_path):
    install((folder := RELEASED / "2") / "store.sqlite3", home)
    wearer = mindlatch.SimulatedWearer(one_channel(folder), "3615")
    with (
        mindlatch.Store() as store,
        SimulatedBoard(shutil.copytree(folder / "flash", tmp_path / "flash")) as board,
    ):
        assert (len(store.guests()), store.headset_link("person 1").device) == (4, "door")
        assert mindlatch.verify("person 2", one_channel(folder)).outcome == "no_match"
        assert store._failures("person 1")[0] == 1
        assert mindlatch.verify("person 1", wearer, show_cue=wearer.show_cue)
        board.board_id = store.device("door").board_id
        board.wear(wearer)
        assert mindlatch.device_status("door", port=board.port).failures == 1
        assert mindlatch.verify_on_device(
            "person 1", device="door", port=board.port, show_cue=wearer.show_cue
        )

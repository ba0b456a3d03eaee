"""Sessions, rebuilding, renaming, advice and the remembered headset, on simulated people."""

import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mindlatch
from mindlatch import HeadsetLink, Store
from mindlatch.boards.simulated import SimulatedBoard
from mindlatch.headsets.encoding import encode_thinkgear, to_counts
from mindlatch.simulation import simulate
from mindlatch.store.database import FILE_NAME

RELEASED = Path(__file__).parents[1] / "store" / "released" / "1"


def wearing(person=1, session=0, seconds=60):
    return simulate(person, session=session, seconds=seconds, rate_hz=256)


@pytest.fixture
def store():
    with Store() as store:
        mindlatch.enrol_in_store(store, "ada", wearing())
        yield store


def score(person="ada"):
    return mindlatch.verify(person, wearing(session=9, seconds=10)).score


def test_dropping_a_session_undoes_it_and_numbers_stay(store, cli):
    before = score()
    for session in (1, 2):
        mindlatch.enrol_in_store(store, "ada", [wearing(session=session, seconds=20), wearing(session=5)])
    assert score() != before
    listed = cli("sessions", "ada", "--drop", 2, "--json").json["sessions"]
    assert [(each["number"], each["usable_seconds"]) for each in listed] == [(1, 60), (3, 80)]
    assert listed[0]["added"][:10] == store.events()[0].time[:10]
    assert "choose from 1, 3" in cli("sessions", "ada", "--drop", 2).error
    assert len(mindlatch.drop_session("ada", 3).sources) == 1
    assert score() == pytest.approx(before)
    assert "only session" in cli("sessions", "ada", "--drop", 1).error


@pytest.mark.parametrize("with_model", [False, True])
def test_an_unlike_session_is_added_with_a_warning_unless_declined(
    store, simulated_model, caplog, with_model
):
    store.save_model("m", simulated_model)
    mindlatch.rebuild("ada", model="m" if with_model else None)
    asked = []

    def enrol(recording, **options):
        return len(mindlatch.enrol_in_store(store, "ada", recording, **options).sessions)

    assert enrol(wearing(session=1), confirm=asked.append) == 2
    assert (asked, "unlike" in caplog.text) == ([], False)
    assert enrol(wearing(2), confirm=asked.append) == 2
    assert asked == [mindlatch.compare_session("ada", wearing(2))]
    assert asked == [mindlatch.Likeness(match_share=0, unlike=True)]
    assert enrol(wearing(2)) == 3
    assert "`mindlatch sessions ada --drop 3`" in caplog.text


def test_a_released_template_asks_to_be_rebuilt_and_needs_no_recording(cli, home):
    home.mkdir()
    shutil.copyfile(RELEASED / "store.sqlite3", home / FILE_NAME)
    (old,) = (each["name"] for each in cli("list", "--json").json["people"] if each["needs_rebuild"])
    counts = np.fromfile(RELEASED / "probe.i16", "<i2").astype(float)
    probe = mindlatch.write_recording(
        mindlatch.as_recording(counts, units="counts", headset="mindwave"), home.parent / "probe.edf"
    )
    uses = [("list",), ("verify", old, probe), ("export", old, "--tables", home.parent / "tables")]
    assert all(f"`mindlatch rebuild {shlex.quote(old)}`" in cli(*use).err for use in uses)
    assert "rebuild" in mindlatch.next_step(old)
    assert "unknown" in cli("sessions", old).out
    assert cli("rebuild", old).code == 0
    assert not any("rebuild" in cli(*use).err or cli(*use).code for use in uses)


def test_rebuild_moves_a_person_between_models(store, simulated_model, cli):
    before = score()
    store.save_model("m", simulated_model)
    assert cli("rebuild", "ada", "--model", "m", "--json").json["calibrated"]
    assert cli("rebuild", "ada", "--json").json["calibrated"]
    assert cli("rebuild", "ada", "--model", "m", "--no-model").code == 2
    assert not cli("rebuild", "ada", "--no-model", "--json").json["calibrated"]
    assert score() == pytest.approx(before)


def test_a_new_name_keeps_the_code_the_log_the_headset_and_the_board(store, cli, tmp_path):
    shape = mindlatch.BlinkShape(channels=("Fp1",), sign=1, microvolts=120)
    with SimulatedBoard(tmp_path / "flash") as board:
        mindlatch.pair("door", port=board.port)
        mindlatch.push("ada", device="door")
        store.save_headset_link("ada", HeadsetLink(device="door"))
        assert cli("rename", "ada", "eve").code == 0
        board.play(encode_thinkgear(to_counts(simulate(1, session=1, seconds=15).microvolts[0], "mindwave")))
        assert cli("verify", "eve", "--json").json["outcome"] == "match"
        assert [held.person for held in mindlatch.device_status("door").templates] == ["eve"]
    store.save_code("eve", code := mindlatch.BlinkCode.of("3615", shape, "lenient"))
    mindlatch.rename_person("eve", "zoe")
    assert mindlatch.rebuild("zoe").code == store.code("zoe") == code
    assert {event.person for event in store.events()} - {None} == {"zoe"} == set(store.people())
    assert store.template("zoe").person == "zoe"


def test_a_name_that_is_taken_is_refused(store, cli):
    mindlatch.enrol_in_store(store, "bob", wearing(2))
    assert "already" in cli("rename", "ada", "bob").error
    assert store.people() == ["ada", "bob"]


@pytest.mark.parametrize(
    "arguments", [("a.edf", "b.edf"), ("b.edf", "b.edf"), ("b.edf",), ("b.dat", "b.edf")]
)
def test_a_file_is_no_name(cli, home, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(mindlatch.write_recording(wearing(), "b.edf"), "b.dat")
    result = cli("enrol", *arguments)
    assert (result.code, "name first" in result.error, home.exists()) == (2, True, False)


def test_a_live_enrolment_reports_progress_and_an_observer_can_end_it(store):
    seen = []
    template = mindlatch.enrol_live("ada", [wearing(session=1, seconds=130)], observe=seen.append)
    assert (template.usable_seconds, seen[-1].usable_seconds) == (180, 120)
    with pytest.raises(ZeroDivisionError):
        mindlatch.enrol_live("bob", [wearing(2)], observe=lambda _: 1 / 0)
    assert store.people() == ["ada"]


def test_advice_follows_the_template(store, simulated_model):
    mindlatch.enrol_in_store(store, "bob", wearing(2, seconds=20))
    assert "short" in mindlatch.next_step("bob")
    assert "more days" in mindlatch.next_step("ada")
    template = store.template("ada")
    days = tuple(replace(template.sessions[0], added=f"2026-01-0{day}T08:00:00Z") for day in (1, 2, 3))
    store.save_template(replace(template, sessions=days))
    assert "code set" in mindlatch.next_step("ada")
    assert "unknown" in mindlatch.expectations("ada")[0]
    store.save_model("m", simulated_model)
    mindlatch.rebuild("ada", model="m")
    assert "`seconds=30`" in mindlatch.next_step("ada")
    assert "code set" in mindlatch.next_step("ada", seconds=30)

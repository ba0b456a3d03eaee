"""Each study, on simulated people in whom its right answer was planted."""

import shlex
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from mindlatch.datasets import load_dataset
from mindlatch.recordings import write_recording
from mindlatch.simulation import simulate
from mindlatch.store import Store
from mindlatch.studies import study_channels, study_enrolment, study_segments

PEOPLE = range(12)
RECIPE = "reflection+mmse"
SITES = ("C3", "C4", "P3", "P4")


def own(person, session, *, channels=("C3",), seconds=30):
    return simulate(person, session=session, seconds=seconds, rate_hz=128, channels=channels)


def nobodys(person, session, **options):
    """Signal that says nothing of the person: someone new each time."""
    return own(1000 + 10 * person + session, 0, **options)


def write_dataset(folder, tasks, people=PEOPLE):
    """`tasks` maps each task to a function of person and session that records it."""
    rows = ["path,person,session,task"]
    for person in people:
        for session in range(2):
            for task, record in tasks.items():
                write_recording(record(person, session), folder / f"{person}-{session}-{task}.edf")
                rows.append(f"{person}-{session}-{task}.edf,p{person:02},{session},{task}")
    (folder / "manifest.csv").write_text("\n".join(rows))
    return folder


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def follow(cli, *arguments):
    """Run a study and then the command on its last line. Gives its words, and the model that it trained."""
    result = cli("study", *arguments)
    assert result.code == 0, result.err
    assert "Held out" in result.out
    with open(f"study-{arguments[0]}.png", "rb") as figure:
        assert figure.read(4) == b"\x89PNG"
    program, *command = shlex.split(result.out.splitlines()[-1])
    assert (program, cli(*command).code) == ("mindlatch", 0)
    with Store() as store:
        return dict(zip(command[2::2], command[3::2], strict=True)), store.model("studied")


@pytest.fixture(scope="module")
def one_good_channel(tmp_path_factory):
    def record(person, session):
        recording = nobodys(person, session, channels=SITES)
        recording.microvolts[2] = own(person, session).microvolts
        recording.microvolts[3] = 0
        return recording

    return write_dataset(tmp_path_factory.mktemp("channels"), {"rest": record})


def test_channels_finds_the_one_that_knows_the_person(cli, one_good_channel):
    options, model = follow(cli, "channels", one_good_channel, "--recipe", RECIPE)
    assert options["--channels"] == "P3"
    assert model.channels == ("P3",)


def test_those_who_are_scored_have_no_say(one_good_channel):
    dataset = load_dataset(one_good_channel)
    study = study_channels(dataset, channels=SITES[:3], recipe=RECIPE)
    assert not set(study.choosing) & set(study.scoring)
    scored = [entry for entry in dataset.entries if entry.person in study.scoring]
    muddled = [replace(entry, path=scored[place - 1].path) for place, entry in enumerate(scored)]
    others = [entry for entry in dataset.entries if entry not in scored]
    again = study_channels(dataset.subset(others + muddled), channels=SITES[:3], recipe=RECIPE)
    assert again.tables[0] == study.tables[0]
    assert (again.advice.channels, again.rows[0].choosing_eer) == (("P3",), study.rows[0].choosing_eer)
    assert again.rows[0].held_out_eer > study.rows[0].held_out_eer + 0.2


def test_montages_gets_rid_of_a_noisy_reference(cli, tmp_path):
    pytest.importorskip("mne")

    def record(person, session):
        recording = own(person, session, channels=SITES)
        return replace(recording, microvolts=recording.microvolts + 5 * nobodys(person, session).microvolts)

    folder = write_dataset(tmp_path, {"rest": record})
    options, model = follow(cli, "montages", folder, "--channels", "c3", "--recipe", RECIPE)
    assert options["--channels"].startswith("C3-")
    assert model.extractor.montage.weights.sum() == pytest.approx(0, abs=1e-6)
    assert cli("enrol", "ada", folder / "0-0-rest.edf", "--model", "studied").code == 0
    assert np.isfinite(cli("verify", "ada", folder / "0-1-rest.edf", "--json").json["score"])


def test_segments_raises_an_order_that_is_too_low(cli, one_good_channel, tmp_path):
    pytest.importorskip("statsmodels")
    (tmp_path / "low.toml").write_text(f'recipe = "{RECIPE}"\n[reflection]\norder = 1\n[band]\nlow_hz = 2\n')
    options, model = follow(cli, "segments", one_good_channel, "--channels", "P3", "--recipe", "low.toml")
    assert options["--recipe"] == "study-segments.toml"
    assert model.extractor.measures[0].order >= 6
    assert model.extractor.band.low_hz == 2


def test_segments_leaves_out_windows_that_the_recipe_or_the_probe_cannot_take(one_good_channel):
    pytest.importorskip("statsmodels")
    study = study_segments(one_good_channel, channels=["P3"], probe_seconds=5)
    assert "0.5 s windows" not in [row.label for row in study.rows]
    assert any("Too short" in finding for finding in study.findings)


def test_tasks_drops_a_task_that_hides_the_person(cli, tmp_path):
    def chewing(person, session):
        return nobodys(person, session, seconds=9)  # too short to probe with, yet it spoils an enrolment

    folder = write_dataset(tmp_path, {"rest": lambda *who: own(*who, seconds=12), "chewing": chewing})
    options, _ = follow(cli, "tasks", folder, "--channels", "C3", "--recipe", RECIPE)
    assert options["--tasks"] == "rest"


def test_tasks_says_when_it_must_flatter(cli, data):
    result = cli("study", "tasks", data / "arithmetic", "--channels", "Pz", "--recipe", RECIPE, "--json").json
    assert any("flatters" in finding for finding in result["findings"])
    (table,) = result["tables"]
    rates = {row[0]: [float(cell.rstrip("%")) for cell in row[1:]] for row in table["rows"]}
    assert table["header"][1:] == ["arithmetic", "rest"]
    assert rates["arithmetic"][0] < rates["rest"][0]
    assert rates["rest"][1] < rates["arithmetic"][1]


def test_enrolment_flags_a_recording_that_changes_wearer(cli, tmp_path):
    def record(person, session):
        recording = own(person, session)
        if (person, session) == (4, 1):
            recording.microvolts[:, 20 * 128 :] = own(6, 5, seconds=10).microvolts
        return recording

    folder = write_dataset(tmp_path, {"rest": record})
    study = study_enrolment(folder, channels=["C3"])
    assert study.tables[0].rows[0][:2] == ("p04", "1")
    excluding = replace(study, advice=replace(study.advice, exclude=("p04", "p05")))
    assert cli("train", folder, *excluding.train_options(recipe="default"), "--name", "ten").code == 0
    with Store() as store:
        assert store.model("ten").calibration.people == 10
    follow(cli, "enrolment", folder, "--channels", "C3", "--recipe", RECIPE)


@pytest.mark.parametrize(("study", "module"), [("montages", "mne"), ("segments", "statsmodels")])
def test_without_the_extra_the_install_command_is_given(cli, one_good_channel, monkeypatch, study, module):
    monkeypatch.setitem(sys.modules, module, None)
    result = cli("study", study, one_good_channel, "--channels", "P3")
    assert result.code == 2
    assert "pip install 'mindlatch[papers]'" in result.error


def test_the_core_imports_no_study():
    script = (
        "import sys, mindlatch.cli.app, mindlatch.evaluation;"
        "print([*{'mindlatch.studies', 'mne', 'statsmodels', 'matplotlib'} & sys.modules.keys()])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["channels", "--most", "0"], "--most is 0"),
        (["channels", "--channels", "P4"], "None of P4"),
        (["channels", "--channels", "Oz"], "Oz"),
        (["channels", "--figure", "figure.doc"], "end its name in .png"),
        (["montages", "--channels", "C3-C4"], "no electrode"),
        (["segments", "--channels", "P4"], "no 5 s of unbroken signal"),
        *(
            ([study, "--channels", "P3", "--probe-seconds", "60"], "lower --probe-seconds")
            for study in ("channels", "tasks", "enrolment")
        ),
        (["enrolment", "--channels", "P4"], "choose other --channels"),
    ],
)
def test_a_bad_option_gets_one_line(cli, one_good_channel, arguments, message):
    result = cli("study", *arguments, one_good_channel, "--recipe", RECIPE)
    assert result.code == 2
    assert message in result.error


def test_too_few_people_are_refused(cli, tmp_path):
    result = cli("study", "channels", write_dataset(tmp_path, {"rest": own}, people=range(7)))
    assert result.code == 2
    assert "takes 8 people" in result.error


def test_channels_says_when_no_file_holds_a_probe(cli, one_good_channel):
    result = cli("study", "channels", one_good_channel, "--recipe", RECIPE, "--probe-seconds", "300")
    assert result.code == 2
    assert "too short" in result.error


def test_a_study_says_when_a_window_does_not_fit_the_probe(cli, one_good_channel, tmp_path):
    recipe = tmp_path / "long.toml"
    recipe.write_text(f'recipe = "{RECIPE}"\n[windows]\nseconds = 12\n')
    assert (
        "--probe-seconds 13 or more" in cli("study", "channels", one_good_channel, "--recipe", recipe).error
    )

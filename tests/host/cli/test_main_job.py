"""train, enrol, verify, identify, list, delete and export, as a user types them."""

import subprocess
import sys

import pytest
import typer

from mindlatch.boards import pair, push
from mindlatch.boards.simulated import SimulatedBoard
from mindlatch.cli.app import app
from mindlatch.headsets.encoding import encode_thinkgear, to_counts
from mindlatch.recordings import write_recording
from mindlatch.simulation import simulate
from mindlatch.store import Store


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    recordings = {
        "monday": simulate(1, rate_hz=256),
        "tuesday": simulate(1, session=1, rate_hz=256),
        "stranger": simulate(2, rate_hz=256),
        "short": simulate(1, seconds=4, rate_hz=256),
        "occipital": simulate(1, rate_hz=256, channels=["O1", "O2"]),
    }
    for name, recording in recordings.items():
        write_recording(recording, folder / f"{name}.edf")
    (folder / "corrupt.edf").write_bytes((folder / "monday.edf").read_bytes()[:200])
    return folder


@pytest.fixture
def enrolled(files, monkeypatch, simulated_model, ada):
    monkeypatch.chdir(files)
    with Store() as store:
        store.save_model("m", simulated_model)
        store.save_template(ada, model="m")
    return store.path


def test_from_training_to_deleting(cli, simulated_cohort, files, monkeypatch):
    monkeypatch.chdir(files)
    trained = cli("train", simulated_cohort, "--channels", "Fp1", "--name", "m")
    assert trained.code == 0
    assert "stranger" in trained.out
    assert cli("enroll", "ada", "monday.edf", "--model", "m", "--json").json["calibrated"]

    own, other = cli("verify", "ada", "tuesday.edf", "--json"), cli("verify", "ada", "stranger.edf", "--json")
    assert (own.code, own.json["outcome"], own.json["calibrated"]) == (0, "match", True)
    assert (other.code, other.json["outcome"]) == (1, "no_match")
    assert other.json["score"] < own.json["threshold"] <= own.json["score"]
    short = cli("verify", "ada", "short.edf", "--json")
    assert (short.code, short.json["outcome"], short.json["reason"]) == (3, "retry", "too little signal")
    assert cli("identify", "tuesday.edf", "--json").json["person"] == "ada"
    assert cli("identify", "stranger.edf").code == 1

    assert cli("enrol", "ada", "tuesday.edf", "--json").json["sessions"] == 2
    (person,) = cli("list", "--json").json["people"]
    assert (person["name"], person["model"], person["sessions"]) == ("ada", "m", 2)
    afresh = cli("enrol", "ada", "monday.edf", "--replace", "--json").json
    assert (afresh["sessions"], afresh["calibrated"]) == (1, True)
    outcomes = [
        event["outcome"] for event in cli("log", "--json").json["events"] if event["event"] == "verify"
    ]
    assert outcomes == ["match", "no_match", "retry"]

    assert cli("delete", "ada").code == cli("delete", "--model", "m").code == 0
    assert cli("list", "--json").json == {"people": [], "models": [], "devices": []}


@pytest.mark.parametrize(
    ("command", "code", "cause"),
    [
        ("verify ada missing.edf", 2, "missing.edf"),
        ("verify ada corrupt.edf", 2, "corrupt.edf"),
        ("verify ada occipital.edf", 2, "Fp1"),
        ("verify bob monday.edf", 2, "no person 'bob'"),
        ("verify ada", 2, "give a file"),
        ("verify ada monday.edf --device door", 2, "--device"),
        ("verify ada --device door", 2, "no device 'door'"),
        ("verify ada monday.edf --engine gpu", 2, "gpu"),
        ("verify ada monday.edf --seconds soon", 2, "--seconds"),
        ("verify ada monday.edf --seconds nan", 2, "--seconds"),
        ("verify ada --device door --seconds 12.5", 2, "whole seconds"),
        ("identify --device door --seconds inf", 2, "whole seconds"),
        ("verify ada --headset mindwave --port no-such-port", 5, "no-such-port"),
        ("enrol ada missing.edf", 2, "missing.edf"),
        ("enrol ada monday.edf corrupt.edf", 2, "corrupt.edf"),
        ("enrol ada occipital.edf --replace --model m", 2, "Fp1"),
        ("enrol ada short.edf --replace", 3, "s"),
        ("enrol bob monday.edf --model other", 2, "no model 'other'"),
        ("train missing --channels Fp1 --name n", 2, "missing"),
        ("delete bob", 2, "no person 'bob'"),
        ("delete", 2, "one thing"),
        ("delete --model m", 2, "in use by ada"),
        ("export ada", 2, "--onnx"),
        ("export ada --tables missing/ada.tables", 2, "missing/ada.tables"),
        ("export ada --tables t --headset muse", 2, "TP9"),
        ("export ada --onnx o --headset walkman", 2, "mindwave"),
        ("frobnicate", 2, "frobnicate"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(cli, enrolled, command, code, cause):
    before = enrolled.read_bytes()
    result = cli(*command.split())
    assert (result.code, result.out) == (code, "")
    assert cause in result.error
    assert enrolled.read_bytes() == before


@pytest.mark.parametrize("name", ["[bold red]x[/]", "李 雷", "a/../b", "o'b\"c", "%s {0}"])
def test_a_name_is_shown_as_typed(cli, enrolled, name):
    commands = ["enrol", name, "monday.edf", "--model", "m"], ["verify", name, "tuesday.edf"]
    for command in (*commands, ["identify", "tuesday.edf"], ["list"], ["log"], ["delete", name]):
        result = cli(*command)
        assert result.code == 0
        assert name in result.out


def test_export_writes_what_the_engines_run(cli, enrolled, tmp_path):
    import onnxruntime

    from mindlatch_edge.signal import Tables

    onnx, tables = tmp_path / "ada.onnx", tmp_path / "ada.tables"
    assert cli("export", "ada", "--onnx", onnx, "--tables", tables, "--headset", "mindwave").code == 0
    session = onnxruntime.InferenceSession(onnx)
    assert float(session.get_modelmeta().custom_metadata_map["rate_hz"]) == 512
    assert Tables(tables.read_bytes()).headset == "mindwave"


def test_a_crash_is_one_line_and_never_a_verdict(cli, enrolled, monkeypatch):
    monkeypatch.delenv("MINDLATCH_DEBUG")
    monkeypatch.setattr("mindlatch.recognition.verification.verify", lambda *_, **__: 1 / 0)
    result = cli("verify", "ada", "monday.edf")
    assert result.code == 5
    assert "ZeroDivisionError" in result.error


def leaves(command, path=()):
    children = getattr(command, "commands", None)
    if not children:
        return [path]
    return [leaf for name, child in children.items() for leaf in leaves(child, (*path, name))]


@pytest.mark.parametrize("path", leaves(typer.main.get_command(app)), ids=" ".join)
def test_every_command_has_an_example(cli, path):
    result = cli(*path, "--help")
    assert result.code == 0
    assert f"mindlatch {' '.join(path).replace('enroll', 'enrol')}" in result.out.partition("Example")[2]


def test_help_imports_no_large_library():
    script = (
        "import sys; from mindlatch.cli import run; run(['--help']); print(*sys.modules, file=sys.stderr)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stderr
    assert "typer" in loaded.split()
    assert not {"numpy", "scipy", "sklearn", "onnx", "matplotlib", "bleak"} & set(loaded.split())


def test_verifying_on_a_board_imports_no_large_library(enrolled, tmp_path):
    with SimulatedBoard(tmp_path / "flash") as board:
        pair("door", port=board.port)
        push("ada", device="door")
    script = """
import sys
from mindlatch.boards.simulated import SimulatedBoard
from mindlatch.cli import run
from mindlatch.store import Store
with SimulatedBoard(sys.argv[1]) as board, Store() as store:
    board.board_id = store.device("door").board_id
    board.play(sys.stdin.buffer.read())
    print(run(["verify", "ada", "--device", "door", "--port", board.port]), *sys.modules, file=sys.stderr)
"""
    stream = encode_thinkgear(to_counts(simulate(1, seconds=20).microvolts, "mindwave"))
    result = subprocess.run([sys.executable, "-c", script, board.folder], input=stream, capture_output=True)
    code, *loaded = result.stderr.decode().splitlines()[-1].split()
    assert code == "0"
    assert not {"scipy", "sklearn", "onnx", "onnxruntime"} & set(loaded)


def test_the_shell_completes_commands(monkeypatch):
    for name, value in {
        "_MINDLATCH_COMPLETE": "complete_bash",
        "COMP_WORDS": "mindlatch ver",
        "COMP_CWORD": "1",
    }.items():
        monkeypatch.setenv(name, value)
    assert (
        subprocess.run([sys.executable, "-m", "mindlatch"], capture_output=True, text=True).stdout
        == "verify\n"
    )


def test_a_probe_need_not_last_whole_seconds(cli, enrolled):
    assert cli("verify", "ada", "tuesday.edf", "--seconds", "37.3", "--json").json["outcome"] == "match"
    assert cli("identify", "tuesday.edf", "--seconds", "12.5", "--json").json["person"] == "ada"


def test_windows_too_long_for_the_probe_are_named_as_the_cause(cli, simulated_cohort, tmp_path):
    recipe = tmp_path / "long.toml"
    recipe.write_text('recipe = "rms+cosine"\n[windows]\nseconds = 12\n')
    choices = (simulated_cohort, "--channels", "Fp1", "--recipe", recipe)
    trained, evaluated = cli("train", *choices, "--name", "long"), cli("evaluate", *choices)
    assert (trained.code, evaluated.code) == (0, 2)
    assert "--seconds 13 or more" in trained.err
    assert "--probe-seconds 13 or more" in evaluated.error

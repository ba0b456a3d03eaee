"""No command destroys a file, and a fault is found before the slow part."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import typer

from mindlatch import Store, StoreError, write_recording
from mindlatch.cli.app import app
from mindlatch.simulation import simulate, write_cohort
from mindlatch.store import Device, Push


@pytest.fixture
def folder(ada, tmp_path, monkeypatch):
    with Store() as store:
        store.save_template(ada)
    write_recording(simulate(1, seconds=12), tmp_path / "probe.edf")
    write_cohort(tmp_path / "cohort", people=range(100, 103), seconds=21, rate_hz=128)
    (tmp_path / "out").mkdir()
    monkeypatch.chdir(tmp_path / "out")


EVALUATE = "evaluate ../cohort --channels Fp1 --setup no-cohort"
WRITERS = pytest.mark.parametrize(
    ("command", "again"),
    [
        ("backup", "backup"),
        ("export ada --onnx", "export ada --headset mindwave --onnx"),
        ("export ada --tables", "export ada --headset mindwave --tables"),
        (f"{EVALUATE} --scores", f"{EVALUATE} --probe-seconds 5 --scores"),
        (f"{EVALUATE} --report", f"{EVALUATE} --probe-seconds 5 --report"),
        ("inspect ../probe.edf --plot", "inspect ../cohort/simulated-100-0.edf --plot"),
    ],
)


@WRITERS
def test_another_kind_is_moved_aside_and_its_own_kind_replaced(cli, folder, command, again):
    recording = Path("../probe.edf").read_bytes()
    Path("a.png").write_bytes(recording)
    Path("a.old-1.png").write_text("taken")
    result = cli(*command.split(), "a.png")
    assert (result.code, Path("a.old-2.png").read_bytes()) == (0, recording)
    assert "a.old-2.png" in result.err

    first = Path("a.png").read_bytes()
    cli("verify", "ada", "../probe.edf")  # so that the next backup differs
    assert cli(*again.split(), "a.png").code == 0
    assert Path("a.png").read_bytes() != first
    assert sorted(os.listdir()) == ["a.old-1.png", "a.old-2.png", "a.png"]


@WRITERS
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_the_store_is_refused_under_any_name(cli, folder, home, command, again, link):
    store = home / "mindlatch.sqlite3"
    link(store, "a.png")
    before = store.read_bytes()
    result = cli(*command.split(), "a.png")
    assert (result.code, store.read_bytes()) == (2, before)
    assert "the store itself" in result.error


def test_the_stores_journal_is_refused(cli, folder, home):
    assert cli("export", "ada", "--tables", home / "mindlatch.sqlite3-journal").code == 2


def test_another_programs_database_is_no_backup(cli, folder):
    with closing(sqlite3.connect("a.db")) as database:
        database.execute("CREATE TABLE notes (text)")
    assert cli("backup", "a.db").code == 0
    assert sorted(os.listdir()) == ["a.db", "a.old-1.db"]


def test_a_recording_is_replaced_only_by_itself(tmp_path):
    for person in (1, 1, 2):
        write_recording(simulate(person, seconds=2), tmp_path / "a.edf")
    assert sorted(os.listdir(tmp_path)) == ["a.edf", "a.old-1.edf"]


def test_checking_the_store_changes_nothing(ada, home, tmp_path):
    with Store() as store:
        store.check_writable()
        assert not home.exists()
        store.save_template(ada)
        before = store.path.read_bytes()
        store.check_writable()
        assert (store.path.read_bytes(), os.listdir(home)) == (before, [store.path.name])
    (tmp_path / "file").touch()
    with Store(tmp_path / "file" / "home") as store, pytest.raises(StoreError, match="MINDLATCH_HOME"):
        store.check_writable()


@pytest.mark.parametrize("command", ["verify nobody ../probe.edf", "verify", "list --nonsense", "export ada"])
def test_an_error_is_also_json(cli, folder, command):
    result = cli(*command.split(), "--json")
    assert result.code == 2
    assert result.json == {"error": result.error.removeprefix("Error: ")}


@pytest.mark.parametrize(
    ("words", "offered"),
    [("verify a", ["ada"]), ("verify z", []), ("record a.edf --headset mind", ["mindwave", "mindwave-ble"])],
)
def test_the_shell_completes_names(cli, folder, monkeypatch, capsys, words, offered):
    monkeypatch.setenv("_MINDLATCH_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"mindlatch {words}")
    monkeypatch.setenv("COMP_CWORD", str(len(words.split())))
    with pytest.raises(SystemExit):
        cli()
    assert capsys.readouterr().out.split() == offered


def test_every_argument_that_names_something_known_is_completed():
    def uncompleted(command):
        for each in getattr(command, "commands", {}).values():
            yield from uncompleted(each)
        for each in command.params:
            if (
                each.name in ("person", "model", "device", "headset", "name")
                and not each._custom_shell_complete
            ):
                yield command.name

    assert sorted(uncompleted(typer.main.get_command(app))) == ["add", "get", "pair", "rename"]  # new names


@pytest.mark.parametrize("source", ["--headset mindwave --port absent", "--device door"])
@pytest.mark.parametrize("command", ["verify ada", "identify", "watch ada", "listen", "enrol bob"])
def test_a_store_that_cannot_be_written_is_refused_before_the_sitting(
    cli, folder, monkeypatch, command, source
):
    def refuse(path):
        raise OSError(28, "No space left on device")

    with Store() as store:
        store.save_device(
            Device(name="door", port="absent", key=b"", board_id=b"", board="pico", headset="mindwave")
        )
        store.save_push(Push(device="door", person="ada", digest=b"", threshold=0, calibrated=True))
    monkeypatch.setattr("mindlatch.store.database.probe_folder", refuse)
    assert "No space left" in cli(*command.split(), *source.split()).err


def test_the_released_columns_of_list_keep_their_places(cli, folder):
    header = cli("list").out.splitlines()[0]
    assert " ".join(header.split()) == "Person Model Sessions Usable seconds Calibrated Updated Code"

"""The commands that write files, under Windows' rules as `support.windows` imposes them."""

import ast
import gzip
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mindlatch._names import quoted
from mindlatch.headsets.recorder import record
from mindlatch.recordings import read_recording, write_recording
from mindlatch.simulation import simulate
from mindlatch.store import Store

pytestmark = pytest.mark.usefixtures("windows")
ROOT = Path(__file__).parents[3]
NAME = "Zoë 李"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_rules_are_in_force():
    for name in "ab":
        Path(name).write_bytes(b"")
    with pytest.raises(FileExistsError):
        os.rename("a", "b")
    with open("a", "rb"):
        for change in (Path("a").unlink, lambda: os.replace("b", "a"), lambda: os.replace("a", "c")):
            with pytest.raises(PermissionError):
                change()
    with pytest.raises(UnicodeEncodeError):
        Path("a").write_text(NAME)


def test_the_demo(cli):
    result = cli("demo")
    assert result.code == 0, result.err


def test_each_file_can_be_written_over(cli, home):
    write_recording(simulate(1, seconds=30), "李.edf")
    write_recording(read_recording("李.edf").cut(0, 12_000), "李.edf")
    for command in 2 * [
        ("enrol", NAME, "李.edf", "--replace"),
        ("inspect", "李.edf", "--plot", "plot.png"),
        ("export", NAME, "--onnx", "z.onnx", "--tables", "z.bin", "--headset", "mindwave"),
        ("backup", "store.bak"),
        ("delete", NAME),
        ("restore", "store.bak", "--replace"),
    ]:
        result = cli(*command)
        assert result.code == 0, (command, result.err)
    with Store() as store:
        store.path.write_bytes(b"damaged" * 1000)
    assert cli("restore", "store.bak", "--replace").code == 0
    assert NAME in cli("list").out


def test_a_recording_is_rewritten_as_it_outgrows_its_scale():
    quiet = simulate(1, seconds=3)
    loud = replace(quiet, microvolts=quiet.microvolts + 100_000)
    for _ in range(2):
        assert read_recording(record([quiet, loud, quiet], "night.edf").path).seconds == 9


@pytest.mark.parametrize("name", ["nul.edf", "COM3.edf", "aux .x.edf", "monday 10:30.edf", "what?.edf"])
def test_a_name_that_windows_would_take_for_a_device_or_a_stream_is_refused(cli, name):
    result = cli("record", name, "--headset", "mindwave", "--port", "absent")
    assert (result.code, "Windows" in result.error) == (2, True)


@pytest.mark.parametrize("name", ["null.edf", "con-1.edf", "com10.edf"])
def test_a_name_that_only_looks_so_is_not(name):
    assert write_recording(simulate(1, seconds=2), name).exists()


def test_a_suggested_command_is_quoted_for_cmd_exe():
    words = r"C:\My EEG", r"D:\eeg", "Zoë", "a&b"
    assert " ".join(map(quoted, words)) == r'"C:\My EEG" D:\eeg Zoë "a&b"'


@pytest.mark.parametrize("name", ["packed.edf", "packed.npy"])
def test_no_unpacked_copy_of_a_recording_is_left_behind(tmp_path, monkeypatch, name):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    signal = simulate(1, seconds=3)
    write_recording(signal, "packed.edf")
    np.save("packed.npy", signal.microvolts)
    Path(f"{name}.gz").write_bytes(gzip.compress(Path(name).read_bytes()))
    assert read_recording(f"{name}.gz", rate_hz=signal.rate_hz, units="uV").seconds == 3
    assert not list(temporary.iterdir())


def test_a_name_outside_the_code_page_is_escaped_and_no_crash(ada):
    with Store() as store:
        store.save_template(replace(ada, person=NAME))
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-m", "mindlatch", "list"], env=environment, capture_output=True)
    assert (done.returncode, b"Zo\xeb \\u674e" in done.stdout) == (0, True)


def test_no_module_of_the_host_or_its_tests_needs_unix_to_be_imported():
    unix_only = {"dbus_fast", "fcntl", "grp", "pico", "pty", "pwd", "resource", "termios", "tty"}
    for path in (path for top in ("host", "export", "tests") for path in (ROOT / top).rglob("*.py")):
        for node in ast.parse(path.read_bytes()).body:
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = (
                    [node.module or ""] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
                )
                assert not unix_only & {name.partition(".")[0] for name in names}, path

import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from mindlatch.cli import hooks
from mindlatch.recordings import Contact, write_recording
from mindlatch.simulation import simulate
from mindlatch.store import Store
from support.wearers import spoilt

NAME = "$(touch oops) & 'x' %PATH%"
OWNER = simulate(1, session=1, seconds=12)
TELL = "import os; open('told', 'a').write(os.environ['MINDLATCH_PERSON']); print('noise'); exit(7)"
HOOK = f'"{sys.executable}" -c "{TELL}"'


@pytest.fixture(autouse=True)
def enrolled(ada, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Store() as store:
        store.save_template(replace(ada, person=NAME))


@pytest.mark.parametrize("command", [("verify", NAME), ("identify",)])
def test_a_match_runs_the_hook_once_and_keeps_its_exit_code_and_output(cli, tmp_path, command):
    result = cli(*command, write_recording(OWNER, "probe.edf"), "--json", "--on-match", HOOK)
    assert (result.code, result.json["outcome"]) == (0, "match")
    assert "--on-match command exited with 7" in result.err
    assert (tmp_path / "told").read_text() == NAME
    assert not (tmp_path / "oops").exists()


@pytest.mark.parametrize(
    ("probe", "code"), [(simulate(2, seconds=12), 1), (spoilt(OWNER, 3, 12, Contact.NONE), 3)]
)
def test_nothing_else_runs_it(cli, tmp_path, probe, code):
    assert cli("verify", NAME, write_recording(probe, "probe.edf"), "--on-match", HOOK).code == code
    assert not (tmp_path / "told").exists()


def test_what_a_hook_prints_stays_out_of_the_results(capfd):
    hooks.run_hook("--on-match", HOOK, person="ada")
    printed = capfd.readouterr()
    assert (printed.out, printed.err.split()[0]) == ("", "noise")


@pytest.mark.parametrize(
    ("command", "line"),
    [
        ('echo "Hello!" > x', '/v:off /s /c "echo "Hello!" > x"'),
        ("echo %mindlatch_person% %PATH%", '/v:on /s /c "echo !mindlatch_person! %PATH%"'),
        ("echo !MINDLATCH_PERSON!", '/v:on /s /c "echo !MINDLATCH_PERSON!"'),
    ],
)
def test_cmd_exe_pastes_a_name_only_after_parsing(monkeypatch, command, line):
    calls = []

    def run(line, *, env, **_):
        calls.append((line, env["MINDLATCH_PERSON"]))
        return SimpleNamespace(wait=int)

    monkeypatch.setenv("COMSPEC", "cmd.exe")
    with monkeypatch.context() as windows:
        windows.setattr(subprocess, "Popen", run)
        windows.setattr(sys, "platform", "win32")
        hooks.run_hook("--on-match", command, person=NAME)
    assert calls == [(f'"cmd.exe" /d {line}', NAME)]

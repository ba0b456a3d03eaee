"""The board's code and the profiles ship in the package."""

import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from mindlatch.boards import open_repl
from support.door import FLASH, PATIENCE_SECONDS
from support.rig import ROOT

USERS_OWN_PROGRAM = b"import time\nwhile True: time.sleep(1)\n"


def run(*command, cwd):
    done = subprocess.run([str(word) for word in command], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(source, folder):
    """Install into a new environment that borrows this one's dependencies, but not its Mindlatch."""
    venv.create(folder)
    python = folder / "bin" / "python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", source, cwd=folder)
    (packages,) = folder.glob("lib/python*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    where = run(python, "-c", "import mindlatch_edge; print(mindlatch_edge.__file__)", cwd=folder)
    assert Path(where.strip()).is_relative_to(folder)
    return folder / "bin" / "mindlatch"


def test_demo_and_flash_work_outside_the_checkout(pico, tmp_path, monkeypatch):
    """From a git URL pip builds a wheel too, so one slow flash stands for both."""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("MINDLATCH_BOARD_TIMEOUT", PATIENCE_SECONDS)
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT, cwd=tmp_path)
    mindlatch = install(*tmp_path.glob("*.whl"), tmp_path / "wheel")
    from_git = install(f"git+{ROOT.as_uri()}", tmp_path / "git")
    assert "simulated" in run(from_git, "demo", cwd=tmp_path)
    pico.run("", files={"main.py": USERS_OWN_PROGRAM})

    assert "simulated" in run(mindlatch, "demo", cwd=tmp_path)
    assert "self-test passed" in run(mindlatch, *FLASH, pico.port, cwd=tmp_path)
    open_repl(pico.port)
    assert pico.run("print(open('main.py.old').read(), end='')") == USERS_OWN_PROGRAM.decode()

"""Fixtures for real MicroPython: the 32-bit Unix build, and the emulated Pico. `make rig` builds both."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from mindlatch.flashing.compiler import compile_modules

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "hw" / "rig"))

if sys.platform == "linux":
    from pico import Pico
else:
    Pico = None  # there is no rig either, so its tests skip


def rig_with(part):
    rig = Path(os.environ.get("MINDLATCH_TEST_RIG") or ROOT / ".rig").resolve()
    if not (rig / part).exists():
        pytest.skip(f"no {part} in {rig}; run `make rig` or set MINDLATCH_TEST_RIG")
    return rig


def pico_modules(*modules):
    """The compiled files that a Pico needs to import `modules`, for `pico.run(script, files=...)`."""
    return compile_modules(modules, "armv6m")


@pytest.fixture(scope="session")
def micropython():
    """Run source text or a Path under 32-bit MicroPython, and return what it printed.

    It can import the board's packages, and `support.x` for fakes that MicroPython can run.
    """
    program = rig_with("micropython32") / "micropython32"
    search_path = ":".join(str(ROOT / folder) for folder in ("edge", "protocol", "tests"))

    def run(script, *arguments, heap="2M", cwd=None, stdin=b"", timeout=300):
        source = [script] if isinstance(script, Path) else ["-c", script]
        done = subprocess.run(
            [program, "-X", f"heapsize={heap}", *source, *map(str, arguments)],
            env={**os.environ, "MICROPYPATH": f".frozen:{search_path}"},
            cwd=cwd,
            input=stdin,
            capture_output=True,
            timeout=timeout,
        )
        output = done.stdout.decode(errors="replace")
        assert done.returncode == 0, output[-2000:] + done.stderr.decode(errors="replace")
        return output

    return run


@pytest.fixture(scope="session")
def rig():
    return rig_with("firmware.bin")


@pytest.fixture
def pico(rig, tmp_path):
    """An emulated Pico that holds bare MicroPython, switched on."""
    with Pico(rig, tmp_path / "flash.bin") as board:
        yield board

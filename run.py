"""Set up .venv, then run the demo, the tests or the static checks. It needs only Python, on any system.

python run.py demo
python run.py test [pytest's options]
python run.py lint
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if sys.platform == "win32" else "bin")
STUBS = VENV / "micropython-stubs"  # in a folder of their own, since they shadow CPython's library


def call(program: str, *arguments: object) -> None:
    """Run a program of .venv, and stop with its exit code if it fails."""
    if code := subprocess.call([str(PROGRAMS / program), *map(str, arguments)], cwd=ROOT):
        sys.exit(code)


def pip_install(*arguments: object) -> None:
    call("python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *arguments)


def set_up(*, tools: bool) -> None:
    """Install the project, unless that was done since its requirements last changed."""
    requirements = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(requirements).hexdigest()
    stamps = [VENV / "has-mindlatch", *([VENV / "has-tools"] if tools else [])]
    if all(stamp.exists() and stamp.read_text() == digest for stamp in stamps):
        return
    print("Installing into .venv. The first time, this takes a few minutes.", file=sys.stderr)
    if not any(PROGRAMS.glob("pip*")) and subprocess.call([sys.executable, "-m", "venv", str(VENV)]):
        sys.exit("Error: Python could not make .venv. On Debian and Ubuntu, install python3-venv.")
    pip_install(
        "--prefer-binary", "--constraint", "constraints.txt", "--editable", ".[dev]" if tools else "."
    )
    for stamp in stamps:
        stamp.write_text(digest)


def demo(*options: str) -> None:
    set_up(tools=False)
    call("mindlatch", "demo", *options)


def test(*options: str) -> None:
    set_up(tools=True)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    # More workers than two cores have, since tests often wait for a port or a clock.
    call("pytest", "-n", "3", "--dist", "worksteal", "-ra", *options)


def lint() -> None:
    set_up(tools=True)
    if not STUBS.exists():
        pip_install("--target", STUBS, "micropython-rp2-stubs==1.29.0.post1")
    call("ruff", "check", ".")
    call("ruff", "format", "--check", ".")
    call("lint-imports", "--no-cache")
    call("mypy")
    call("mypy", "--config-file", "hw/mypy.ini")
    call("actionlint", *sorted(ROOT.glob(".github/workflows/*.yml")))


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036 (macOS comes with an older one)
        sys.exit(f"Error: This is Python {sys.version.split()[0]}; run this with 3.11 or later.")
    task, *options = sys.argv[1:] or [""]
    try:
        if task == "demo":
            demo(*options)
        elif task == "test":
            test(*options)
        elif task == "lint" and not options:
            lint()
        else:
            sys.exit(__doc__)
    except KeyboardInterrupt:
        sys.exit(130)

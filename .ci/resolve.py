"""Check that pip would find a wheel for every package, on each platform and Python that the manual claims.

It asks the package index, through uv, and installs nothing. A new release of a library can turn it red.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from uv import find_uv_bin

ROOT = Path(__file__).resolve().parents[1]
UV = find_uv_bin()
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
CLAIMED = {  # uv's name of the platform, the version of macOS, and the Pythons
    "Linux, x86-64": ("x86_64-manylinux_2_28", "", PYTHONS),
    "Linux, ARM64": ("aarch64-manylinux_2_28", "", PYTHONS),
    "macOS 14, Apple silicon": ("aarch64-apple-darwin", "14.0", PYTHONS),
    "macOS 13, Apple silicon": ("aarch64-apple-darwin", "13.0", PYTHONS[:-1]),
    "macOS 13, Intel": ("x86_64-apple-darwin", "13.0", PYTHONS),
    "Windows, x86-64": ("x86_64-pc-windows-msvc", "", PYTHONS),
    "Windows, ARM64": ("aarch64-pc-windows-msvc", "", PYTHONS[2:]),
}
WHEELS_ONLY = ("--only-binary", ":all:")


def resolve(platform: str, macos: str, python: str, *options: str) -> str:
    """The chosen versions, one a line. Raises `CalledProcessError` if there is no solution."""
    target = ("--python-platform", platform, "--python-version", python)
    return subprocess.run(
        [UV, "pip", "compile", "--quiet", "pyproject.toml", *target, *options],
        cwd=ROOT,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": macos or "13.0"},
        capture_output=True,
        text=True,
        check=True,
    ).stdout


def check(*target: str) -> None:
    # What run.py installs, with every extra.
    resolve(*target, *WHEELS_ONLY, "--all-extras", "--constraint", "constraints.txt")
    # A plain `pip install .` takes the newest versions, even those that it would have to compile.
    with tempfile.TemporaryDirectory() as folder:
        newest = Path(folder, "newest.txt")
        newest.write_text(resolve(*target))
        resolve(*target, *WHEELS_ONLY, "--constraint", str(newest))


def report(name: str, python: str) -> bool:
    platform, macos, _ = CLAIMED[name]
    try:
        check(platform, macos, python)
    except subprocess.CalledProcessError as error:
        print(f"FAILED  {name}, Python {python}: {' '.join(error.stderr.split())}", flush=True)
        return False
    print(f"ok      {name}, Python {python}", flush=True)
    return True


def main() -> int:
    with ThreadPoolExecutor(4) as pool:  # the time goes on waiting for the index
        runs = [pool.submit(report, name, python) for name in CLAIMED for python in CLAIMED[name][2]]
    return 0 if all(run.result() for run in runs) else 1


if __name__ == "__main__":
    sys.exit(main())

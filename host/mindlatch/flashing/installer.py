"""Putting a runtime on a board so that a power cut at any moment leaves the old one or the new.

The new modules go in a folder of their own, and are checked there: each by its SHA-256, and together by
known-answer tests of CRC-32, HMAC, AES and the signal path. One rename of main.py then switches over, and the
old folder is deleted. A second run copies only what is missing.
"""

import hashlib
import logging
from pathlib import PurePosixPath
from typing import Any

from mindlatch._progress import Progress
from mindlatch.errors import DeviceError
from mindlatch.flashing.repl import Repl
from mindlatch.flashing.runtime import RUNTIME_FOLDER, SELF_TEST, Runtime, choices_in

_MAIN, _BOOT = "main.py", "boot.py"
_MOST_STOCK_LINES = 10
# littlefs reads a folder's whole log of changes at each look-up. Drafts in the root would slow every import.
_DRAFTS = "mindlatch-drafts"
_DRAFT = f"{_DRAFTS}/draft"

_TOOLS = """\
import binascii, hashlib, os
os.chdir("/")
def head(path):
    try:
        with open(path, "rb") as file:
            return file.read(2048)
    except OSError:
        return b""
def digest(path):
    running = hashlib.sha256()
    try:
        with open(path, "rb") as file:
            while piece := file.read(1024):
                running.update(piece)
    except OSError:
        return None
    return binascii.hexlify(running.digest()).decode()
def make_folder(path):
    try:
        os.stat(path)
    except OSError:
        os.mkdir(path)
def remove_tree(path):
    for entry in list(os.ilistdir(path)):
        (remove_tree if entry[1] == 0x4000 else os.remove)(path + "/" + entry[0])
    os.rmdir(path)
"""

logger = logging.getLogger(__name__)


class Installer:
    """`earlier` is the choices of the runtime that the board holds, or None if it holds none."""

    def __init__(self, repl: Repl) -> None:
        self._repl = repl
        repl.run(_TOOLS)
        self._old_main: str = repl.value(f"head({_MAIN!r})").decode(errors="replace")
        self.earlier: dict[str, Any] | None = choices_in(self._old_main)

    def install(self, runtime: Runtime, progress: Progress, *, frozen: bool = False) -> int:
        """Return how many files had to be copied. `frozen` says that the firmware holds this runtime too."""
        self._remove_runtimes(keep={runtime.folder, *RUNTIME_FOLDER.findall(self._old_main)})
        self._repl.run(f"make_folder({_DRAFTS!r})")
        copied = self._copy_modules(runtime, progress)
        progress("Testing", 0, 1)
        self._test([f"/{runtime.folder}", ".frozen"], runtime.assembly)
        if frozen:
            self._test([".frozen"], runtime.frozen_assembly)
        self._switch_to(runtime)
        self._remove_runtimes(keep={runtime.folder})
        self._repl.run(f"remove_tree({_DRAFTS!r})")
        return copied

    def _remove_runtimes(self, keep: set[str]) -> None:
        for name in self._repl.value("os.listdir()"):
            if RUNTIME_FOLDER.fullmatch(name) and name not in keep:
                self._repl.run(f"remove_tree({name!r})")

    def _copy_modules(self, runtime: Runtime, progress: Progress) -> int:
        files = {f"{runtime.folder}/{path}": content for path, content in runtime.files.items()}
        for folder in sorted({str(parent) for path in files for parent in PurePosixPath(path).parents[:-1]}):
            self._repl.run(f"make_folder({folder!r})")
        missing = {path: content for path, content in files.items() if not self._holds(path, content)}
        done, total = 0, sum(map(len, missing.values()))
        for path, content in missing.items():
            progress("Copying", done, total)
            self._put(path, content)
            done += len(content)
        return len(missing)

    def _holds(self, path: str, content: bytes) -> bool:
        return bool(self._repl.value(f"digest({path!r})") == hashlib.sha256(content).hexdigest())

    def _put(self, path: str, content: bytes) -> None:
        self._repl.write_file(_DRAFT, content)
        if not self._holds(_DRAFT, content):
            raise DeviceError(
                f"{PurePosixPath(path).name} was damaged on its way to the board on {self._repl.port}. "
                "Try another cable, and flash it again."
            )
        self._repl.run(f"os.rename({_DRAFT!r}, {path!r})")

    def _test(self, search_path: list[str], assembly: str) -> None:
        """Try the known answers, then whether this board has the pins and the radio that the build names."""
        repl = self._repl
        repl.restart()
        repl.run(f"import sys\nsys.path[:] = {search_path}\nfrom {SELF_TEST} import failures")
        if failures := repl.value("failures()"):
            raise DeviceError(
                f"The board on {repl.port} failed its self-test ({', '.join(failures)}), "
                "so it keeps what it ran before. Install a stock MicroPython with `firmware=FILE`."
            )
        repl.run(assembly)
        repl.restart()
        repl.run(_TOOLS)

    def _switch_to(self, runtime: Runtime) -> None:
        # A boot.py that fails or is interrupted skips main.py, and would hand out the REPL.
        for name in (_BOOT,) if self.earlier is not None else (_BOOT, _MAIN):
            self._set_aside(name)
        if not self._holds(_MAIN, runtime.main):
            self._put(_MAIN, runtime.main)

    def _set_aside(self, name: str) -> None:
        names = self._repl.value("os.listdir()")
        if name not in names:
            return
        kept = f"{name}.old"
        while kept in names:
            kept += ".old"
        lines = self._repl.value(f"head({name!r})").splitlines()
        self._repl.run(f"os.rename({name!r}, {kept!r})")
        # MicroPython writes a boot.py of five comments on a new ESP32.
        if len(lines) > _MOST_STOCK_LINES or not all(line.startswith(b"#") for line in lines):
            logger.warning("The board had a %s of its own, which is now %s.", name, kept)

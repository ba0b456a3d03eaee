"""Compiling the board's modules with mpy-cross."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from mindlatch.errors import InputError
from mindlatch_hw.constants import fold_constants
from mindlatch_hw.merging import merge_modules
from mindlatch_hw.sources import imported_names, module_sources
from mindlatch_hw.trimming import drop_unused_methods, shorten_names


def find_mpy_cross() -> str:
    """The path of MicroPython's compiler: the one from PyPI, or else one that the system has."""
    try:
        import mpy_cross
    except (ImportError, SystemExit):  # it exits if it was installed without its program
        if program := shutil.which("mpy-cross"):
            return program
        raise InputError(
            "Flashing needs mpy-cross, MicroPython's compiler, which is not installed. Run: pip install "
            "mpy-cross. If pip has none for this computer, put one on the PATH or flash from another."
        ) from None
    mpy_cross.fix_perms()
    return str(mpy_cross.mpy_cross)


@cache
def compile_source(source: str, name: str, architecture: str, *, lean: bool = False) -> bytes:
    """Run mpy-cross. `name` is what a traceback calls the module. With `lean`, it gives no line numbers."""
    with tempfile.TemporaryDirectory() as folder:
        module = Path(folder, "module.py")
        module.write_text(source, encoding="utf-8")
        options = (f"-march={architecture}", "-O3" if lean else "-O0", "-s", name)
        try:
            done = subprocess.run([find_mpy_cross(), *options, module], stderr=subprocess.PIPE, text=True)
        except OSError as error:
            raise InputError(f"Cannot run mpy-cross: {error.strerror}. Reinstall it with pip.") from error
        if done.returncode:
            raise InputError(f"mpy-cross cannot compile {name}: {' '.join(done.stderr.split())}")
        return module.with_suffix(".mpy").read_bytes()


def _compile_all(sources: dict[str, str], architecture: str, *, lean: bool) -> dict[str, bytes]:
    return {
        f"{stem}.mpy": compile_source(source, stem.rpartition("/")[2], architecture, lean=lean)
        for stem, source in sources.items()
    }


def compile_modules(roots: Iterable[str], architecture: str) -> dict[str, bytes]:
    """Return the .mpy files, by path, that a board needs to import `roots` as they are written."""
    return _compile_all(module_sources(roots, architecture), architecture, lean=False)


def compile_program(
    script: str, architecture: str, *, resident: Iterable[str], apart: Iterable[str]
) -> tuple[str, dict[str, bytes]]:
    """Return `script`, rewritten, and the .mpy files that it then needs, made to take the least RAM.

    What it imports is merged with the `resident` modules. Only those named in `apart`, and those that the
    code imports as it runs, can still be imported by name.
    """
    resident = [*imported_names(script, ""), *resident]
    sources = module_sources([*resident, *apart], architecture) | {"script": script}
    sources = shorten_names(drop_unused_methods(merge_modules(fold_constants(sources), resident)))
    return sources.pop("script"), _compile_all(sources, architecture, lean=True)

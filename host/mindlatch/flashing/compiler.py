"""Compiling the board's modules, and only those that a board will import."""

import ast
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import mindlatch_edge
import mindlatch_protocol
from mindlatch.errors import InputError
from mindlatch.flashing.constants import fold_constants
from mindlatch.flashing.merging import merge_modules

PACKAGES = {package.__name__: Path(package.__path__[0]) for package in (mindlatch_edge, mindlatch_protocol)}
_STAND_INS = "mindlatch_protocol.native"
_KNOWN_TO_THE_COMPILER = {"const", "micropython", "ptr8", "ptr16", "ptr32", "TYPE_CHECKING"}


def _source_path(module: str) -> Path | None:
    package, *parts = module.split(".")
    if package not in PACKAGES:
        return None
    base = PACKAGES[package].joinpath(*parts)
    return next((path for path in (base / "__init__.py", base.with_suffix(".py")) if path.is_file()), None)


def _is_type_checking(node: ast.expr) -> bool:
    return isinstance(node, ast.Name) and node.id == "TYPE_CHECKING"


def _is_for_cpython(node: ast.stmt) -> bool:
    match node:
        case ast.If(test=test, orelse=[]):
            return _is_type_checking(test)
        case ast.Assign(targets=[target]):
            return _is_type_checking(target)
        case ast.ImportFrom(module=module, names=names):
            return module == _STAND_INS and {alias.name for alias in names} <= _KNOWN_TO_THE_COMPILER
    return False


def _board_source(path: Path) -> str:
    """Blank out what only CPython and the type checker need. It would cost RAM; line numbers stay true."""
    lines = path.read_text(encoding="utf-8").split("\n")
    tree = ast.parse("\n".join(lines))
    has_other_branch = any(
        isinstance(node, ast.If) and _is_type_checking(node.test) and node.orelse for node in tree.body
    )
    for node in () if has_other_branch else filter(_is_for_cpython, tree.body):
        last = node.end_lineno or node.lineno
        lines[node.lineno - 1 : last] = [""] * (last - node.lineno + 1)
    return "\n".join(lines)


def _imported_names(source: str, package: str) -> Iterator[str]:
    """Yield every name that might be a module: `from a import b` gives `a` and `a.b`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = package.rsplit(".", node.level - 1)[0] if node.level else None
            base = ".".join(filter(None, (parent, node.module)))
            yield base
            yield from (f"{base}.{alias.name}" for alias in node.names)


def module_sources(roots: Iterable[str], architecture: str | None) -> dict[str, str]:
    """Return the source of `roots` and all that they import, by path without its ending.

    A module whose name ends in `thumb` holds Arm assembly, and is left out for other chips.
    """
    sources: dict[str, str] = {}
    seen: set[str] = set()
    waiting = list(roots)
    while waiting:
        module = waiting.pop()
        if module in seen or (path := _source_path(module)) is None:
            continue
        seen.add(module)
        if module.endswith("thumb") and not (architecture or "").startswith("arm"):
            continue
        parent = module.rpartition(".")[0]
        is_package = path.stem == "__init__"
        source = _board_source(path)
        sources[module.replace(".", "/") + ("/__init__" if is_package else "")] = source
        waiting += [parent, *_imported_names(source, module if is_package else parent)]
    return dict(sorted(sources.items()))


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
    resident = [*_imported_names(script, ""), *resident]
    sources = module_sources([*resident, *apart], architecture) | {"script": script}
    sources = merge_modules(fold_constants(sources), resident)
    return sources.pop("script"), _compile_all(sources, architecture, lean=True)

"""Finding the source of the modules that a board will import."""

import ast
from collections.abc import Iterable, Iterator
from pathlib import Path

import mindlatch_edge
import mindlatch_protocol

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


def imported_names(source: str, package: str) -> Iterator[str]:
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
        waiting += [parent, *imported_names(source, module if is_package else parent)]
    return dict(sorted(sources.items()))

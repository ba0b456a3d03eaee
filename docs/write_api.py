"""Write reference/api.md from the docstrings of the public names: `python docs/write_api.py`."""

import ast
import dataclasses
import enum
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any

PAGE = Path(__file__).parent / "reference" / "api.md"

_HEAD = """\
# API reference

`python docs/write_api.py` makes this page from the docstrings.
[Using Python](python.md) shows how the calls fit together.
"""
_SECTION = re.compile(r"^(Args|Attributes|Returns|Yields|Raises):\n((?:(?:    .*)?\n)*)", re.MULTILINE)
_LINE_CHARACTERS = 100


def public_names() -> Iterator[tuple[str, str, Any]]:
    """Each package, name and value in an `__all__`. A name comes once, under its first package."""
    seen: list[tuple[str, Any]] = []
    for root in ("mindlatch", "mindlatch_export"):
        found = pkgutil.iter_modules(import_module(root).__path__, f"{root}.")
        for package in (root, *(each.name for each in found if each.ispkg and each.name != "mindlatch.cli")):
            module = import_module(package)
            for name in sorted(getattr(module, "__all__", ()), key=str.lower):
                value = getattr(module, name)
                if not any(name == known and value is same for known, same in seen):
                    seen.append((name, value))
                    yield package, name, value


def _as_markdown(section: re.Match[str]) -> str:
    title, body = section[1], textwrap.dedent(section[2]).strip()
    if title in ("Returns", "Yields"):
        return f"**{title}:** {' '.join(body.split())}\n\n"
    items = (" ".join(item.split()).split(": ", 1) for item in re.split(r"\n(?=\S)", body))
    return f"**{title}:**\n\n" + "".join(f"- `{name}`: {text}\n" for name, text in items) + "\n"


def _prose(value: object) -> str:
    return _SECTION.sub(_as_markdown, f"{inspect.getdoc(value) or ''}\n").strip()


def _signature(name: str, function: Any) -> str:
    """From the source, since the text of a live annotation differs between versions of Python."""
    (node,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    assert isinstance(node, ast.FunctionDef)
    node.args.args = [each for each in node.args.args if each.arg not in ("self", "cls")]
    result = f" -> {ast.unparse(node.returns)}" if node.returns and node.name != "__init__" else ""
    line = f"{name}({ast.unparse(node.args)}){result}"
    if len(line) > _LINE_CHARACTERS:
        parameters = re.sub(r", (?=\*|\w+: )", ",\n    ", ast.unparse(node.args))
        line = f"{name}(\n    {parameters},\n){result}"
    return f"```python\n{line}\n```"


def members(kind: type) -> dict[str, Any]:
    """The public methods and properties that a class has from our own code."""
    found = {
        name: member
        for base in reversed(kind.__mro__)
        if base.__module__.startswith("mindlatch")
        for name, member in vars(base).items()
        if name[0] != "_" and (inspect.isroutine(member) or isinstance(member, property))
    }
    return dict(sorted(found.items()))


def _describe_class(name: str, kind: type) -> Iterator[str]:
    constructor = inspect.getattr_static(kind, "__init__")
    is_written = not dataclasses.is_dataclass(kind) and not issubclass(kind, enum.Enum)
    if is_written and inspect.isfunction(constructor) and constructor.__module__.startswith("mindlatch"):
        yield _signature(name, constructor)
    yield _prose(kind)
    if issubclass(kind, enum.Enum):
        yield "**Values:** " + ", ".join(f"`{each.name}`" for each in kind)
    for member_name, member in members(kind).items():
        yield f"#### `{name}.{member_name}`"
        if inspect.isfunction(function := getattr(member, "__func__", member)):
            yield _signature(member_name, function)
        yield _prose(getattr(kind, member_name))


def _comment_on(package: str, name: str) -> str:
    """The string that follows a constant or a type alias where it is defined."""
    for file in sorted(Path(inspect.getfile(import_module(package))).parent.rglob("*.py")):
        body = ast.parse(file.read_text(encoding="utf-8")).body
        for node, following in pairwise(body):
            match node, following:
                case (
                    ast.Assign(targets=[ast.Name(id=found)]) | ast.AnnAssign(target=ast.Name(id=found)),
                    ast.Expr(value=ast.Constant(value=str(text))),
                ) if found == name:
                    return inspect.cleandoc(text)
    return ""


def describe(package: str, name: str, value: Any) -> list[str]:
    if inspect.isfunction(inspect.unwrap(value)):
        return [_signature(name, inspect.unwrap(value)), _prose(value)]
    if inspect.isclass(value) and value.__module__.startswith("mindlatch"):
        return list(_describe_class(name, value))
    return [_comment_on(package, name)]


def page() -> str:
    parts, current = [_HEAD.strip()], ""
    for package, name, value in public_names():
        if package != current:
            parts.append(f"## `{(current := package)}`")
        parts += [f"### `{name}`", *describe(package, name, value)]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")

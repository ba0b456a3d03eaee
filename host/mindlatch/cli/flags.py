"""The library's messages name Python arguments, in backquotes. The command line shows the flags instead."""

import ast
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

import typer

_ARGUMENT = re.compile(r"`([a-z_]+)(?:=([^`]+))?`")
_OTHER_NAMES = {"rate_hz": "rate"}


def _flags_of(command: Any) -> Iterator[str]:
    for option in command.params:
        yield from option.opts
    for child in getattr(command, "commands", {}).values():
        yield from _flags_of(child)


@cache
def _known_flags() -> frozenset[str]:
    from mindlatch.cli.app import app

    return frozenset(_flags_of(typer.main.get_command(app)))


def _as_flag(found: re.Match[str]) -> str:
    name, text = found.groups()
    flag = "--" + _OTHER_NAMES.get(name, name).replace("_", "-")
    if flag not in _known_flags():
        return found[0]
    if text in (None, "True"):
        return flag
    try:
        value = ast.literal_eval(text) if text[0] in "['\"" else text
    except (ValueError, SyntaxError):
        return found[0]
    return f"{flag} {','.join(map(str, value)) if isinstance(value, list) else value}"


def with_flags(message: str) -> str:
    """Turn `seconds` into --seconds, `replace=True` into --replace and `channels=['A']` into --channels A."""
    return _ARGUMENT.sub(_as_flag, message)

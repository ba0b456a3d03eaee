"""Models, templates and their parts as JSON values."""

import base64
import dataclasses
import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np


def _text(content: bytes) -> str:
    return base64.b64encode(content).decode()


def to_plain(value: object, tag: Callable[[type], dict[str, str]]) -> object:
    """`tag` gives the keys that name a data class."""
    convert = partial(to_plain, tag=tag)
    match value:
        case np.generic():
            return value.item()
        case None | bool() | int() | float() | str():
            return value
        case bytes():
            return {"bytes": _text(value)}
        case np.ndarray() if value.dtype.kind in "biuf":
            return {"array": _text(value.tobytes()), "dtype": value.dtype.str, "shape": value.shape}
        case tuple() | list():
            return [convert(item) for item in value]
        case Mapping():
            return {"mapping": [convert(pair) for pair in value.items()]}
    if not dataclasses.is_dataclass(value):
        raise TypeError(f"A {type(value).__name__} cannot be stored")
    fields = {field.name: convert(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return {**tag(type(value)), "fields": fields}


def from_plain(value: Any, build: Callable[[Mapping[str, Any], dict[str, Any]], object]) -> Any:
    """`build` makes a data class from its tag and its fields."""
    convert = partial(from_plain, build=build)
    match value:
        case list():
            return tuple(map(convert, value))
        case {"bytes": text}:
            return base64.b64decode(text)
        case {"array": text, "dtype": dtype, "shape": shape}:
            return np.frombuffer(base64.b64decode(text), dtype).reshape(shape).copy()
        case {"mapping": pairs}:
            return dict(map(convert, pairs))
        case {"class": str(), "fields": dict(fields)}:
            return build(value, {key: convert(item) for key, item in fields.items()})
    return value


def fingerprint(value: object) -> str:
    """Equal for things that hold the same data."""
    return json.dumps(to_plain(value, lambda kind: {"class": f"{kind.__module__}.{kind.__qualname__}"}))

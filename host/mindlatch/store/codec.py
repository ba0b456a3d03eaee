"""Models and templates as bytes: compressed JSON that can name only plain data classes."""

import dataclasses
import json
import zlib
from collections.abc import Mapping
from typing import Any, TypeVar

from mindlatch.errors import InputError, StoreError
from mindlatch.recognition._plain_data import from_plain, to_plain
from mindlatch.store._tags import class_of, tag_of

MAX_BYTES = 256 << 20

_T = TypeVar("_T")


def encode(value: object) -> bytes:
    text = json.dumps(to_plain(value, tag_of)).encode()
    if len(text) > MAX_BYTES:
        raise InputError(
            f"The {type(value).__name__.lower()} takes {len(text) >> 20} MB, and the limit is "
            f"{MAX_BYTES >> 20} MB; use shorter recordings or fewer channels."
        )
    return zlib.compress(text, 1)


def _build(tag: Mapping[str, Any], fields: dict[str, Any]) -> object:
    kind = class_of(tag["class"], tag.get("module"))
    if unknown := fields.keys() - {field.name for field in dataclasses.fields(kind)}:
        raise StoreError(
            f"The store holds a '{tag['class']}' with the field '{min(unknown)}', from a newer release; "
            f"upgrade {tag.get('module', 'Mindlatch')}."
        )
    return kind(**fields)


def decode(content: bytes, kind: type[_T], name: str) -> _T:
    """zlib's checksum catches damage that SQLite does not see."""
    try:
        inflater = zlib.decompressobj()
        text = inflater.decompress(content, MAX_BYTES + 1)
        if inflater.eof and isinstance(value := from_plain(json.loads(text), _build), kind):
            return value
    except (zlib.error, ValueError, TypeError, RecursionError):
        pass
    raise StoreError(
        f"The stored {kind.__name__.lower()} '{name}' is damaged; restore a backup, or make it again."
    )

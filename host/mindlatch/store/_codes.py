"""A blink code as text. Unlike a template, it opens without numpy."""

import json
import struct
from dataclasses import asdict

from mindlatch.codes._code import BlinkCode, BlinkShape
from mindlatch.errors import StoreError
from mindlatch_edge.blinks.code import Code


def encode_code(code: BlinkCode | None) -> str | None:
    return None if code is None else json.dumps(asdict(code))


def decode_code(text: str | None, person: str) -> BlinkCode | None:
    if text is None:
        return None
    try:
        fields = json.loads(text)
        shape = BlinkShape(**fields["shape"] | {"channels": tuple(fields["shape"]["channels"])})
        code = BlinkCode(**fields | {"shape": shape})
        Code(code.record(shape.channels, 1))
    except (ValueError, TypeError, LookupError, ArithmeticError, struct.error) as error:
        raise StoreError(
            f"The stored code of '{person}' is damaged; restore a backup, or run `mindlatch code remove`."
        ) from error
    return code

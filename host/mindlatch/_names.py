"""Names of people, models and devices: any script, always plain text."""

import unicodedata

from mindlatch.errors import InputError

MAX_NAME_BYTES = 128

# Control characters, line breaks and lone surrogates. Format characters stay: some scripts need joiners.
_UNPRINTABLE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_DIRECTION_OVERRIDES = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def _is_unprintable(character: str) -> bool:
    return character in _DIRECTION_OVERRIDES or unicodedata.category(character) in _UNPRINTABLE_CATEGORIES


def printable(text: str) -> str:
    """Spell out whatever in `text` could steer a terminal or start a new line."""
    return "".join(ascii(character)[1:-1] if _is_unprintable(character) else character for character in text)


def checked_name(name: str, *, of: str) -> str:
    """Return `name` in the one form that is stored, so that it matches however a keyboard composed it."""
    name = unicodedata.normalize("NFC", name)
    size = len(name.encode(errors="replace"))
    if size > MAX_NAME_BYTES:
        raise InputError(f"The {of}'s name takes {size} bytes; shorten it to {MAX_NAME_BYTES} or fewer.")
    if not name.strip():
        raise InputError(f"The {of}'s name is empty; give one with at least one character.")
    if any(map(_is_unprintable, name)):
        raise InputError(f"The {of}'s name '{printable(name)}' holds a control character; leave that out.")
    return name

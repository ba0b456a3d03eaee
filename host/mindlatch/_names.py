"""Names of people, models and devices: any script, always plain text."""

import os
import re
import shlex
import unicodedata

from mindlatch.errors import InputError

MAX_NAME_BYTES = 128
ON_WINDOWS = os.name == "nt"

_RECORDING_SUFFIXES = {".edf", ".bdf", ".csv", ".tsv", ".txt", ".xdf", ".bin", ".npy", ".fif"}

# Control characters, line breaks and lone surrogates. Format characters stay: some scripts need joiners.
_UNPRINTABLE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_DIRECTION_OVERRIDES = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def _is_unprintable(character: str) -> bool:
    return character in _DIRECTION_OVERRIDES or unicodedata.category(character) in _UNPRINTABLE_CATEGORIES


def printable(text: str) -> str:
    """Spell out whatever in `text` could steer a terminal or start a new line."""
    return "".join(ascii(character)[1:-1] if _is_unprintable(character) else character for character in text)


def quoted(word: str) -> str:
    """`word` as it must be typed in a command that we suggest. cmd.exe knows only double quotes."""
    if not ON_WINDOWS:
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:/\\-]+", word) else '"' + word.replace('"', '""') + '"'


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


def check_not_a_file(name: str, *, of: str) -> None:
    """Refuse, as the name of somebody new, what is more likely a recording whose name came first."""
    suffix = os.path.splitext(name)[1].lower()
    if suffix in _RECORDING_SUFFIXES or (suffix and os.path.isfile(name)):
        raise InputError(f"'{name}' looks like a file, not a name; give the {of}'s name first.")

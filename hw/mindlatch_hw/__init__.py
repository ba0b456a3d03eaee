"""Board profiles, one TOML file each, and the preparing of the runtime's source for a board.

MicroPython's own build imports this package, so it uses only the standard library.
"""

import tomllib
from importlib import resources


def heap_bytes_of(board: str) -> int | None:
    """The heap of a board that has a profile here, and None for any other."""
    for file in resources.files(__name__).iterdir():
        if file.name == f"{board}.toml":
            return int(tomllib.loads(file.read_text(encoding="utf-8"))["heap_bytes"])
    return None

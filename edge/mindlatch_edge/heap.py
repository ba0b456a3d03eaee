"""Keeping a board's heap small and in one piece. CPython needs neither."""

import gc
import sys

_ON_A_BOARD = sys.implementation.name == "micropython"


def tidy_heap() -> None:
    """Call before making anything that lasts. Nothing moves, so what lands amid garbage splits the heap."""
    if _ON_A_BOARD:
        gc.collect()


def unload_idle_code() -> None:
    """Code lives on the heap too. What another request loaded is imported again when it is needed."""
    if _ON_A_BOARD:
        _unload("mindlatch_edge", ("admin", "erasure", "rounds", "streaming", "upload"))
        _unload("mindlatch_edge.watching", ("activity", "evidence", "kernels", "opening", "rule"))


def _unload(package: str, names: "tuple[str, ...]") -> None:
    for name in names:
        if sys.modules.pop(package + "." + name, None):
            delattr(sys.modules[package], name)

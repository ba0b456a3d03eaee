"""Keeping a board's heap small and in one piece. CPython needs neither."""

import gc
import sys

from mindlatch_protocol.native import const

GARBAGE_BYTES = const(4096)  # allocated between collections, while the heap is kept tidy
_ROOMY_BYTES = const(72_000)  # what is free beyond this may fill with garbage, which saves collections
_ON_A_BOARD = sys.implementation.name == "micropython"


def tidy_heap() -> None:
    """Call before making anything that lasts. Nothing moves, so what lands amid garbage splits the heap.

    Garbage is then collected early until the main loop's next pass, which covers an import.
    """
    if _ON_A_BOARD:
        gc.collect()
        gc.threshold(max(GARBAGE_BYTES, gc.mem_free() - _ROOMY_BYTES))


def unload_idle_code(verifier: bool = False) -> None:
    """Code lives on the heap too. What another request loaded is imported again when it is needed.

    A watch does without the `verifier` too. Code that `flash` merged into the core stays.
    """
    if _ON_A_BOARD:
        if verifier:
            _unload("mindlatch_edge", ("acquisition", "verifier"))
        _unload("mindlatch_edge", ("admin", "erasure", "rounds", "streaming", "upload"))
        _unload("mindlatch_edge.blinks", ("code", "detector", "draws", "entry"))
        _unload("mindlatch_edge.signal", ("paging",))
        _unload(
            "mindlatch_edge.watching",
            ("activity", "evidence", "handover", "kernels", "opening", "plan", "requests", "rule"),
        )


def _unload(package: str, names: "tuple[str, ...]") -> None:
    for name in names:
        if sys.modules.pop(package + "." + name, None):
            delattr(sys.modules[package], name)

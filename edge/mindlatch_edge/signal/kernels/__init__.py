"""The loops that a table's instructions run, each loaded when a table first names it.

A kernel takes the working `registers`, the table's `words`, and the instruction at `code[at]`:

    0 opcode   1 rows   2 count   3 p   4 q   5-7 out   8-10 a   11-13 b

An operand is its start, its step from row to row, and its step along a row. Kernels check no bounds:
`Tables` has. No value in a register can lengthen a loop without limit, or lead outside an operand.

Viper spills a variable that waits for the right side of its operator, so inner loops say `x = ... + x`.
"""

import sys

from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import TypeAlias

    Kernel: TypeAlias = Callable[[array[int], array[int], array[int], int], object]

_NEVER = const(False)
if _NEVER:  # Tells the installer, which follows imports, what `load` may ask for.
    from mindlatch_edge.signal.kernels import (  # noqa: F401
        arithmetic,
        arithmetic_thumb,
        burg,
        burg_thumb,
        energy,
        energy_thumb,
        exponential,
        fourier,
        fourier_thumb,
        low_pass,
        low_pass_thumb,
        nearest,
        weigh,
        weigh_thumb,
    )

WITH_THUMB = ("arithmetic", "burg", "energy", "fourier", "low_pass", "weigh")
IS_THUMB = 4 <= getattr(sys.implementation, "_mpy", 0) >> 10 & 15 <= 8  # armv6m to armv7emdp


def load_portable(name: str) -> "Kernel":
    """The viper version, which defines what a kernel does."""
    kernel: Kernel = getattr(__import__(__name__ + "." + name, None, None, (name,)), name)
    return kernel


def load(name: str) -> "Kernel":
    """The quickest version that this chip can run. All versions give the same integers."""
    return load_portable(name + "_thumb" if IS_THUMB and name in WITH_THUMB else name)

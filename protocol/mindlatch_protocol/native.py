"""Lets viper code run unchanged on CPython.

MicroPython's compiler knows `@micropython.viper`, `const()` and the pointer casts by name, so on a board
these stand-ins are never called. On CPython a pointer is the buffer itself. Back `ptr8` with a bytearray,
`ptr16` with `array("H")` and `ptr32` with `array("i")`: loads then give what viper gives, and a store
that would wrap on a board raises instead.

`@micropython.native` marks the few functions that every block of signal passes through. As bytecode, their
frames are too large for the stack, and each call would search the heap for room. Such code also tests an
object with `is None`, since its truth takes two searches of its classes.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeAlias, TypeVar

    _T = TypeVar("_T")
    ptr8: TypeAlias = Any
    ptr16: TypeAlias = Any
    ptr32: TypeAlias = Any

    def const(value: _T) -> _T: ...

    class micropython:
        @staticmethod
        def viper(function: Callable[..., _T]) -> Callable[..., _T]: ...

        @staticmethod
        def native(function: _T) -> _T: ...

else:

    def const(value):
        return value

    ptr8 = ptr16 = ptr32 = const

    try:
        import micropython
    except ImportError:

        class micropython:
            viper = native = staticmethod(const)

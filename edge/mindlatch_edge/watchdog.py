"""The watchdog, which resets a board that hangs. Until a port starts it, feeding it does nothing."""

import sys

from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import WDT

_TIMEOUT_MS = const(8000)  # about the most that an RP2040 can count
_DAY_MS = const(86_400_000)

_watchdog: "WDT | None" = None


def start_watchdog() -> None:
    global _watchdog
    import machine

    _watchdog = machine.WDT(timeout=_TIMEOUT_MS)


def feed_watchdog() -> None:
    """Call at each step of any work that can take seconds."""
    if _watchdog is not None:
        _watchdog.feed()


def stop_watchdog() -> None:
    """For the REPL, where nothing can feed it: a soft reset ends every timer, but not the watchdog.

    `machine.WDT` has no way to stop. An RP2's has an enable bit, and an ESP32's takes a new timeout.
    """
    import machine

    if sys.platform == "rp2":
        # The control register's alias that clears bits, and then its ENABLE bit.
        address = 0x400DB000 if "RP2350" in sys.implementation._machine else 0x4005B000
        machine.mem32[address] = 0x40000000
    else:
        machine.WDT(timeout=_DAY_MS).feed()

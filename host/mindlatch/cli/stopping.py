"""Ending a long command in good order, however it is told to stop."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# Windows has no SIGHUP. It sends SIGBREAK for Ctrl-Break, and as the console window closes.
_STOPS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def first_stop_interrupts() -> Iterator[None]:
    """Treat a kill or a closed terminal as Ctrl-C, and let no second one cut the tidying up short."""
    numbers = [getattr(signal, name) for name in _STOPS if hasattr(signal, name)]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:  # under nohup
        numbers.remove(signal.SIGHUP)

    def interrupt(*_: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    before = {}
    with suppress(ValueError):  # only the main thread gets signals
        before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)

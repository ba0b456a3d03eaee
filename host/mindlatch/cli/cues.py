"""Showing the cues of a blink code on standard error, and writing them to a file for other displays."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from mindlatch._files import refuse_store_files
from mindlatch.cli.output import note
from mindlatch.errors import InputError

if TYPE_CHECKING:
    from mindlatch.codes import Cue, ShowCue

CuesFile = Annotated[
    str | None,
    typer.Option("--cues", metavar="FILE", help="Append each cue of a blink code to FILE, as a JSON line."),
]

_Guide = TypeVar("_Guide")

_GLYPHS = {
    "1": ("  #  ", " ##  ", "  #  ", "  #  ", "  #  ", "  #  ", " ### "),
    "2": (" ### ", "#   #", "    #", "   # ", "  #  ", " #   ", "#####"),
    "3": ("#### ", "    #", "    #", " ### ", "    #", "    #", "#### "),
    "4": ("   # ", "  ## ", " # # ", "#  # ", "#####", "   # ", "   # "),
    "5": ("#####", "#    ", "#### ", "    #", "    #", "#   #", " ### "),
    "6": (" ### ", "#    ", "#    ", "#### ", "#   #", "#   #", " ### "),
    "blink": ("     ", " ### ", "#####", "#####", "#####", " ### ", "     "),
    "pause": ("     ", "     ", " # # ", " # # ", " # # ", "     ", "     "),
    "": ("",) * 7,
}
_PIXEL_COLUMNS = 3
_SNIFFED_BYTES = 4096
_RECORDING_SUFFIXES = (".edf", ".bdf", ".csv", ".tsv")


def _caption(cue: "Cue", target: str) -> str:
    """`target` is a code that is no secret, or empty."""
    if not cue.round:
        return "Blink now." if cue.symbol else "Keep your eyes open. Blink once, firmly, at each cue."
    place = f"{cue.round} of {cue.rounds}"
    yours = f"the {target[cue.round - 1]}" if target else "yours"
    return {
        "pause": f"Pause: blink freely. Next is digit {place}: blink once at {yours}.",
        "repeat": f"Pause: that was not clear. Digit {place} comes AGAIN: blink once at {yours}.",
        "end": "That was the last round.",
    }.get(cue.kind, f"Digit {place}: blink once at {yours}")


def _show_line(cue: "Cue", target: str) -> None:
    if cue.symbol and cue.round:
        note(f"    >>> {cue.symbol} <<<")
    else:
        note(_caption(cue, target))


@contextmanager
def _large_display(target: str) -> Iterator["ShowCue"]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console = Console(stderr=True)
    ink = "#" if console.options.ascii_only else "█"

    def show(cue: "Cue") -> None:
        is_pause = cue.kind in ("pause", "repeat")
        rows = _GLYPHS[cue.symbol or ("pause" if is_pause else "")]
        picture = "\n".join("    " + "".join(_PIXEL_COLUMNS * pixel for pixel in row) for row in rows)
        style = "yellow" if cue.kind == "repeat" else "dim" if is_pause else "bold"
        live.update(Text(f"\n{picture.replace('#', ink)}\n\n{_caption(cue, target)}", style), refresh=True)

    console.bell()  # the wearer's eyes may be shut
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        yield show


@contextmanager
def _explained(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write cues to {path}: {error.strerror}. Name another file.") from error


def _refuse_other_kinds(path: Path) -> None:
    refuse_store_files(path)
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(_SNIFFED_BYTES)
        if b"\0" in start or (start and path.suffix.lower() in _RECORDING_SUFFIXES):
            raise InputError(f"{path} holds something else, which cues would spoil; name another file.")


@contextmanager
def _cue_file(path: str) -> Iterator["ShowCue"]:
    def write(cue: "Cue") -> None:
        what = {"symbol": cue.symbol} if cue.symbol else {"event": cue.kind}
        with _explained(path):
            file.write(json.dumps({"round": cue.round, **what}).encode() + b"\n")

    with ExitStack() as stack:
        with _explained(path):
            _refuse_other_kinds(Path(path))
            file = stack.enter_context(open(path, "ab", buffering=0))
        yield write


@contextmanager
def showing_cues(
    path: str | None, *, first: Callable[[], object] = lambda: None, target: str = ""
) -> Iterator["ShowCue"]:
    """Yield a `ShowCue`. It calls `first` before its first cue, to clear a progress bar away.

    `target` is a throwaway code, whose digits are named round by round.
    """
    display: ShowCue | None = None

    def show(cue: "Cue") -> None:
        nonlocal display
        if display is None:
            first()
            is_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
            display = (
                screen.enter_context(_large_display(target))
                if is_terminal
                else partial(_show_line, target=target)
            )
        write(cue)
        display(cue)
        if cue.kind == "end":
            screen.close()
            display = None

    with _cue_file(os.devnull if path is None else path) as write, ExitStack() as screen:
        yield show


@contextmanager
def guided_cues(
    guidance: AbstractContextManager[_Guide], path: str | None
) -> Iterator[tuple[_Guide, "ShowCue"]]:
    """Yield what `guidance` yields, and a `ShowCue` that ends the guidance before its first cue."""
    with ExitStack() as stack, showing_cues(path, first=stack.close) as show_cue:
        yield stack.enter_context(guidance), show_cue

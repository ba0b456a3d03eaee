"""Results go to standard output, all else to standard error. Text is never read as markup."""

import json
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NoReturn

import typer

from mindlatch._names import printable
from mindlatch._progress import Progress
from mindlatch.cli.flags import with_flags
from mindlatch.errors import MindlatchError


def say(line: str = "") -> None:
    print(printable(line), flush=True)


def note(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def is_watched(as_json: bool) -> bool:
    """Whether a person, not a script, reads the output."""
    return not as_json and sys.stdout.isatty() and sys.stderr.isatty()


def ask(question: str) -> str | None:
    """The answer, or None if standard input has ended."""
    print(printable(question), end=" ", file=sys.stderr, flush=True)
    line = sys.stdin.readline() if sys.stdin else ""
    if not (line and sys.stdin.isatty()):
        note("")
    return line.strip() if line else None


def _with_nulls(value: object) -> object:
    """JSON has no NaN."""
    if isinstance(value, Mapping):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def say_json(result: Mapping[str, object]) -> None:
    print(json.dumps(_with_nulls(result)), flush=True)


def fail_with_json(result: Mapping[str, object], error: MindlatchError) -> NoReturn:
    """End a command that has a result to give in spite of `error`. One object then holds both."""
    message = with_flags(str(error))
    say_json({**result, "error": message})
    note(f"Error: {message}")
    raise typer.Exit(error.exit_code)


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, never wrapped or cut, so that a line can be searched and copied."""
    from rich.cells import cell_len

    lines = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        say("  ".join(cells).rstrip())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Yield a `Progress` that draws on standard error if that is a terminal."""
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    columns = (
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
    )
    with rich.progress.Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=None)
        yield lambda step, done, total: bar.update(
            task, description=printable(step), completed=done, total=total
        )

"""The `mindlatch` program: its commands, and how errors become one line and an exit code."""

import logging
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Annotated

import typer

from mindlatch.cli import commands
from mindlatch.cli.flags import with_flags
from mindlatch.cli.listing import listing
from mindlatch.cli.output import note, say, say_json
from mindlatch.errors import DeviceError, InputError, MindlatchError

INTERRUPTED = 130

app = typer.Typer(
    cls=listing(commands.JOBS),
    help="Verify a person by their EEG. A second factor and a presence check, never a sole lock.",
    epilog="Start with: mindlatch demo",
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
commands.register(app)


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    if version:
        from importlib import metadata

        say(f"mindlatch {metadata.version('mindlatch')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())
        raise typer.Exit(InputError.exit_code)


class _WarningLines(logging.Handler):
    """Shows each of the library's warnings once."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message not in self._shown:
            self._shown.add(message)
            note(f"Warning: {with_flags(message)}")


def _report_error(message: str, arguments: Sequence[str]) -> None:
    """Goes by the raw arguments, since the error may be that they cannot be parsed."""
    note(f"Error: {message}")
    if "--json" in takewhile(lambda argument: argument != "--", arguments):
        with suppress(OSError):  # the error may be that nobody reads standard output
            say_json({"error": message})


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit code."""
    logger, warning_lines = logging.getLogger("mindlatch"), _WarningLines()
    logger.addHandler(warning_lines)
    try:
        return int(app(list(arguments), prog_name="mindlatch", standalone_mode=False) or 0)
    except MindlatchError as error:
        _report_error(with_flags(str(error)), arguments)
        return error.exit_code
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        cause = " ".join(error.format_message().split())
        _report_error(f"{cause} See `{context.command_path if context else 'mindlatch'} --help`.", arguments)
        return InputError.exit_code
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except Exception as error:
        if os.environ.get("MINDLATCH_DEBUG"):
            raise
        # Python's own exit code for a crash is 1, which here would say "no match".
        _report_error(
            f"unexpected {type(error).__name__}: {error}. Run with MINDLATCH_DEBUG=1 for the details.",
            arguments,
        )
        return DeviceError.exit_code
    finally:
        logger.removeHandler(warning_lines)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's encoding
    sys.exit(run(sys.argv[1:]))

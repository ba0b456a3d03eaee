"""`mindlatch code`: set, practise and remove a blink code."""

import sys
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import asdict
from getpass import getpass
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mindlatch.cli import options
from mindlatch.cli.cues import CuesFile, showing_cues
from mindlatch.cli.output import note, say, say_json
from mindlatch.cli.signal_source import SignalSource, recalled
from mindlatch.errors import InputError

if TYPE_CHECKING:
    from mindlatch.headsets import LiveSource

app = typer.Typer(
    help="Set, practise or remove a secret code that is entered by blinking.", no_args_is_help=True
)

_LONGEST_LINE = 100


def _headset(
    headset: str | None, device: str | None, port: str | None
) -> "AbstractContextManager[LiveSource | None]":
    """The headset on this computer, or None for a board's."""
    if headset is None and device is None:
        raise InputError("Blinks need a live headset; give --headset KIND or --device NAME.")
    source = SignalSource(
        files=(), headset=headset, device=device, port=port, channels=None, rate=None, units=None
    )
    return source.live() if device is None else nullcontext()


def _read_code() -> str:
    try:
        if sys.stdin is not None and sys.stdin.isatty():
            return getpass("New code, of 4 to 8 digits from 1 to 6 (not shown): ").strip()
        if sys.stdin is not None and (line := sys.stdin.readline(_LONGEST_LINE)):
            return line.strip()
    except UnicodeError:
        return ""
    except (EOFError, OSError):
        pass
    raise InputError("No code was given; type it, send it as a line of standard input, or add --random.")


@app.command("set")
def set_(
    person: options.Person,
    random: Annotated[bool, typer.Option("--random", help="Make up a code, and show it once.")] = False,
    digits: Annotated[
        int | None, typer.Option(metavar="N", help="How long --random makes it: 4 to 8.")
    ] = None,
    eeg: Annotated[
        Literal["lenient", "normal"],
        typer.Option(help="lenient passes the owner's EEG on most days; normal keeps the usual threshold."),
    ] = "lenient",
    headset: options.Headset = None,
    device: options.Device = None,
    port: options.Port = None,
    channels: options.Channels = None,
    cues: CuesFile = None,
    as_json: options.Json = False,
) -> None:
    """Give a person a code, or a new one.

    The code is read from a hidden prompt, or from a line of standard input. You then give a few plain
    blinks, and enter it once. It is saved only if that entry is right.

    \b
    Examples:
      mindlatch code set ada --headset mindwave
      mindlatch code set ada --device door --random --digits 5
    """
    from mindlatch import codes, people
    from mindlatch.codes._code import check_digits
    from mindlatch.store import Store

    if digits is not None and not random:
        raise InputError("--digits goes only with --random; add that, or leave it out.")
    headset, port, device = recalled(person, (), headset, port, device)
    with ExitStack() as stack:
        source = stack.enter_context(_headset(headset, device, port))
        store = stack.enter_context(Store())
        store.template(person)  # an unknown person is refused before the prompt
        show_cue = stack.enter_context(showing_cues(cues))
        code = codes.random_code(4 if digits is None else digits) if random else _read_code()
        check_digits(code)
        if random:
            (note if as_json else say)(f"Your code is {code}. Learn it now: it is not shown again.")
            _wait_for_enter()
        note("Put the headset on and watch the screen. First come a few plain blinks, and then the code.")
        stale = people.set_code(
            person,
            code,
            source,
            show_cue=show_cue,
            eeg=eeg,
            device=device,
            port=port,
            channels=options.split_channels(channels),
            store=store,
        )
    if as_json:
        say_json({"person": person, "length": len(code), "eeg": eeg, "stale_devices": stale})
    else:
        say(f"Saved a code of {len(code)} digits for {person}. Verifying now asks for it.")


def _wait_for_enter() -> None:
    if sys.stdin is not None and sys.stdin.isatty():
        note("Press Enter when you are ready.")
        sys.stdin.readline()


@app.command()
def practise(
    person: options.Person,
    headset: options.Headset = None,
    device: options.Device = None,
    port: options.Port = None,
    channels: options.Channels = None,
    cues: CuesFile = None,
    as_json: options.Json = False,
) -> None:
    """Enter a throwaway code, and hear what was read. It counts as no try.

    Exits with 0 if it was read right, and 1 if not.

    \b
    Example:
      mindlatch code practise ada --headset mindwave
    """
    from mindlatch import codes, people
    from mindlatch.store import Store

    headset, port, device = recalled(person, (), headset, port, device)
    code = codes.random_code()
    with (
        _headset(headset, device, port) as source,
        Store() as store,
        showing_cues(cues, target=code) as show_cue,
    ):
        store.code(person)  # an unknown person is refused before the code is shown
        (note if as_json else say)(f"Enter this throwaway code: {code}")
        practice = people.practise_code(
            person,
            code,
            source,
            show_cue=show_cue,
            device=device,
            port=port,
            channels=options.split_channels(channels),
            store=store,
        )
    if as_json:
        say_json({"right": bool(practice), **asdict(practice)})
    else:
        say(f"Read {practice.read or 'nothing'}, " + ("which is right." if practice else f"and not {code}."))
        for line in practice.advice:
            say(f"  {line}")
    raise typer.Exit(0 if practice else 1)


@app.command()
def remove(person: options.Person, as_json: options.Json = False) -> None:
    """Go back to verifying a person by their EEG alone.

    \b
    Example:
      mindlatch code remove ada
    """
    from mindlatch import people

    stale = people.remove_code(person)
    if as_json:
        say_json({"person": person, "stale_devices": stale})
    else:
        say(f"Removed the code of {person}, who is now verified by EEG alone.")

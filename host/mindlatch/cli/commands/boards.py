"""`pair`, `unpair`, `unlock`, `push`, `prune` and `status`."""

from typing import TYPE_CHECKING, Annotated

import typer

from mindlatch._names import checked_name
from mindlatch.cli import completion
from mindlatch.cli.flags import with_flags
from mindlatch.cli.options import Device, Json, Person, Port
from mindlatch.cli.output import note, progress_bar, say, say_json, say_table
from mindlatch.errors import DeviceError, InputError

if TYPE_CHECKING:
    from mindlatch.boards import DeviceStatus

BoardName = Annotated[str, typer.Argument(help="The board's name.", autocompletion=completion.devices)]

_SHOWN_APART = ("board", "headset", "version", "revision")


def pair(
    device: Annotated[str, typer.Argument(help="A name for the board.")],
    port: Annotated[str, typer.Option("--port", metavar="PORT", help="The board's USB serial port.")],
    json: Json = False,
) -> None:
    """Give a board its key and a name.

    The board must be flashed, unpaired and on USB. If this is interrupted, run it again.

    \b
    Example:
      mindlatch pair door --port /dev/ttyACM0
    """
    from mindlatch import boards

    paired = boards.pair(device, port=port)
    if json:
        say_json(
            {"device": paired.name, "port": paired.port, "board": paired.board, "headset": paired.headset}
        )
    else:
        say(f"Paired '{paired.name}': {paired.board} with {paired.headset}, on {paired.port}.")


def unpair(
    device: BoardName,
    port: Port = None,
    forget: Annotated[
        bool, typer.Option("--forget", help="Drop this computer's key without erasing the board.")
    ] = False,
    json: Json = False,
) -> None:
    """Erase a board's key and templates, and forget it.

    \b
    Example:
      mindlatch unpair door
    """
    from mindlatch import boards

    boards.unpair(device, port=port, forget=forget)
    if json:
        say_json({"device": device, "erased": not forget})
    elif forget:
        say(f"Forgot '{device}'. The board keeps what it holds until it boots with the erase jumper.")
    else:
        say(f"Unpaired '{device}': its key and templates are erased.")


def unlock(
    device: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help="A board, or a person who is locked out on this computer.",
            autocompletion=lambda: completion.devices() + completion.people(),
        ),
    ],
    port: Port = None,
    json: Json = False,
) -> None:
    """End a lockout, and clear the counts of failed tries.

    For a board, that is all of its counts. For a person, it is this computer's count of tries at their blink
    code, and that of `identify`.

    \b
    Examples:
      mindlatch unlock door
      mindlatch unlock ada
    """
    from mindlatch import boards, people
    from mindlatch.store import Store

    unlocked = {}
    with Store() as store:
        if checked_name(device, of="device") in store.people():
            people.unlock_person(device, store=store)
            unlocked["person"] = device
        if not unlocked or port is not None or device in [each.name for each in store.devices()]:
            boards.unlock(device, port=port, store=store)
            unlocked["device"] = device
    if json:
        say_json({**unlocked, "failures": 0, "wait_seconds": 0})
    else:
        say(f"Unlocked '{device}'.")


def push(
    person: Person,
    device: Annotated[
        str, typer.Option(metavar="NAME", help="A paired board.", autocompletion=completion.devices)
    ],
    port: Port = None,
    json: Json = False,
) -> None:
    """Put a person's template on a board.

    Their blink code goes with it. Push again after each enrolment. If a template does not fit, the board
    keeps what it had.

    \b
    Example:
      mindlatch push ada --device door
    """
    from mindlatch import boards

    with progress_bar() as progress:
        pushed = boards.push(person, device=device, port=port, progress=progress)
    if not pushed.calibrated:
        note(f"Warning: The threshold for '{pushed.person}' is not calibrated: strangers may get in often.")
    if json:
        say_json({key: getattr(pushed, key) for key in ("person", "device", "threshold", "calibrated")})
    else:
        say(f"Pushed '{pushed.person}' to '{pushed.device}'.")


def prune(device: BoardName, port: Port = None, json: Json = False) -> None:
    """Erase from a board the templates that this computer does not know.

    Run this after restoring an older backup: until then, the board's button still accepts them.

    \b
    Example:
      mindlatch prune door
    """
    from dataclasses import asdict

    from mindlatch import boards

    erased = boards.prune(device, port=port)
    if json:
        say_json({"device": device, "erased": [asdict(held) for held in erased]})
        return
    say(f"Erased {len(erased) or 'no'} unknown template{'' if len(erased) == 1 else 's'} from '{device}'.")
    for held in erased:
        if held.person:
            say(f"One was of '{held.person}'; send the one that you have with `mindlatch push`.")


def status(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[DEVICE]", help="A board; by default all of them.", autocompletion=completion.devices
        ),
    ] = None,
    device: Device = None,
    port: Port = None,
    json: Json = False,
) -> None:
    """Show a board's versions, templates, lockout, free memory and headset contact.

    \b
    Example:
      mindlatch status door
    """
    from dataclasses import asdict

    from mindlatch import boards

    if name is not None and device not in (None, name):
        raise InputError(f"Both '{name}' and '{device}' are named; give one board.")
    name = device if name is None else name
    if name is None and port is not None:
        greeting = boards.greet(port)
        if greeting.device is None:
            _show_stranger(port, paired=greeting.paired, damaged=greeting.damaged, json=json)
            return
        name = greeting.device
    if name is None:
        _show_all(json=json)
    elif json:
        say_json(asdict(boards.device_status(name, port=port)))
    else:
        _show(boards.device_status(name, port=port))


def _show_stranger(port: str, *, paired: bool, damaged: bool, json: bool) -> None:
    if json:
        say_json({"device": None, "port": port, "paired": paired, "key_damaged": damaged})
    elif damaged:
        say(f"The board on {port} runs Mindlatch, but its key is damaged. Boot it with the erase jumper.")
    elif paired:
        say(
            f"The board on {port} runs Mindlatch, and is paired under a key that this computer does not hold."
        )
    else:
        say(f"The board on {port} runs Mindlatch, and is not paired. Give it a name with `mindlatch pair`.")


def _show_all(*, json: bool) -> None:
    from dataclasses import asdict

    from mindlatch import boards
    from mindlatch.store import Store

    with Store() as store:
        names = [device.name for device in store.devices()]
    reports: list[dict[str, object]] = []
    for name in names:
        try:
            found = boards.device_status(name)
        except DeviceError as error:
            message = with_flags(str(error))
            note(f"Error: '{name}': {message}")
            reports.append({"device": name, "error": message})
            continue
        if not json:
            if reports:
                say()
            _show(found)
        reports.append(asdict(found))
    errors = [f"'{report['device']}': {report['error']}" for report in reports if "error" in report]
    if json:
        say_json({"devices": reports} | ({"error": " ".join(errors)} if errors else {}))
    elif not names:
        say("No board is paired. Set one up with `mindlatch flash` and `mindlatch pair`.")
    if errors:
        raise typer.Exit(DeviceError.exit_code)


def _tries(failures: int, wait_seconds: int) -> str:
    return f"{failures} failed; " + (f"locked for {wait_seconds} s more" if wait_seconds else "not locked")


def _show(found: "DeviceStatus") -> None:
    if found.failures is None:
        lockout = "the count of tries is damaged; run `mindlatch unlock`"
    else:
        lockout = f"{_tries(found.shared_failures, found.shared_wait_seconds)} (identify and the button)"
    versions = [
        f"mindlatch {found.version}",
        f"protocol {found.protocol_version}.{found.about.get('revision', 1)}",
    ]
    versions += [f"{key} {value}" for key, value in found.about.items() if key not in _SHOWN_APART]
    rate = f", {found.rate_hz} samples a second" if found.rate_hz else ""
    say(f"Board      {found.device}: {found.board} on {found.port}")
    say(f"Versions   {', '.join(versions)}")
    say(f"Headset    {found.headset}{rate}")
    say(f"Contact    {found.contact}")
    say(f"Tries      {lockout}")
    say(
        f"Free       {found.free_memory_bytes >> 10} KB of memory, {found.free_flash_bytes >> 10} KB of flash"
    )
    say(f"Templates  {len(found.templates) or 'none; send one with `mindlatch push`'}")
    if found.templates:
        say()
        rows = [
            (
                held.person or "(not enrolled here)",
                held.state,
                held.size_bytes,
                "yes" if held.person in found.with_code else "no",
                _tries(found.person_failures[held.person], found.person_wait_seconds[held.person])
                if held.person
                else "",
            )
            for held in found.templates
        ]
        say_table(("Person", "State", "Bytes", "Code", "Tries"), rows)
    if found.unknown_templates:
        note(
            f"The button accepts templates that this computer does not know; "
            f"`mindlatch prune {found.device}` erases them."
        )

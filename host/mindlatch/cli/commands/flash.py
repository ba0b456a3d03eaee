from typing import Annotated, Literal

import typer

from mindlatch.cli import completion, options
from mindlatch.cli.output import progress_bar, say, say_json
from mindlatch.errors import InputError


def _pin(text: str | None) -> int | Literal["off"] | None:
    if text is None:
        return None
    if text.lower() == "off":
        return "off"
    try:
        return int(text.upper().removeprefix("GPIO").removeprefix("GP"))
    except ValueError:
        raise InputError(f"'{text}' is not a pin. Give a GPIO number such as 16, or off.") from None


def flash(
    port: Annotated[str, typer.Option("--port", metavar="PORT", help="The board's USB serial port.")],
    board: Annotated[
        str,
        typer.Option(
            metavar="KIND",
            help="pico, pico-w, pico2-w, esp32, esp32-s3, esp32-c3, or a TOML file.",
        ),
    ],
    headset: Annotated[
        str,
        typer.Option(
            metavar="KIND",
            help="mindwave, mindwave-ble, openearable, ganglion or muse.",
            autocompletion=completion.headsets,
        ),
    ],
    firmware: Annotated[
        str | None, typer.Option(metavar="FILE", help="Install this MicroPython first: a .uf2 or a .bin.")
    ] = None,
    erase: Annotated[
        bool, typer.Option("--erase", help="With --firmware: wipe the board, key and templates too.")
    ] = False,
    ble: Annotated[
        bool | None,
        typer.Option(
            "--ble/--no-ble", help="Serve hosts over Bluetooth LE. On if the board has a link free."
        ),
    ] = None,
    match_pin: Annotated[
        str | None, typer.Option(metavar="GPIO|off", help="Raise this pin for a second on a match.")
    ] = None,
    button_pin: Annotated[
        str | None, typer.Option(metavar="GPIO|off", help="A button from this pin to ground starts identify.")
    ] = None,
    cue_pin: Annotated[
        str | None, typer.Option(metavar="GPIO|off", help="An LED or buzzer here gives a blink code's cues.")
    ] = None,
    headset_address: Annotated[
        str | None, typer.Option(metavar="ADDRESS|off", help="Connect to this Bluetooth LE headset alone.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Install or upgrade the runtime on a board.

    An upgrade keeps the key, the templates and any option that you leave out. If it is interrupted, run it
    again.

    \b
    Example:
      mindlatch flash --port /dev/ttyACM0 --board pico --headset mindwave
    """
    from dataclasses import asdict

    from mindlatch.flashing import flash

    with progress_bar() as progress:
        done = flash(
            port=port,
            board=board,
            headset=headset,
            firmware=firmware,
            erase=erase,
            ble=ble,
            match_pin=_pin(match_pin),
            button_pin=_pin(button_pin),
            cue_pin=_pin(cue_pin),
            headset_address=headset_address,
            progress=progress,
        )
    if json:
        say_json(asdict(done))
        return
    say(f"Mindlatch {done.version} runs on the {done.board} at {port}, under MicroPython {done.micropython}.")
    say(f"Copied {done.copied} of {done.files} files and checked them all. The self-test passed.")
    if done.frozen:
        say("It runs the runtime that is frozen into its firmware. The files are for a change of firmware.")
    wiring = [
        f"Headset: {done.headset}" + (f" at {done.headset_address}" if done.headset_address else ""),
        f"Host: {'USB and Bluetooth LE' if done.ble else 'USB'}",
        *([] if done.match_pin is None else [f"Match pin: GPIO {done.match_pin}"]),
        *([] if done.button_pin is None else [f"Button: GPIO {done.button_pin}"]),
        *([] if done.cue_pin is None else [f"Cues: GPIO {done.cue_pin}"]),
    ]
    say(". ".join(wiring) + ".")
    if done.paired:
        say(f"It is still paired{f' as {done.device}' if done.device else ''}, and has kept its templates.")
    else:
        say(f"Next: mindlatch pair NAME --port {port}")

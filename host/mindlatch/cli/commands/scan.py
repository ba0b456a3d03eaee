"""`mindlatch scan`."""

from typing import Annotated

import typer

from mindlatch.cli import options
from mindlatch.cli.output import say, say_json, say_table


def scan(
    seconds: Annotated[
        float, typer.Option(metavar="N", help="How long to listen for Bluetooth LE; 0 for not at all.")
    ] = 5,
    as_json: options.Json = False,
) -> None:
    """List serial ports, and the headsets and boards that are plugged in or in range.

    The first column is what --port takes. Only a port with a board's USB id is opened.

    \b
    Example:
      mindlatch scan
    """
    from dataclasses import asdict

    from mindlatch.boards import scanning

    found = scanning.scan(seconds=seconds)
    if as_json:
        groups = {"ports": "port", "headsets": "headset", "boards": "board"}
        say_json({key: [asdict(item) for item in found if item.kind == kind] for key, kind in groups.items()})
    elif found:
        rows = ((item.port, item.headset or item.kind, item.name, item.detail) for item in found)
        say_table(("Port", "Kind", "Name", "Notes"), rows)
    else:
        say("Nothing was found. Plug the device in or switch it on, and disconnect it from other apps.")

"""`mindlatch ui`."""

from contextlib import suppress
from typing import Annotated

import typer

from mindlatch.cli import options
from mindlatch.cli.output import note, say, say_json
from mindlatch.cli.stopping import first_stop_interrupts


def ui(
    no_open: Annotated[bool, typer.Option("--no-open", help="Only print the page's address.")] = False,
    listen_port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The TCP port. By default any that is free.")
    ] = 0,
    as_json: options.Json = False,
) -> None:
    """See the signal, enrol and verify in a browser.

    The page is served to this computer alone, until Ctrl-C. Whoever has its address can enrol and delete
    people, so do not share it.

    \b
    Example:
      mindlatch ui
    """
    import webbrowser

    from mindlatch.ui import serve_page

    def announce(address: str) -> None:
        if as_json:
            say_json({"address": address})
        else:
            say(address)
        is_opened = not no_open and webbrowser.open(address)
        note(f"{'The page is open in your browser' if is_opened else 'Open that address'}. Ctrl-C stops it.")

    with suppress(KeyboardInterrupt), first_stop_interrupts():
        serve_page(announce, listen_port=listen_port)

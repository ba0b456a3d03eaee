"""`mindlatch export`."""

import os
import re
from typing import Annotated

import typer

from mindlatch.cli import options
from mindlatch.cli.output import say, say_json
from mindlatch.errors import InputError

# How our own exports start. An ONNX file gives its format's version, then who produced it.
_ONNX_START = re.compile(rb"\x08.\x12\x09mindlatch", re.DOTALL)
_TABLES_START = re.compile(rb"MLTB")


def export(
    person: options.Person,
    onnx: Annotated[str | None, typer.Option(metavar="FILE", help="Write an ONNX model here.")] = None,
    tables: Annotated[str | None, typer.Option(metavar="FILE", help="Write fixed-point tables here.")] = None,
    headset: options.Headset = None,
    board: Annotated[str, typer.Option(metavar="KIND", help="The board that the tables must fit.")] = "pico",
    as_json: options.Json = False,
) -> None:
    """Write a person's graph as ONNX or as fixed-point tables.

    Both take raw signal at the rate of --headset, or else of the enrolment. Both hold the person's
    template, so keep them as you would health data.

    \b
    Example:
      mindlatch export ada --onnx ada.onnx --tables ada.tables --headset mindwave
    """
    if onnx is None and tables is None:
        raise InputError("There is nothing to write; give --onnx FILE, --tables FILE or both.")
    if onnx is not None and tables is not None and os.path.realpath(onnx) == os.path.realpath(tables):
        raise InputError(f"--onnx and --tables both name {onnx}; give two files.")
    from pathlib import Path

    from mindlatch._files import check_output, write_output
    from mindlatch.flashing.profiles import load_profile
    from mindlatch.recognition.exporting import export_onnx, export_tables
    from mindlatch.store import Store

    with Store() as store:
        template = store.template(person)
    contents = {}
    if onnx is not None:
        contents[onnx] = export_onnx(template, headset=headset), _ONNX_START
    if tables is not None:
        profile = load_profile(board)
        content = export_tables(template, headset=headset, board=profile.name, heap_bytes=profile.heap_bytes)
        contents[tables] = content, _TABLES_START
    for file in contents:
        check_output(Path(file))
    for file, (content, start) in contents.items():
        write_output(Path(file), content, is_own_kind=start.match)
        if not as_json:
            say(f"Wrote {file} ({len(content):,} bytes).")
    if as_json:
        say_json({"person": template.person, "onnx": onnx, "tables": tables})

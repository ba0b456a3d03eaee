"""`mindlatch export`."""

from typing import Annotated

import typer

from mindlatch.cli import options
from mindlatch.cli.output import say, say_json
from mindlatch.errors import InputError


def export(
    person: options.Person,
    onnx: Annotated[str | None, typer.Option(metavar="FILE", help="Write an ONNX model here.")] = None,
    tables: Annotated[str | None, typer.Option(metavar="FILE", help="Write fixed-point tables here.")] = None,
    headset: options.Headset = None,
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
    if onnx == tables:
        raise InputError(f"--onnx and --tables both name {onnx}; give two files.")
    from pathlib import Path

    from mindlatch._files import write_whole
    from mindlatch.recognition.exporting import export_onnx, export_tables
    from mindlatch.store import Store

    with Store() as store:
        template = store.template(person)
    contents = {}
    if onnx is not None:
        contents[onnx] = export_onnx(template, headset=headset)
    if tables is not None:
        contents[tables] = export_tables(template, headset=headset)
    for file, content in contents.items():
        write_whole(Path(file), content)
        if not as_json:
            say(f"Wrote {file} ({len(content):,} bytes).")
    if as_json:
        say_json({"person": template.person, "onnx": onnx, "tables": tables})

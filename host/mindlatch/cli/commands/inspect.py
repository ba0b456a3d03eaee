"""`mindlatch inspect`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mindlatch.cli import options
from mindlatch.cli.flags import with_flags
from mindlatch.cli.output import fail_with_json, note, say, say_json, say_table
from mindlatch.errors import InputError

if TYPE_CHECKING:
    from mindlatch.recordings import Inspection


def inspect(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Recordings, such as EDF, XDF or CSV, or folders of them."),
    ],
    channels: options.Channels = None,
    rate: options.Rate = None,
    units: options.Units = None,
    headset: options.Headset = None,
    plot: Annotated[
        str | None, typer.Option(metavar="F.png", help="Draw trace and spectrum into a PNG, SVG or PDF file.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Say what a recording holds, and whether it is usable.

    \b
    Example:
      mindlatch inspect morning.csv --plot morning.png
      mindlatch inspect counts.txt --headset mindwave --json
      mindlatch inspect recordings/
    """
    from mindlatch.recordings import find_recordings, inspect_recording, plot_inspection

    judge = partial(
        inspect_recording,
        channels=options.split_channels(channels),
        rate_hz=rate,
        units=units,
        headset=headset,
    )
    paths = [path for file in files for path in find_recordings(file)]
    if not paths:
        raise InputError(f"{files[0]} holds no recording; give its files by name if they have other endings.")
    if paths != [Path(files[0])]:
        if plot is not None:
            raise InputError("--plot draws one recording; give just that file.")
        _inspect_many(paths, judge, as_json=json)
        return
    inspection = judge(paths[0])
    if plot is not None:
        plot_inspection(inspection, plot)
        note(f"Drew {plot}.")
    if json:
        say_json(_as_json(inspection))
    else:
        _describe(inspection)


def _inspect_many(paths: list[Path], judge: Callable[[Path], "Inspection"], *, as_json: bool) -> None:
    """A file that cannot be read stops nothing, but fails the command in the end."""
    results: list[dict[str, Any]] = []
    for path in paths:
        try:
            results.append({"file": str(path), **_as_json(judge(path))})
        except InputError as error:
            results.append({"file": str(path), "usable": False, "error": with_flags(str(error))})
    unread = sum("error" in result for result in results)
    failure = InputError(f"{unread} of {len(results)} files cannot be read as EEG; each has its cause above.")
    if as_json:
        if unread:
            fail_with_json({"files": results}, failure)
        say_json({"files": results})
        return
    say_table(["File", "Format", "Rate", "Channels", "Length", "Usable"], map(_summary, results))
    say()
    say(f"{sum(result['usable'] for result in results)} of {len(results)} are usable.")
    for result in results:
        for line in result.get("problems", [result.get("error")]):
            say(f"- {line}" if result["file"] in line else f"- {result['file']}: {line}")
    if unread:
        raise failure


def _summary(result: dict[str, Any]) -> list[object]:
    if "error" in result:
        return [result["file"], "-", "-", "-", "-", "no"]
    return [
        *(result["file"], result["format"], f"{result['rate_hz']:g} Hz", len(result["channels"])),
        f"{result['seconds']:.1f} s",
        f"{result['usable_seconds']:.1f} s" if result["usable"] else "no",
    ]


def _as_json(inspection: "Inspection") -> dict[str, object]:
    from dataclasses import asdict

    recording = inspection.recording
    return {
        "rate_hz": recording.rate_hz,
        "channels": recording.channels,
        "samples": recording.samples,
        "seconds": recording.seconds,
        "format": inspection.format,
        "headset": recording.headset,
        "units": "uV" if inspection.in_microvolts else None,
        "usable": inspection.usable,
        "usable_seconds": inspection.usable_seconds,
        "problems": [with_flags(line) for line in inspection.problems],
        "remarks": [with_flags(line) for line in inspection.remarks],
        "quality": [asdict(channel) for channel in inspection.quality],
    }


def _describe(inspection: "Inspection") -> None:
    recording = inspection.recording
    headset = f", headset {recording.headset}" if recording.headset else ""
    say(f"{recording.source}: {inspection.format}{headset}")
    say(f"{recording.seconds:.1f} s at {recording.rate_hz:g} Hz, {recording.samples} samples a channel")
    say()
    unit = " uV" if inspection.in_microvolts else ""
    cells = {
        "Channel": [channel.name for channel in inspection.quality],
        "RMS, 4-30 Hz": [
            f"{channel.amplitude:.4g}{unit}" if channel.amplitude and not channel.fault else "-"
            for channel in inspection.quality
        ],
        "Fault": [channel.fault or "-" for channel in inspection.quality],
    }
    shown = {title: column for title, column in cells.items() if set(column) != {"-"} or title == "Channel"}
    say_table(list(shown), zip(*shown.values(), strict=True))
    say()
    if inspection.usable:
        say(f"Usable: {inspection.usable_seconds:.1f} s of signal.")
    else:
        say("Not usable as it is.")
    for line in (*inspection.problems, *inspection.remarks):
        say(f"- {with_flags(line)}")

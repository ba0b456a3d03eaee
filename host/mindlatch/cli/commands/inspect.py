"""`mindlatch inspect`."""

from typing import TYPE_CHECKING, Annotated

import typer

from mindlatch.cli import options
from mindlatch.cli.flags import with_flags
from mindlatch.cli.output import note, say, say_json, say_table

if TYPE_CHECKING:
    from mindlatch.recordings import Inspection


def inspect(
    file: Annotated[
        str, typer.Argument(help="A recording: EDF, BDF, XDF, a ThinkGear capture, CSV or text.")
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
    """
    from mindlatch.recordings import inspect_recording, plot_inspection

    inspection = inspect_recording(
        file, channels=options.split_channels(channels), rate_hz=rate, units=units, headset=headset
    )
    if plot is not None:
        plot_inspection(inspection, plot)
        note(f"Drew {plot}.")
    if json:
        say_json(_as_json(inspection))
    else:
        _describe(inspection)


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

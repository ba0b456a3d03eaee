"""Arguments and options that several commands share."""

from typing import Annotated

import typer

from mindlatch.cli import completion

Person = Annotated[str, typer.Argument(help="The person's name.", autocompletion=completion.people)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON on standard output.")]
Channels = Annotated[
    str | None, typer.Option(metavar="A,B", help="The channels to use, such as Fp1 or TP9,TP10.")
]
Rate = Annotated[float | None, typer.Option(metavar="HZ", help="Samples a second, if the file does not say.")]
Units = Annotated[str | None, typer.Option(metavar="UNIT", help="The file's units: V, mV, uV or counts.")]
Headset = Annotated[
    str | None,
    typer.Option(
        metavar="KIND",
        help="The headset: mindwave, mindwave-ble, openearable, ganglion, muse or brainflow:BOARD.",
        autocompletion=completion.headsets,
    ),
]
Port = Annotated[
    str | None, typer.Option("--port", metavar="PORT", help="A serial port, or a Bluetooth LE address.")
]
Device = Annotated[
    str | None, typer.Option(metavar="NAME", help="A paired board.", autocompletion=completion.devices)
]
RecipeName = Annotated[
    str, typer.Option(metavar="NAME", help="A recipe from `mindlatch recipes`, or a TOML file of settings.")
]
Engine = Annotated[str, typer.Option(metavar="NAME", help="What runs the graph: numpy, onnx or fixed.")]
HostEngine = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="What runs the graph here: numpy (the default), onnx or fixed."),
]
Fmr = Annotated[float, typer.Option(metavar="SHARE", help="The share of strangers' tries that may match.")]
Seconds = Annotated[int, typer.Option(metavar="N", help="The length of the probe. Longer is more accurate.")]
ProbeSeconds = Annotated[
    float, typer.Option(metavar="N", help="The length of the probe. Longer is more accurate.")
]
ProbeFile = Annotated[
    str | None,
    typer.Argument(
        help="A recording. Without one, the last headset, or --headset or --device.", show_default=False
    ),
]
OnMatch = Annotated[
    str | None,
    typer.Option(metavar="COMMAND", help="A shell command to run on a match. MINDLATCH_PERSON has the name."),
]
SessionFiles = Annotated[
    list[str] | None,
    typer.Argument(help="Recordings of one session. Without any, it is recorded live.", show_default=False),
]
ModelName = Annotated[
    str | None,
    typer.Option(
        "--model",
        metavar="MODEL",
        help="A trained model. By default the person's last one, or none at all.",
        autocompletion=completion.models,
    ),
]
Jobs = Annotated[int, typer.Option(metavar="N", help="Workers to use; -1 for one per core.")]


def split_channels(channels: str | None) -> list[str] | None:
    return None if channels is None else [name.strip() for name in channels.split(",") if name.strip()]

"""`mindlatch study`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from mindlatch._names import quoted
from mindlatch.cli import options
from mindlatch.cli.commands.evaluate import ChannelNames, DatasetPath, ProbeSeconds
from mindlatch.cli.output import note, progress_bar, say, say_json, say_table

if TYPE_CHECKING:
    from mindlatch.studies import Study

app = typer.Typer(
    help="Run the papers' analyses on a dataset.\n\nEach chooses on half of the people, scores that choice "
    "on the other half, draws a figure, and ends in a `train` command.\n\n\b\nExample:\n"
    "  mindlatch study channels recordings/",
    rich_markup_mode=None,
)

FigurePath = Annotated[
    str | None,
    typer.Option(metavar="F.png", help="Where to draw: PNG, SVG or PDF.  [default: study-NAME.png]"),
]


def _show(study: "Study", command: str) -> None:
    for table in (*study.tables, study.comparison):
        say(f"{table.title}:")
        say_table(table.header, table.rows)
        say()
    for finding in study.findings:
        say(finding)
    say("Recommended:")
    say(f"  {command}")


def _run(name: str, given: dict[str, Any], **own: int) -> None:
    """`given` holds the options that every study takes."""
    figure = given["figure"] or f"study-{name}.png"
    from dataclasses import asdict
    from pathlib import Path

    from mindlatch import studies
    from mindlatch._figures import figure_format
    from mindlatch._files import check_output, write_output
    from mindlatch.datasets import load_dataset

    check_output(Path(figure))
    figure_format(figure)
    dataset = load_dataset(
        given["dataset"], rate_hz=given["rate"], units=given["units"], headset=given["headset"]
    )
    with progress_bar() as progress:
        study: Study = getattr(studies, f"study_{name}")(
            dataset,
            channels=options.split_channels(given["channels"]),
            progress=progress,
            **{option: given[option] for option in ("recipe", "probe_seconds", "jobs")},
            **own,
        )
    studies.write_figure(study, figure)
    note(f"Drew {figure}.")
    recipe = given["recipe"]
    if study.advice.settings:
        recipe = str(Path(figure).with_suffix(".toml"))
        write_output(Path(recipe), study.advice.settings.encode())
        note(f"Wrote the advised recipe to {recipe}.")
    hints = [f"--{option}={given[option]}" for option in ("rate", "units", "headset") if given[option]]
    train = ["train", given["dataset"], *study.train_options(recipe=recipe), *hints, "--name", "studied"]
    if given["as_json"]:
        about = {key: getattr(study, key) for key in ("dataset", "recipe", "choosing", "scoring", "findings")}
        parts = {"choices": list(map(asdict, study.rows)), "tables": list(map(asdict, study.tables))}
        say_json({"study": name, **about, **parts, "figure": figure, "command": ["mindlatch", *train]})
    else:
        _show(study, " ".join(map(quoted, ["mindlatch", *train])))


@app.command("channels")
def channels_(
    context: typer.Context,
    dataset: DatasetPath,
    channels: Annotated[
        str | None, typer.Option(metavar="A,B", help="The channels to choose among.  [default: all]")
    ] = None,
    most: Annotated[int, typer.Option(metavar="N", help="How many to keep at most; a board takes 4.")] = 4,
    recipe: options.RecipeName = "default",
    probe_seconds: ProbeSeconds = 10,
    figure: FigurePath = None,
    rate: options.Rate = None,
    units: options.Units = None,
    headset: options.Headset = None,
    jobs: options.Jobs = 1,
    as_json: options.Json = False,
) -> None:
    """Find the electrodes that are worth having.

    Ranks them by stability, adds them in that order while each takes a point off the error rate, and tries
    giving each person their own.

    \b
    Example:
      mindlatch study channels recordings/ --most 2
    """
    _run("channels", context.params, most=most)


def _add_study(name: str, summary: str, detail: str) -> None:
    """The other studies all take the same options."""

    @app.command(
        name,
        help=f"{summary}\n\n{detail}\n\n\b\nExample:\n  mindlatch study {name} recordings/ --channels P3,P4",
    )
    def _(
        context: typer.Context,
        dataset: DatasetPath,
        channels: ChannelNames,
        recipe: options.RecipeName = "default",
        probe_seconds: ProbeSeconds = 10,
        figure: FigurePath = None,
        rate: options.Rate = None,
        units: options.Units = None,
        headset: options.Headset = None,
        jobs: options.Jobs = 1,
        as_json: options.Json = False,
    ) -> None:
        _run(name, context.params)


_add_study(
    "montages",
    "Find the best reference for these channels.",
    "Tries the common average, bipolar pairs, the Laplacian, REST and the quietest electrode. "
    "Needs the papers extra.",
)
_add_study(
    "segments",
    "Find the best window length and AR order.",
    "Tries the usual ones, and those that the Katz dimension and AIC suggest. A better recipe is written "
    "beside the figure, as a TOML file. Needs the papers extra.",
)
_add_study(
    "tasks",
    "Find the best tasks to train and enrol on.",
    "Trains on each task alone and on several together, and probes with every task.",
)
_add_study(
    "enrolment",
    "Find recordings that make the population worse.",
    "Flags each recording whose joining lowers the identification rate, and tries leaving its person out.",
)

"""`mindlatch evaluate`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mindlatch._files import check_output
from mindlatch.cli import options
from mindlatch.cli.output import note, progress_bar, say, say_json, say_table
from mindlatch.errors import InputError

if TYPE_CHECKING:
    from mindlatch.evaluation import Evaluation

DatasetPath = Annotated[
    str, typer.Argument(help="A manifest or its folder, a BIDS tree, or a folder per person.")
]
_CHANNELS_HELP = "The channels to use, such as Fp1, TP9,TP10 or the pair Fp1-Fp2."
ChannelNames = Annotated[str, typer.Option(metavar="A,B", help=_CHANNELS_HELP)]
OptionalChannelNames = Annotated[
    str | None, typer.Option(metavar="A,B", help=f"{_CHANNELS_HELP} Needed if there are several.")
]
ProbeSeconds = Annotated[float, typer.Option(metavar="N", help="The seconds of signal behind each decision.")]

_WORST_SHOWN = 3


def _listed(values: Sequence[str] | None, default: str) -> list[str]:
    """The values of an option that may be repeated, or hold several with commas between."""
    names = [
        name.strip()
        for value in values or ()
        for name in ([value] if os.path.isfile(value) else value.split(","))
    ]
    return list(dict.fromkeys(names)) or [default]


def _check_distinct(outputs: Sequence[str | None], dataset: str) -> None:
    taken = {os.path.realpath(path) for path in (dataset, os.path.join(dataset, "manifest.csv"))}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            raise InputError(
                f"{path} is the manifest or another output, and would be lost; choose another name."
            )
        taken.add(os.path.realpath(path))


def _scores_paths(path: str, count: int) -> list[str]:
    """bob.bio would pool two evaluations in one file, so the second and later ones are numbered."""
    stem, ending = os.path.splitext(path)
    return [path, *(f"{stem}-{number}{ending}" for number in range(2, count + 1))]


def _show(evaluations: Sequence["Evaluation"], *, per_person: bool) -> None:
    from mindlatch.evaluation.wording import cautions, conditions, figure_rows, labels, percent

    say(conditions(evaluations)[0])
    say()
    say_table(["", *labels(evaluations)], [[name, *values] for name, values in figure_rows(evaluations)])
    for label, evaluation in zip(labels(evaluations), evaluations, strict=True):
        people = evaluation.summary.per_person
        if per_person:
            say()
            say_table(
                [f"Person ({label})", "Turned away", "Others let in", "Let in as another"],
                [
                    [each.person, *map(percent, (each.fnmr, each.fmr, each.fmr_as_impostor))]
                    for each in people
                ],
            )
        elif len(evaluations) == 1:
            worst = sorted((each for each in people if each.fnmr > 0), key=lambda each: -each.fnmr)
            if named := ", ".join(f"{each.person} ({each.fnmr:.0%})" for each in worst[:_WORST_SHOWN]):
                say()
                say(f"Turned away most: {named}. --per-person lists everyone.")
    if notes := cautions(evaluations):
        say()
    for line in notes:
        say(line)


def evaluate(
    dataset: DatasetPath,
    channels: OptionalChannelNames = None,
    recipe: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Recipes or TOML files, shown side by side.  [default: default]"),
    ] = None,
    setup: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="protocol, no-cohort, or the papers' flattering same-session, known-impostors (setup-r) and "
            "mixed-sessions (setup-b).  [default: protocol]",
        ),
    ] = None,
    engine: options.Engine = "numpy",
    probe_seconds: ProbeSeconds = 10,
    fmr: options.Fmr = 0.05,
    scores: Annotated[
        str | None, typer.Option(metavar="F.csv", help="Write every trial; a second recipe goes to F-2.csv.")
    ] = None,
    report: Annotated[str | None, typer.Option(metavar="F.html", help="Write a page of figures.")] = None,
    per_person: Annotated[bool, typer.Option("--per-person", help="List each person's rates.")] = False,
    tasks: Annotated[str | None, typer.Option(metavar="A,B", help="Use only these tasks.")] = None,
    rate: options.Rate = None,
    units: options.Units = None,
    headset: options.Headset = None,
    jobs: options.Jobs = 1,
    as_json: options.Json = False,
) -> None:
    """Measure error rates on strangers and other sessions.

    Each fold of people is judged by a model and a threshold that were fitted on everyone else. Folds are
    made if the dataset gives none. Nothing is stored.

    \b
    Example:
      mindlatch evaluate recordings/ --channels Fp1
      mindlatch evaluate recordings/ --channels Fp1 --recipe default,psd-ar+lda --report errors.html
    """
    for output in (scores, report):
        if output is not None:
            check_output(Path(output))
    _check_distinct([scores, report], dataset)
    from mindlatch import evaluation
    from mindlatch.datasets import load_dataset
    from mindlatch.evaluation.selection import select
    from mindlatch.evaluation.wording import labels

    recordings = load_dataset(dataset, rate_hz=rate, units=units, headset=headset)
    with progress_bar() as progress:
        results = evaluation.compare(
            select(recordings, tasks=options.split_channels(tasks)),
            channels=options.split_channels(channels),
            recipes=_listed(recipe, "default"),
            setups=_listed(setup, "protocol"),
            engine=engine,
            probe_seconds=probe_seconds,
            fmr=fmr,
            jobs=jobs,
            progress=progress,
        )
    if scores is not None:
        for result, label, path in zip(
            results, labels(results), _scores_paths(scores, len(results)), strict=True
        ):
            evaluation.write_scores(result, path)
            note(f"Wrote the scores of {label} to {path}.")
    if report is not None:
        evaluation.write_report(results, report)
        note(f"Wrote the report to {report}.")
    if as_json:
        say_json({**results[0].as_dict(), "others": [result.as_dict() for result in results[1:]]})
    else:
        _show(results, per_person=per_person)

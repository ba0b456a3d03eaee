"""`mindlatch train`."""

from typing import Annotated

import typer

from mindlatch._names import checked_name
from mindlatch.cli import completion, options
from mindlatch.cli.commands.evaluate import DatasetPath, OptionalChannelNames
from mindlatch.cli.expectations import report_expectations
from mindlatch.cli.output import progress_bar


def train(
    dataset: DatasetPath,
    name: Annotated[
        str, typer.Option(metavar="MODEL", help="What to call the model.", autocompletion=completion.models)
    ],
    channels: OptionalChannelNames = None,
    recipe: options.RecipeName = "default",
    fmr: options.Fmr = 0.05,
    tasks: Annotated[
        str | None, typer.Option(metavar="A,B", help="Use only these tasks of the dataset.")
    ] = None,
    exclude: Annotated[str | None, typer.Option(metavar="A,B", help="Leave these people out.")] = None,
    rate: options.Rate = None,
    units: options.Units = None,
    headset: options.Headset = None,
    jobs: options.Jobs = 1,
    as_json: options.Json = False,
) -> None:
    """Fit a model on a cohort.

    The cohort is other people, recorded on the same kind of headset. It teaches the model what tells
    people apart, and sets the threshold.

    \b
    Example:
      mindlatch train recordings/ --channels Fp1 --name mw
    """
    name = checked_name(name, of="model")
    from mindlatch.datasets import load_dataset
    from mindlatch.evaluation.selection import select
    from mindlatch.recognition import training
    from mindlatch.store import Store

    cohort = load_dataset(dataset, rate_hz=rate, units=units, headset=headset)
    cohort = select(cohort, tasks=options.split_channels(tasks), exclude=options.split_channels(exclude))
    with Store() as store:
        store.check_writable()
        with progress_bar() as progress:
            model = training.train(
                cohort,
                channels=options.split_channels(channels),
                recipe=recipe,
                fmr=fmr,
                jobs=jobs,
                progress=progress,
            )
        store.save_model(name, model)
    report_expectations(
        f"Trained '{name}': recipe {model.recipe}, channels {', '.join(model.extractor.montage.channels)}.",
        {"model": name, "recipe": model.recipe, "channels": model.channels},
        model.calibration,
        as_json=as_json,
    )

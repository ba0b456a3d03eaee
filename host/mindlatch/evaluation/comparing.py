"""Several recipes and set-ups on one dataset."""

import os
from collections.abc import Sequence

from mindlatch._progress import Progress, quiet
from mindlatch.datasets import Dataset, load_dataset
from mindlatch.evaluation.result import Evaluation
from mindlatch.evaluation.running import check_choices, evaluate
from mindlatch.evaluation.setups import find_setup
from mindlatch.methods.base import Recipe
from mindlatch.methods.recipes import load_recipe
from mindlatch.recognition.training import DEFAULT_FMR
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS


def prefixed(progress: Progress, prefix: str) -> Progress:
    return lambda step, done, total: progress(f"{prefix}{step}", done, total)


def compare(
    dataset: Dataset | str | os.PathLike[str],
    *,
    channels: Sequence[str] | None = None,
    recipes: Sequence[Recipe | str] = ("default",),
    setups: Sequence[str] = ("protocol",),
    engine: str = "numpy",
    probe_seconds: float = DEFAULT_PROBE_SECONDS,
    fmr: float = DEFAULT_FMR,
    jobs: int = 1,
    progress: Progress = quiet,
) -> list[Evaluation]:
    """Evaluate each recipe in each set-up. A mistake in the last is found before the first is run.

    Args:
        dataset: A `Dataset`, or the path of its folder or manifest.
        channels: The channels to measure, such as `["Fp1"]`. Not needed if the dataset has only one.
        recipes: Each a `Recipe`, its name, or a TOML file of settings.
        setups: Names from `SETUPS`.
        engine: What scores the probes: "numpy", "onnx" or "fixed".
        probe_seconds: The length of a probe.
        fmr: The false match rate at which thresholds are aimed.
        jobs: How many processes to use, or -1 for one per core.
        progress: Called with the step, the amount done and the total.

    Returns:
        One `Evaluation` for each recipe and set-up, with the recipes in the outer order.

    Raises:
        InputError: As for `evaluate`.
    """
    runs = [(recipe, find_setup(setup)) for recipe in map(load_recipe, recipes) for setup in setups]
    for recipe, setup in runs:
        check_choices(recipe, setup, engine)
    dataset = dataset if isinstance(dataset, Dataset) else load_dataset(dataset)
    return [
        evaluate(
            dataset,
            channels=channels,
            recipe=recipe,
            engine=engine,
            setup=setup.name,
            probe_seconds=probe_seconds,
            fmr=fmr,
            jobs=jobs,
            progress=prefixed(progress, f"{number}/{len(runs)} " * (len(runs) > 1)),
        )
        for number, (recipe, setup) in enumerate(runs, start=1)
    ]

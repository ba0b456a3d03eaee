"""Running an evaluation from its plan to its scores."""

import os
from collections.abc import Sequence
from functools import partial

import numpy as np
from joblib import effective_n_jobs

from mindlatch._limits import check_seconds
from mindlatch._progress import Progress, quiet
from mindlatch.datasets import Dataset, Entry, load_dataset
from mindlatch.engines import check_engine
from mindlatch.errors import InputError
from mindlatch.evaluation._score_matrix import ScoreMatrix
from mindlatch.evaluation.blocks import FirstHalves
from mindlatch.evaluation.folds import FEWEST_PEOPLE, folds_of, has_folds
from mindlatch.evaluation.gallery import Conditions, Gallery
from mindlatch.evaluation.jobs import run_all
from mindlatch.evaluation.result import Evaluation
from mindlatch.evaluation.setups import Round, Setup, Take, find_setup, plan_rounds
from mindlatch.methods import catalog
from mindlatch.methods.base import Recipe, Session
from mindlatch.methods.recipes import load_recipe
from mindlatch.recognition.calibration import session_day
from mindlatch.recognition.training import (
    DEFAULT_FMR,
    MIN_COHORT,
    check_fmr,
    check_jobs,
    extract_sessions,
    prepare_extractor,
)
from mindlatch.recognition.verification import check_window_fits
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Extractor
from mindlatch_protocol.limits import SHORTEST_PROBE_SECONDS

_BATCHES_PER_JOB = 3  # of each round's files: a worker prepares its engine anew for each


def check_choices(recipe: Recipe, setup: Setup, engine: str) -> None:
    """Raise `InputError` if these do not go together, before any slow work."""
    check_engine(engine)
    for part in recipe.name.partition(" ")[0].split("+"):
        if part in catalog.part_names() and engine not in (engines := catalog.engines_of(part)):
            raise InputError(
                f"The stage {part} does not run on the {engine} engine; use {' or '.join(engines)}."
            )
    if not setup.has_cohort and recipe.name != "default":
        raise InputError(
            f"Only the default recipe enrols without a cohort, so '{recipe.name}' has no no-cohort set-up; "
            "evaluate it in a run of its own."
        )


def check_probe_seconds(seconds: float) -> None:
    check_seconds(seconds, SHORTEST_PROBE_SECONDS, argument="probe_seconds")


def _check_plan(dataset: Dataset, rounds: Sequence[Round], setup: Setup) -> None:
    for round_ in rounds:
        if setup.has_cohort and (count := len({take.person for take in round_.cohort})) < MIN_COHORT:
            raise InputError(
                f"Fold '{round_.fold}' leaves {count} people to fit the model on, and it takes {MIN_COHORT}; "
                "move people to other folds, or use `setup='no-cohort'`."
                if has_folds(dataset)
                else f"An evaluation takes {FEWEST_PEOPLE} people, to leave some out of the model, "
                f"and {dataset.name} has {len(dataset.people)}; add people, or use `setup='no-cohort'`."
            )
    if not any(enrolment.tried_by for round_ in rounds for enrolment in round_.enrolments):
        raise InputError(
            f"Nobody tested in {dataset.name} has a second session to be verified on; record people again, "
            "or settle for the flattering `setup='same-session'`."
        )
    if all(len({enrolment.person for enrolment in round_.enrolments}) < 2 for round_ in rounds):
        raise InputError(f"No fold of {dataset.name} has two people, so nobody has an impostor; add people.")


def _takes(round_: Round) -> set[Take]:
    return {*round_.cohort, *(take for enrolment in round_.enrolments for take in enrolment.takes)}


def _extract(
    dataset: Dataset, takes: set[Take], extractor: Extractor, seconds: float, jobs: int, progress: Progress
) -> dict[Take, Session]:
    """The features of each take that has any, extracted once for all the rounds."""
    halves = FirstHalves(name=dataset.name, entries=dataset.entries, probe_seconds=seconds)
    sessions = {}
    for halved, files in ((False, dataset), (True, halves)):
        wanted = files.subset(
            file for file in files.entries if Take(file.person, file.session, halved) in takes
        )
        for session in extract_sessions(wanted, extractor, jobs=jobs, progress=progress):
            sessions[Take(session.person, session.name, halved)] = session
    return sessions


def _score(
    dataset: Dataset, work: Sequence[tuple[str, Gallery, Sequence[Entry]]], jobs: int, progress: Progress
) -> list[ScoreMatrix]:
    """One matrix for each fold's name, gallery and files."""
    workers = effective_n_jobs(jobs)
    tasks, owners = [], []
    for owner, (_, gallery, files) in enumerate(work):
        size = 1 if workers == 1 else len(files) // (_BATCHES_PER_JOB * workers) + 1
        for first in range(0, len(files), size):
            tasks.append(partial(gallery.probe, dataset.subset(()), files[first : first + size]))
            owners.append(owner)
    batches = run_all(tasks, step="Scoring", jobs=jobs, progress=progress)
    matrices = []
    for owner, (fold, gallery, _) in enumerate(work):
        scored = [each for batch, of in zip(batches, owners, strict=True) if of == owner for each in batch]
        scores = np.array([scores for _, scores in scored]).reshape(len(scored), len(gallery.references)).T
        probes = tuple(probe for probe, _ in scored)
        matrices.append(
            ScoreMatrix(fold=fold, references=tuple(gallery.references), probes=probes, scores=scores)
        )
    return matrices


def _across_days(rounds: Sequence[Round]) -> bool:
    pairs = [
        (session_day(take.session), session_day(probed))
        for round_ in rounds
        for enrolment in round_.enrolments
        for take in enrolment.takes
        for probed in enrolment.tried_by
    ]
    return all(enrolled and probed and enrolled != probed for enrolled, probed in pairs)


def evaluate(
    dataset: Dataset | str | os.PathLike[str],
    *,
    channels: Sequence[str] | None = None,
    recipe: Recipe | str = "default",
    engine: str = "numpy",
    setup: str = "protocol",
    probe_seconds: float = DEFAULT_PROBE_SECONDS,
    fmr: float = DEFAULT_FMR,
    jobs: int = 1,
    progress: Progress = quiet,
) -> Evaluation:
    """Measure how often a recipe errs on people that it was not fitted on, and on their other sessions.

    Each fold's model and threshold are fitted on everyone outside the fold; folds are made if the dataset
    gives none. Each session of the fold is enrolled in turn, and tried by every whole block of the others.

    Args:
        dataset: A `Dataset`, or the path of its folder or manifest.
        channels: The channels to measure, such as `["Fp1"]`. Not needed if the dataset has only one.
        recipe: A `Recipe`, its name, or a TOML file of settings.
        setup: How to split people and sessions, by its name in `SETUPS`.
        engine: What scores the probes: "numpy", "onnx" or "fixed".
        probe_seconds: The length of a probe.
        fmr: The false match rate at which thresholds are aimed.
        jobs: How many processes to use, or -1 for one per core.
        progress: Called with the step, the amount done and the total.

    Returns:
        Every score, and the error rates.

    Raises:
        InputError: An argument is wrong, a file cannot be read, or the dataset is too small.
    """
    recipe, chosen = load_recipe(recipe), find_setup(setup)
    check_choices(recipe, chosen, engine)
    check_fmr(fmr)
    check_jobs(jobs)
    check_probe_seconds(probe_seconds)
    dataset = dataset if isinstance(dataset, Dataset) else load_dataset(dataset)
    channels = [dataset.only_channel()] if channels is None else channels
    extractor, source = prepare_extractor(dataset, recipe, channels)
    check_window_fits(extractor.windowing, probe_seconds, argument="probe_seconds")
    rounds = plan_rounds(dataset, folds_of(dataset), chosen)
    _check_plan(dataset, rounds, chosen)

    conditions = Conditions(
        recipe=recipe,
        setup=chosen,
        engine=engine,
        source=source,
        inputs=extractor.montage.inputs,
        probe_seconds=probe_seconds,
        fmr=fmr,
    )
    sessions = _extract(dataset, set().union(*map(_takes, rounds)), extractor, probe_seconds, jobs, progress)
    fits = [
        partial(
            Gallery, round_, {take: sessions[take] for take in _takes(round_) & sessions.keys()}, conditions
        )
        for round_ in rounds
    ]
    fitted = list(zip(rounds, run_all(fits, step="Fitting", jobs=jobs, progress=progress), strict=True))
    work = [(round_.fold, gallery, round_.probes) for round_, gallery in fitted]
    work += [(round_.fold, gallery, round_.intruders) for round_, gallery in fitted if round_.intruders]
    matrices = _score(dataset, work, jobs, progress)
    matrices, intruders = matrices[: len(rounds)], matrices[len(rounds) :]
    if not (
        any(matrix.genuine.any() for matrix in matrices) and any(matrix.impostor.any() for matrix in matrices)
    ):
        raise InputError(
            f"The files of {dataset.name} are too short to give genuine and impostor probes of "
            f"{probe_seconds:g} s; lower `probe_seconds`."
        )
    return Evaluation(
        dataset=dataset.name,
        recipe=recipe.name,
        channels=extractor.montage.channels,
        electrodes=len(extractor.montage.inputs),
        engine=engine,
        setup=chosen,
        probe_seconds=probe_seconds,
        target_fmr=fmr,
        cohort_people=min(len({take.person for take in round_.cohort}) for round_ in rounds),
        made_folds=not has_folds(dataset),
        across_days=_across_days(rounds),
        sheets=tuple(matrices),
        intruders=tuple(intruders),
    )

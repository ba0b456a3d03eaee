"""Enrolment control: flag a recording that makes the population harder to tell apart (Yang, 4.9).

Unlike the paper: each recording joins the whole population alone, so no order matters.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from mindlatch._progress import Progress, quiet
from mindlatch.evaluation._score_matrix import ScoreMatrix
from mindlatch.evaluation.figures import COLOURS, GREY
from mindlatch.evaluation.jobs import run_all
from mindlatch.evaluation.wording import percent
from mindlatch.methods.base import Session
from mindlatch.studies._gallery import eer_of
from mindlatch.studies._split import Choice, DatasetSource, Split, prepare_split
from mindlatch.studies.study import Study, Table, conclude
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array

_TOLERANCES = (0.001, 0.01, 0.02)  # of identification rate; the first is the thesis's
_SHRINKAGE = 0.1
_FEWEST_WINDOWS = 6
_WORST_SHOWN = 10

Harms = Mapping[tuple[str, str], float]
"""By person and session: how much identification rate the population loses when that recording joins it."""


def identification_rate(population: Sequence[Array]) -> float:
    """LDA is fitted on the first two thirds of each person's rows, and names the rest. People weigh alike."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    if len(population) < 2:
        return 1.0
    fitting, trying = zip(*(np.split(rows, [2 * len(rows) // 3]) for rows in population), strict=True)
    rows, people = np.concatenate(fitting), np.repeat(range(len(fitting)), [len(each) for each in fitting])
    spread = np.where(rows.std(axis=0) > 0, rows.std(axis=0), 1)
    priors = np.full(len(population), 1 / len(population))
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=_SHRINKAGE, priors=priors).fit(
        rows / spread, people
    )
    return float(np.mean([np.mean(lda.predict(own / spread) == person) for person, own in enumerate(trying)]))


def harms_of(newcomers: Sequence[Array], population: Sequence[Array]) -> list[float]:
    """Each newcomer joins alone, so that no order of enrolment matters."""
    before = identification_rate(population)
    return [before - identification_rate([*population, rows]) for rows in newcomers]


def _harms(split: Split, sessions: Sequence[Session], jobs: int, progress: Progress) -> Harms:
    """The population is the first session of everyone else who chooses."""
    rows = {(each.person, each.name): each.rows() for each in sessions if each.recordings}
    rows = {key: own for key, own in rows.items() if len(own) >= _FEWEST_WINDOWS}
    firsts = {person: own for (person, _), own in reversed(rows.items()) if person in split.development}
    keys = {person: [key for key in rows if key[0] == person] for person, _ in rows}
    tasks = [
        partial(harms_of, [rows[key] for key in own], [firsts[other] for other in firsts if other != person])
        for person, own in keys.items()
    ]
    found = run_all(tasks, step="Judging each recording", jobs=jobs, progress=progress)
    return {
        key: harm
        for own, harms in zip(keys.values(), found, strict=True)
        for key, harm in zip(own, harms, strict=True)
    }


def _flagged_people(harms: Harms, tolerance: float) -> tuple[str, ...]:
    """Without those whom `--exclude` cannot name."""
    return tuple(
        sorted({person for (person, _), harm in harms.items() if harm > tolerance and "," not in person})
    )


def _as_a_gate(matrix: ScoreMatrix, harms: Harms) -> Table:
    """The thesis's use of the flag: ask for a new enrolment. That pays if flagged templates do worse."""

    def eer_among(which: np.ndarray) -> str:
        references = tuple(each for each, chosen in zip(matrix.references, which, strict=True) if chosen)
        return percent(eer_of([replace(matrix, references=references, scores=matrix.scores[which])]))

    own = np.array([harms.get((each.person, each.session), np.inf) for each in matrix.references])
    return Table(
        title="Does a flag foretell errors in another session? The held-out people's templates",
        header=("Tolerance, points", "Flagged", "EER if passed", "EER if flagged"),
        rows=[
            (
                f"{100 * limit:g}",
                f"{(own > limit).sum()} of {len(own)}",
                eer_among(own <= limit),
                eer_among(own > limit),
            )
            for limit in _TOLERANCES
        ],
    )


def _worst(harms: Harms) -> Table:
    worst = sorted(harms, key=lambda key: -harms[key])[:_WORST_SHOWN]
    return Table(
        title="The recordings that cost the population most: record these again",
        header=("Person", "Session", "Points of identification rate lost"),
        rows=[(*key, f"{100 * harms[key]:.1f}") for key in worst if harms[key] > _TOLERANCES[0]],
    )


def _draw_harms(harms: Harms, axes: Axes) -> None:
    points = np.sort(100 * np.array(list(harms.values())))[::-1]
    colours = [COLOURS[1] if each > 100 * _TOLERANCES[0] else GREY for each in points]
    axes.bar(range(1, len(points) + 1), points, color=colours)
    for tolerance, style in zip(_TOLERANCES, ("-", "--", ":"), strict=True):
        axes.axhline(
            100 * tolerance, color="black", linewidth=0.7, linestyle=style, label=f"{100 * tolerance:g}"
        )
    axes.set(
        title="What each recording costs the population when it joins",
        xlabel="Recordings, worst first",
        ylabel="Points of identification rate",
    )
    axes.legend(title="Tolerance", ncols=3)


def study_enrolment(
    dataset: DatasetSource,
    *,
    channels: Sequence[str],
    recipe: str = "default",
    probe_seconds: float = DEFAULT_PROBE_SECONDS,
    jobs: int = 1,
    progress: Progress = quiet,
) -> Study:
    """Flag harmful recordings, and try leaving their people out of the cohort.

    Args:
        dataset: A `Dataset`, or the path of its folder or manifest.
        channels: The channels to measure.
        recipe: A recipe's name, or a TOML file of settings.
        probe_seconds: The length of a probe.
        jobs: How many processes to use, or -1 for one per core.
        progress: Called with the step, the amount done and the total.

    Returns:
        The comparison, and the advice for `train`.

    Raises:
        InputError: An argument is wrong, or the dataset is too small.
    """
    split = prepare_split(dataset, channels, recipe=recipe, probe_seconds=probe_seconds, jobs=jobs)
    everyone = Choice(label="keep everyone", channels=tuple(channels), recipe=split.recipe)
    progress("Reading", 0, 1)
    sessions = split.extract(everyone)
    harms = _harms(split, sessions, jobs, progress)

    choices: dict[frozenset[str], Choice] = {frozenset(): everyone}
    for tolerance in reversed(_TOLERANCES):
        flagged = _flagged_people(harms, tolerance)
        leaving = frozenset(flagged) & set(split.development)
        label = f"leave out {len(leaving)} of {len(split.development)} (tolerance {100 * tolerance:g})"
        if 2 * len(leaving) <= len(split.development):  # beyond that, it is the cohort that is being lost
            choices.setdefault(leaving, replace(everyone, label=label, exclude=flagged))
    attempts = [partial(split.attempt, choice, sessions) for choice in choices.values()]
    tried = run_all(attempts, step="Trying each choice", jobs=jobs, progress=progress)
    tables = [table for table in (_worst(harms), _as_a_gate(tried[0].held_out[0], harms)) if table.rows]
    findings = ["No tolerance flags some of the development set yet spares half."] * (len(tried) == 1)
    return conclude(
        "enrolment", split, tried, findings=findings, tables=tables, charts=[partial(_draw_harms, harms)]
    )

"""Which electrodes to keep: a ranking by stability, then forward selection (Altahat, 4.5.3 and 4.6).

Unlike the paper: EER for HTER. One pooled covariance. A person's own drift is that between the halves of
their enrolment, and their channels are combined by averaging scores, since no model is shared.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from joblib import effective_n_jobs
from matplotlib.axes import Axes

from mindlatch._names import printable
from mindlatch._progress import Progress, quiet
from mindlatch.errors import InputError
from mindlatch.evaluation._score_matrix import ScoreMatrix
from mindlatch.evaluation.figures import COLOURS, GREY
from mindlatch.evaluation.jobs import run_all
from mindlatch.evaluation.wording import percent
from mindlatch.methods.montages import electrodes_of, named_montage
from mindlatch.studies._gallery import merged
from mindlatch.studies._split import Choice, DatasetSource, Split, Tried, prepare_split
from mindlatch.studies.stability import between_and_within, own_stability, precision_within
from mindlatch.studies.study import LEAST_GAIN, Study, Table, against, check_baseline, conclude
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array

BOARD_CHANNELS = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class _Channel:
    """One channel alone. `own_stability` has a value for each held-out enrolment."""

    name: str
    between: float
    within: float
    alone: Tried
    own_stability: Array

    @property
    def stability(self) -> float:
        return self.between - self.within


def _choice(split: Split, channels: Sequence[str], note: str = "") -> Choice:
    return Choice(label=",".join(channels) + note, channels=tuple(channels), recipe=split.recipe)


def _measure(split: Split, name: str) -> _Channel | None:
    """One channel's stability, or None if it has no signal in the development set."""
    choice = _choice(split, [name], " (the most stable)")
    tasks = sorted({entry.task for entry in split.dataset.entries})
    parts = [(task, session) for task in tasks for session in split.extract(choice, task=task)]
    known = [(task, each) for task, each in parts if each.recordings and each.person in split.development]
    rows = [each.rows() for _, each in known]
    between, within = between_and_within(
        rows, [each.person for _, each in known], [task for task, _ in known]
    )
    if np.isnan(between):
        return None
    sessions, precision = merged(each for _, each in parts), precision_within(rows)
    own = [
        own_stability(each.rows(), rows, precision) if each.recordings else -np.inf
        for each in sessions
        if each.person in split.test
    ]
    alone = split.attempt(choice, sessions)
    return _Channel(name=name, between=between, within=within, alone=alone, own_stability=np.array(own))


def _select(
    split: Split, ranked: Sequence[_Channel], most: int, jobs: int, progress: Progress
) -> tuple[list[str], dict[str, float]]:
    """Go down the ranking, keeping each channel that lowers the error rate. Also gives the rates reached."""
    kept, waiting = [ranked[0].name], [channel.name for channel in ranked[1:]]
    reached = {kept[0]: ranked[0].alone.choosing_eer}
    while waiting and len(kept) < most:
        progress("Adding channels", len(reached), len(ranked))
        # Spare processes try the next ones too, in case the first is not kept.
        ahead = waiting[: effective_n_jobs(jobs)]
        tasks = [partial(split.choosing_eer, _choice(split, [*kept, name])) for name in ahead]
        for eer in run_all(tasks, step="", jobs=jobs, progress=quiet):
            reached[name := waiting.pop(0)] = eer
            if eer <= reached[kept[-1]] - LEAST_GAIN:
                kept.append(name)
                break
    return kept, reached


def _fused(ranked: Sequence[_Channel], merits: Array, count: int) -> ScoreMatrix:
    """Each template's mean score over the `count` channels of most merit to it, [channels, templates]."""
    matrices = [channel.alone.held_out[0] for channel in ranked]
    columns = [{probe: column for column, probe in enumerate(matrix.probes)} for matrix in matrices]
    probes = [probe for probe in matrices[0].probes if all(probe in each for each in columns)]
    scores = np.array(
        [
            matrix.scores[:, [own[probe] for probe in probes]]
            for matrix, own in zip(matrices, columns, strict=True)
        ]
    )
    best = np.argsort(-merits, axis=0, kind="stable")[:count]
    fused = np.take_along_axis(scores, best[:, :, None], axis=0).mean(axis=0)
    return replace(matrices[0], probes=tuple(probes), scores=fused)


def _per_person(split: Split, ranked: Sequence[_Channel], count: int) -> tuple[Tried, Tried, Table]:
    """Everyone on the most stable channels, against each person on their own. No model can be shared by
    people with different channels, so both average the scores of one-channel models."""
    own = np.array([channel.own_stability for channel in ranked])
    common = np.broadcast_to([[channel.stability] for channel in ranked], own.shape)
    shared, personal = (
        Tried(
            choice=Choice(
                label=f"{whose} {count} most stable, scores averaged", channels=(), recipe=split.recipe
            ),
            choosing_eer=np.nan,
            held_out=[_fused(ranked, merits, count)],
        )
        for whose, merits in (("the group's", common), ("each person's own", own))
    )
    picks: dict[str, list[str]] = {}
    for reference, merits in zip(shared.held_out[0].references, own.T, strict=True):
        best = (ranked[index].name for index in np.argsort(-merits, kind="stable")[:count])
        picks.setdefault(reference.person, []).append(",".join(best))
    table = Table(
        title="Each held-out person's most stable channels, as each of their sessions ranks them",
        header=("Person", "Channels"),
        rows=[(person, " / ".join(sets)) for person, sets in picks.items()],
    )
    return shared, personal, table


def _draw_ranking(ranked: Sequence[_Channel], kept: Sequence[str], axes: Axes) -> None:
    colours = [COLOURS[2] if channel.name in kept else GREY for channel in ranked]
    axes.bar([printable(each.name) for each in ranked], [each.stability for each in ranked], color=colours)
    axes.set(title="Channels by stability; green ones were kept", ylabel="Between people less within one")
    axes.tick_params(axis="x", labelrotation=90 * (len(ranked) > 24))
    axes.grid(axis="x", visible=False)


def study_channels(
    dataset: DatasetSource,
    *,
    channels: Sequence[str] | None = None,
    most: int = BOARD_CHANNELS,
    recipe: str = "default",
    probe_seconds: float = DEFAULT_PROBE_SECONDS,
    jobs: int = 1,
    progress: Progress = quiet,
) -> Study:
    """Rank channels by their stability, and choose a few by forward selection.

    Args:
        dataset: A `Dataset`, or the path of its folder or manifest.
        channels: The candidates. By default, all the dataset's electrodes.
        most: The most channels to choose.
        recipe: A recipe's name, or a TOML file of settings.
        probe_seconds: The length of a probe.
        jobs: How many processes to use, or -1 for one per core.
        progress: Called with the step, the amount done and the total.

    Returns:
        The comparison, and the advice for `train`.

    Raises:
        InputError: An argument is wrong, or the dataset is too small.
    """
    if most < 1:
        raise InputError(f"`most` is {most}; allow 1 channel or more.")
    split = prepare_split(dataset, channels, recipe=recipe, probe_seconds=probe_seconds, jobs=jobs)
    names = (
        electrodes_of(split.recorded)
        if channels is None
        else named_montage(channels, split.recorded).channels
    )
    tasks = [partial(_measure, split, name) for name in names]
    measured = run_all(tasks, step="Ranking channels", jobs=jobs, progress=progress)
    ranked = sorted(filter(None, measured), key=lambda channel: -channel.stability)
    if not ranked:
        raise InputError(f"None of {', '.join(names)} holds signal in two sessions; choose other `channels`.")
    check_baseline(split, ranked[0].alone)

    kept, reached = _select(split, ranked, most, jobs, progress)
    steps = [_choice(split, kept[:count]) for count in range(2, len(kept) + 1)]
    tried = [ranked[0].alone, *split.attempt_all(steps, jobs=jobs, progress=progress)]
    advised = tried[-1]
    findings = [
        f"{name} has no usable signal." for name, found in zip(names, measured, strict=True) if not found
    ]
    tables = [
        Table(
            title="Channels by stability: the distance between people, less that within one",
            header=("Channel", "Between", "Within", "Stability", "EER alone", "EER when added", ""),
            rows=[
                (
                    each.name,
                    *(f"{value:.2f}" for value in (each.between, each.within, each.stability)),
                    percent(each.alone.choosing_eer),
                    percent(reached.get(each.name, np.nan)),
                    "kept" * (each.name in kept),
                )
                for each in ranked
            ],
        )
    ]
    if count := min(most, len(ranked) // 2):
        shared, personal, table = _per_person(split, ranked, count)
        tried, tables = [*tried, shared, personal], [*tables, table]
        findings.append(against(personal, shared))
    chart = partial(_draw_ranking, ranked, kept)
    return conclude(
        "channels", split, tried, advised=advised, findings=findings, tables=tables, charts=[chart]
    )

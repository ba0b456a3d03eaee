"""Which tasks to train and enrol on, when a probe may come from any (Yang, 5.4).

Unlike the paper: if nobody repeats a task, files are halved, and the study says that this flatters.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from mindlatch._names import printable
from mindlatch._progress import Progress, quiet
from mindlatch.datasets import Dataset
from mindlatch.evaluation._score_matrix import ScoreMatrix
from mindlatch.evaluation.jobs import run_all
from mindlatch.evaluation.wording import percent
from mindlatch.methods.base import Session
from mindlatch.studies._gallery import QuickGallery, eer_of, halves, merged
from mindlatch.studies._split import Choice, DatasetSource, Split, Tried, prepare_split
from mindlatch.studies.study import Study, Table, best_of, conclude
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array

_UNNAMED = "(no task)"


@dataclass(frozen=True, kw_only=True, eq=False)
class _Material:
    """The sessions of each task: to fit on, to enrol from, and to probe with."""

    cohort: Mapping[str, Sequence[Session]]
    enrolling: Mapping[str, Sequence[Session]]
    probing: Mapping[str, Sequence[Session]]

    def matrices(self, split: Split, choice: Choice, *, held_out: bool) -> list[ScoreMatrix]:
        """For each model, a matrix for each task that probes."""
        tasks, matrices = choice.tasks or tuple(self.cohort), []
        for fitted, tested in split.splits(held_out=held_out):
            gallery = QuickGallery(
                choice.recipe.scorer,
                merged(each for task in tasks for each in self.cohort[task] if each.person in fitted),
                merged(each for task in tasks for each in self.enrolling[task] if each.person in tested),
            )
            for sessions in self.probing.values():
                matrices.append(
                    gallery.probe([each for each in sessions if each.person in tested], split.probe_seconds)
                )
        return matrices

    def levelled(self, split: Split, tasks: Sequence[str]) -> "_Material | None":
        """Enrolling only from sessions that hold all of `tasks`, so that every choice meets the same trials.

        None if that would leave out most of those who are tested.
        """
        held = [{(each.person, each.name) for each in self.enrolling[task]} for task in tasks or self.cohort]
        complete = set.intersection(*held)
        people = {person for person, _ in complete}
        if any(2 * len(people & set(group)) < len(group) for group in (sum(split.folds, ()), split.test)):
            return None
        enrolling = {
            task: [each for each in sessions if (each.person, each.name) in complete]
            for task, sessions in self.enrolling.items()
        }
        return replace(self, enrolling=enrolling)

    def attempt(self, split: Split, choice: Choice) -> Tried:
        choosing_eer = eer_of(self.matrices(split, choice, held_out=False))
        return Tried(
            choice=choice, choosing_eer=choosing_eer, held_out=self.matrices(split, choice, held_out=True)
        )


def _halved(by_task: Mapping[str, Sequence[Session]]) -> _Material:
    """Each person enrols once, on first halves, and probes with second halves."""
    cut = {task: [halves(session) for session in sessions] for task, sessions in by_task.items()}
    return _Material(
        cohort=by_task,
        enrolling={task: [replace(first, name="first") for first, _ in cut[task]] for task in cut},
        probing={task: merged(replace(second, name="second") for _, second in cut[task]) for task in cut},
    )


def _repeats_a_task(dataset: Dataset) -> bool:
    sittings = {(entry.person, entry.task, entry.session) for entry in dataset.entries}
    return len({(person, task) for person, task, _ in sittings}) < len(sittings)


def _common_tasks(split: Split) -> list[str]:
    """Those of more than half the people who choose, if `--tasks` can name them."""
    done = {(entry.task, entry.person) for entry in split.development_only().dataset.entries}
    people = Counter(task for task, _ in done if task and "," not in task)
    return sorted(task for task in people if 2 * people[task] > len(split.development))


def _draw_matrix(labels: Sequence[str], tasks: Sequence[str], rates: Array, axes: Axes) -> None:
    highest = np.nanmax(rates, initial=0.01)
    axes.imshow(rates, cmap="Oranges", vmin=0, vmax=1.6 * highest, aspect="auto")
    for (row, column), rate in np.ndenumerate(rates):
        axes.text(column, row, percent(rate), horizontalalignment="center", verticalalignment="center")
    axes.set_xticks(range(len(tasks)), map(printable, tasks))
    axes.set_yticks(range(len(labels)), map(printable, labels))
    axes.set(title="Equal error rate of the held-out people", xlabel="Probed during", ylabel="Trained on")
    axes.grid(visible=False)


def study_tasks(
    dataset: DatasetSource,
    *,
    channels: Sequence[str],
    recipe: str = "default",
    probe_seconds: float = DEFAULT_PROBE_SECONDS,
    jobs: int = 1,
    progress: Progress = quiet,
) -> Study:
    """Train and enrol on all tasks, on each alone, and on the best few together; probe with every task.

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
    everything = Choice(label="all tasks", channels=tuple(channels), recipe=split.recipe)
    tasks = sorted({entry.task for entry in split.dataset.entries})
    reads = [partial(split.extract, everything, task=task) for task in tasks]
    by_task = dict(zip(tasks, run_all(reads, step="Reading", jobs=jobs, progress=progress), strict=True))
    findings = []
    if _repeats_a_task(split.dataset):
        material = _Material(cohort=by_task, enrolling=by_task, probing=by_task)
    else:
        material = _halved(by_task)
        findings.append(
            "Nobody did a task in two sessions, so first halves of files enrol and second halves probe. That "
            "flatters every rate whose probes are of a task that was trained on."
        )
    candidates = _common_tasks(split) if len(tasks) > 1 else []
    if levelled := material.levelled(split, candidates):
        material = levelled
    else:
        findings.append("Few sessions hold every task, so the choices are enrolled from different sessions.")

    def attempt_all(sets: Sequence[Sequence[str]]) -> list[Tried]:
        choices = [
            replace(everything, label=",".join(each) or "all tasks", tasks=tuple(each)) for each in sets
        ]
        attempts = [partial(material.attempt, split, choice) for choice in choices]
        return run_all(attempts, step="Trying each choice", jobs=jobs, progress=progress)

    tried = attempt_all([(), *([task] for task in candidates)])
    ranked = [each.choice.tasks[0] for each in sorted(tried[1:], key=lambda each: each.choosing_eer)]
    tried += attempt_all([ranked[:count] for count in range(2, min(len(ranked) + 1, len(tasks)))])
    probed = [task or _UNNAMED for task in tasks]
    if len(tasks) == 1:
        findings.append(f"{split.dataset.name} names no second task, so there is nothing to choose.")
    elif rare := [task or _UNNAMED for task in tasks if task not in candidates]:
        findings.append(f"Too few people did {', '.join(rare)} to train on that alone.")

    if advised := best_of(tried).choice.tasks:
        findings.append(f"Enrol during {', '.join(advised)} too: --tasks only narrows the cohort.")

    labels = [each.choice.label for each in tried]
    rates = np.array([[eer_of([matrix]) for matrix in each.held_out] for each in tried])
    table = Table(
        title="Equal error rate of the held-out people, by the task during the probe",
        header=("Trained on", *probed),
        rows=[(label, *map(percent, row)) for label, row in zip(labels, rates, strict=True)],
    )
    chart = partial(_draw_matrix, labels, probed, rates)
    return conclude("tasks", split, tried, findings=findings, tables=[table], charts=[chart])

"""The two groups of people that every study works with, and trying a choice on each."""

import math
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

from mindlatch._progress import Progress
from mindlatch.datasets import Dataset, load_dataset
from mindlatch.errors import InputError
from mindlatch.evaluation._score_matrix import ScoreMatrix
from mindlatch.evaluation.folds import FEWEST_PEOPLE, deal, returning_people
from mindlatch.evaluation.jobs import run_all
from mindlatch.evaluation.running import check_probe_seconds
from mindlatch.methods.base import Recipe, Session
from mindlatch.methods.montages import named_montage
from mindlatch.methods.recipes import load_recipe
from mindlatch.recognition.training import check_jobs, extract_sessions
from mindlatch.recognition.verification import check_window_fits
from mindlatch.studies._gallery import QuickGallery, eer_of

DatasetSource = Dataset | str | os.PathLike[str]

_FEWEST_SCORED = 2


@dataclass(frozen=True, kw_only=True)
class Choice:
    """One way to train. `settings` is the recipe as TOML text, where a study changed it."""

    label: str
    channels: tuple[str, ...]
    recipe: Recipe
    settings: str | None = None
    tasks: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Tried:
    """A choice with its equal error rate on the development set, and its trials on the test set."""

    choice: Choice
    choosing_eer: float
    held_out: Sequence[ScoreMatrix]


@dataclass(frozen=True, kw_only=True)
class Split:
    """A development set and a test set of people.

    Choices are made by cross-validation within the first. A model of all of it is scored on the second.
    """

    dataset: Dataset
    recorded: tuple[str, ...]
    recipe: Recipe
    probe_seconds: float
    development: tuple[str, ...]
    test: tuple[str, ...]
    folds: tuple[tuple[str, ...], ...]

    def splits(self, *, held_out: bool) -> list[tuple[Collection[str], Collection[str]]]:
        """Who is fitted on and who is tested, for each model of a trial."""
        if held_out:
            return [(self.development, self.test)]
        return [(set(self.development) - set(fold), fold) for fold in self.folds]

    def development_only(self) -> "Split":
        files = (entry for entry in self.dataset.entries if entry.person in self.development)
        return replace(self, dataset=self.dataset.subset(files), test=())

    def extract(self, choice: Choice, *, task: str | None = None) -> list[Session]:
        """Every session, or its files of one task. One with no usable signal has no recordings."""
        extractor = choice.recipe.extractor(named_montage(choice.channels, self.recorded))
        files = self.dataset.subset(entry for entry in self.dataset.entries if task in (None, entry.task))
        found = {(each.person, each.name): each for each in extract_sessions(files, extractor)}
        return [
            found.get((person, name)) or Session(person=person, name=name, extractor=extractor, recordings=())
            for person, name in sorted({(entry.person, entry.session) for entry in files.entries})
        ]

    def matrices(self, choice: Choice, sessions: Sequence[Session], *, held_out: bool) -> list[ScoreMatrix]:
        matrices = []
        for fitted, tested in self.splits(held_out=held_out):
            cohort = [
                each for each in sessions if each.person in fitted and each.person not in choice.exclude
            ]
            own = [each for each in sessions if each.person in tested]
            matrices.append(QuickGallery(choice.recipe.scorer, cohort, own).probe(own, self.probe_seconds))
        return matrices

    def choosing_eer(self, choice: Choice) -> float:
        return eer_of(self.matrices(choice, self.development_only().extract(choice), held_out=False))

    def attempt(self, choice: Choice, sessions: Sequence[Session] | None = None) -> Tried:
        sessions = sessions or self.extract(choice)
        return Tried(
            choice=choice,
            choosing_eer=eer_of(self.matrices(choice, sessions, held_out=False)),
            held_out=self.matrices(choice, sessions, held_out=True),
        )

    def attempt_all(self, choices: Sequence[Choice], *, jobs: int, progress: Progress) -> list[Tried]:
        tasks = [partial(self.attempt, choice) for choice in choices]
        return run_all(tasks, step="Trying each choice", jobs=jobs, progress=progress)


def _recorded(dataset: Dataset, channels: Sequence[str] | None) -> tuple[str, ...]:
    first = min(dataset.entries, key=lambda entry: (entry.person, entry.session, entry.name))
    try:
        return dataset.read(first).channels
    except InputError:  # some files can only be read by channel, such as an EDF of several rates
        if channels is None:
            raise
        return dataset.read(first, channels).channels


def prepare_split(
    dataset: DatasetSource, channels: Sequence[str] | None, *, recipe: str, probe_seconds: float, jobs: int
) -> Split:
    """Deal the people who have two sessions into the groups, by name. The others help to fit the models."""
    check_jobs(jobs)
    check_probe_seconds(probe_seconds)
    loaded = load_recipe(recipe)
    check_window_fits(loaded.windowing, probe_seconds, argument="probe_seconds")
    dataset = dataset if isinstance(dataset, Dataset) else load_dataset(dataset)
    returning = returning_people(dataset)
    if len(returning) < FEWEST_PEOPLE + _FEWEST_SCORED:
        raise InputError(
            f"A study takes {FEWEST_PEOPLE + _FEWEST_SCORED} people with two sessions each, to choose on "
            f"some and score on others, and {dataset.name} has {len(returning)}; record more."
        )
    scoring = returning[1::2][: len(returning) - max(FEWEST_PEOPLE, math.ceil(len(returning) / 2))]
    return Split(
        dataset=dataset,
        recorded=_recorded(dataset, channels),
        recipe=loaded,
        probe_seconds=probe_seconds,
        development=tuple(sorted(set(dataset.people) - set(scoring))),
        test=tuple(scoring),
        folds=tuple(deal([person for person in returning if person not in scoring]).values()),
    )

"""Who is enrolled, on what, and against whom: the protocol, and the set-ups that flatter a verifier."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from mindlatch.datasets import Dataset, Entry
from mindlatch.errors import InputError
from mindlatch.evaluation.folds import Folds


@dataclass(frozen=True, kw_only=True)
class Setup:
    """A way to test. With `same_session`, files are halved: the first half enrols and the second probes."""

    name: str
    description: str
    has_cohort: bool = True
    same_session: bool = False
    known_impostors: bool = False

    @property
    def flattering(self) -> bool:
        """Whether its figures are better than a user would meet."""
        return self.same_session or self.known_impostors


SETUPS = {
    setup.name: setup
    for setup in (
        Setup(name="protocol", description="Probes come from other sessions, and impostors are strangers."),
        Setup(
            name="no-cohort",
            description="The protocol with no model: each threshold comes from the person's own enrolment.",
            has_cohort=False,
        ),
        Setup(
            name="same-session",
            description="The first half of each file enrols, and its second half probes.",
            same_session=True,
        ),
        Setup(
            name="known-impostors",
            description="The model is fitted on the enrolments of the impostors (Nakamura's Setup-R).",
            known_impostors=True,
        ),
        Setup(
            name="mixed-sessions",
            description="Impostors are known, and the probed session helps to enrol (Nakamura's Setup-B).",
            same_session=True,
            known_impostors=True,
        ),
    )
}
"""The ways to split people and sessions, by the names that `evaluate` takes as `setup`."""
_ALIASES = {"setup-r": "known-impostors", "setup-b": "mixed-sessions"}


def find_setup(name: str) -> Setup:
    if (setup := SETUPS.get(_ALIASES.get(name.lower(), name))) is None:
        raise InputError(f"There is no set-up '{name}'; choose from {', '.join(SETUPS)}.")
    return setup


@dataclass(frozen=True, order=True)
class Take:
    """One session of one person, or the first halves of its files."""

    person: str
    session: str
    first_half: bool = False


@dataclass(frozen=True, kw_only=True)
class Enrolment:
    """A template to make from `takes`. Its own person tries it with the sessions in `tried_by` alone."""

    person: str
    session: str
    takes: tuple[Take, ...]
    tried_by: frozenset[str]


@dataclass(frozen=True, kw_only=True)
class Round:
    """One model and its trials. `intruders` are files of people it never saw, where it knows the others."""

    fold: str
    cohort: tuple[Take, ...]
    enrolments: tuple[Enrolment, ...]
    probes: tuple[Entry, ...]
    intruders: tuple[Entry, ...] = ()


class _Planner:
    def __init__(self, dataset: Dataset, setup: Setup) -> None:
        self._setup = setup
        self._files: dict[str, dict[str, list[Entry]]] = {}
        for entry in sorted(dataset.entries, key=lambda entry: (entry.person, entry.session, entry.name)):
            self._files.setdefault(entry.person, {}).setdefault(entry.session, []).append(entry)

    def _files_of(self, people: Iterable[str]) -> tuple[Entry, ...]:
        return tuple(entry for person in people for files in self._files[person].values() for entry in files)

    def _everyone_but(self, people: Iterable[str]) -> tuple[Take, ...]:
        others = sorted(self._files.keys() - set(people))
        return tuple(Take(person, session) for person in others for session in self._files[person])

    def among_strangers(self, fold: str, people: tuple[str, ...]) -> Round:
        halved = self._setup.same_session
        enrolments = tuple(
            Enrolment(
                person=person,
                session=session,
                takes=(Take(person, session, halved),),
                tried_by=frozenset({session} if halved else self._files[person].keys() - {session}),
            )
            for person in people
            for session in self._files[person]
        )
        cohort = self._everyone_but(people) if self._setup.has_cohort else ()
        return Round(fold=fold, cohort=cohort, enrolments=enrolments, probes=self._files_of(people))

    def _turn(self, person: str, turn: int) -> tuple[Enrolment, set[str]]:
        """The person's enrolment at this turn, and the sessions that the model has not seen the whole of."""
        sessions = list(self._files[person])
        session = sessions[turn % len(sessions)]
        if self._setup.same_session:
            takes, probing = tuple(Take(person, other, other == session) for other in sessions), {session}
        else:
            takes, probing = (Take(person, session),), set(sessions) - {session}
        # Whoever has run out of sessions stays on as an impostor, but no genuine trial is counted twice.
        tried_by = frozenset(probing if turn < len(sessions) else ())
        return Enrolment(person=person, session=session, takes=takes, tried_by=tried_by), probing

    def among_acquaintances(
        self, fold: str, people: tuple[str, ...], intruders: tuple[str, ...]
    ) -> Iterator[Round]:
        """The intruders leave the cohort as the fold joins it, which keeps it the protocol's size."""
        for turn in range(max(len(self._files[person]) for person in people)):
            turns = {person: self._turn(person, turn) for person in people}
            enrolments = tuple(enrolment for enrolment, _ in turns.values())
            enrolled = (take for enrolment in enrolments for take in enrolment.takes)
            yield Round(
                fold=fold,
                cohort=tuple(sorted((*enrolled, *self._everyone_but(people + intruders)))),
                enrolments=enrolments,
                probes=tuple(
                    file for file in self._files_of(people) if file.session in turns[file.person][1]
                ),
                intruders=self._files_of(intruders),
            )


def _next_folds(folds: Folds) -> Mapping[str, tuple[str, ...]]:
    """Each fold's intruders. With under three folds, too few people would be left to fit on."""
    people = list(folds.values())
    return dict(zip(folds, [*people[1:], people[0]] if len(folds) > 2 else [()] * len(folds), strict=True))


def plan_rounds(dataset: Dataset, folds: Folds, setup: Setup) -> list[Round]:
    """Every round of an evaluation. No sample is both probed and fitted on, in any set-up."""
    planner = _Planner(dataset, setup)
    if not setup.known_impostors:
        return [planner.among_strangers(fold, people) for fold, people in folds.items()]
    return [
        round_
        for fold, intruders in _next_folds(folds).items()
        for round_ in planner.among_acquaintances(fold, folds[fold], intruders)
    ]

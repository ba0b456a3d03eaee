"""The default recipe's figures that `mindlatch evaluate` cannot give, on real EEG.

    python benchmarks/accuracy.py [--data FOLDER] [TABLE ...]

See docs/research/accuracy.md. People and folds are those of the evaluation protocol: guests and
cohorts come from outside a fold, and owners and strangers from inside it. Probes are cut from a file's
features, not filtered from cold, so a figure may differ from `evaluate`'s by a few tenths of a point.
"""

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np

from mindlatch.datasets import load_dataset
from mindlatch.engines.reference import score_rows
from mindlatch.engines.reference_stages import apply
from mindlatch.methods._segments import joined_windows
from mindlatch.methods.base import Session, extract_recording
from mindlatch.methods.default import DEFAULT
from mindlatch.recognition._likeness import likeness
from mindlatch.recognition.enrolment import make_template
from mindlatch.recognition.model import Model, Source
from mindlatch.recognition.training import extract_sessions, fit_model, prepare_extractor, train_alone
from mindlatch_export.stages import SoftMean

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))
from support.junk import junk_signals  # noqa: E402

CORPORA = {
    "forehead": ("Fp1",),
    "behind_ear": ("TP9", "TP10"),
    "physionet_rest": ("Fpz",),
    "arithmetic": ("P3", "Pz", "P4"),
    "muse_sequence": ("TP9", "AF7", "AF8", "TP10"),
}
NO_MODEL, COHORT = "No model", "Cohort"
KINDS = (NO_MODEL, "5 guests", COHORT)
GUESTS = {"5 guests": (5, 8), "10 guests": (10, 3)}  # how many, and how often they are drawn for each fold

Enrolments = Callable[[Sequence[Session], Sequence[Session]], Iterator[Sequence[Session]]]
"""Given one person's sessions and everybody else's, the sets of them to enrol from."""
Table = Iterator[list[str]]


def first_seconds(session: Session, seconds: int) -> Session:
    count = session.extractor.windowing.count((seconds - 1) * 128)
    return replace(session, recordings=(joined_windows(session)[:count],))


class Fold:
    def __init__(self, tested: list[Session], others: list[Session], source: Source) -> None:
        self.sessions, self.source, self._others = tested, source, others
        probes = [(session, rows) for session in tested for rows in session.probes(10)]
        self._probes = np.concatenate([apply(SoftMean(), rows) for _, rows in probes])
        self._people = np.array([session.person for session, _ in probes])
        self._names = np.array([session.name for session, _ in probes])
        self.models = cache(self._models)

    def _models(self, kind: str) -> list[Model]:
        if kind == NO_MODEL:
            return [train_alone(self.sessions[:1], self.source)]  # it is the same for everyone
        if kind == COHORT:
            return [fit_model(DEFAULT, self._others, self.source)]
        count, draws = GUESTS[kind]
        random = np.random.default_rng(0)
        shuffles = (
            [self._others[index] for index in random.permutation(len(self._others))] for _ in range(draws)
        )
        cohorts = (list({each.person: each for each in sessions}.values())[:count] for sessions in shuffles)
        return [
            fit_model(DEFAULT, [first_seconds(each, 60) for each in cohort], self.source)
            for cohort in cohorts
        ]

    def enrolments(self, choose: Enrolments) -> Iterator[Sequence[Session]]:
        for person in sorted({session.person for session in self.sessions}):
            own = [session for session in self.sessions if session.person == person]
            yield from choose(own, [session for session in self.sessions if session.person != person])

    def matches(self, model: Model, enrolled: Sequence[Session]) -> tuple[np.ndarray, np.ndarray]:
        """Which tries match: of people who are not in `enrolled`, and of its owner's other sessions."""
        scores = self._probes
        for step in model.scorer.enrol(enrolled)[1:]:
            scores = apply(step, scores)
        matched = scores.ravel() >= model.calibration.thresholds[10]
        is_owner = (self._people == enrolled[0].person) & ~np.isin(
            self._names, [each.name for each in enrolled]
        )
        return matched[~np.isin(self._people, [each.person for each in enrolled])], matched[is_owner]


@cache
def load_folds(data: Path, corpus: str) -> list[Fold]:
    dataset = load_dataset(data / corpus)
    extractor, source = prepare_extractor(dataset, DEFAULT, CORPORA[corpus])
    sessions = extract_sessions(dataset, extractor)
    fold_of = {entry.person: entry.fold for entry in dataset.entries}
    return [
        Fold(
            [session for session in sessions if fold_of[session.person] == fold],
            [session for session in sessions if fold_of[session.person] != fold],
            source,
        )
        for fold in sorted({fold for fold in fold_of.values() if fold})
    ]


def trials(folds: Sequence[Fold], kind: str, choose: Enrolments) -> list[tuple[np.ndarray, np.ndarray]]:
    return [
        fold.matches(model, enrolled)
        for fold in folds
        for model in fold.models(kind)
        for enrolled in fold.enrolments(choose)
    ]


def percent(share: float) -> str:
    return f"{100 * share:.1f}"


def rates(folds: Sequence[Fold], kind: str, choose: Enrolments) -> list[str]:
    """FMR, and FNMR if a session is left to try."""
    strangers, owners = map(np.concatenate, zip(*trials(folds, kind, choose), strict=True))
    return [percent(strangers.mean()), *([percent(1 - owners.mean())] if len(owners) else [])]


def own_sessions(count: int, *, among: int = 1) -> Enrolments:
    """Every `count` sessions of the people who have `among` or more."""
    return lambda own, others: combinations(own if len(own) >= among else (), count)


def with_a_stranger(own: Sequence[Session], others: Sequence[Session]) -> Iterator[Sequence[Session]]:
    random = np.random.default_rng(list(own[0].person.encode()))
    return ((session, others[random.integers(len(others))]) for session in own if len(own) >= 2)


def by_days(data: Path) -> Table:
    yield ["Threshold from", "1 day", "2 days", "3 days"]
    for kind in KINDS:
        folds = load_folds(data, "forehead")
        yield [kind, *(" / ".join(rates(folds, kind, own_sessions(days, among=3))) for days in (1, 2, 3))]


def by_addition(
    data: Path, corpora: Sequence[str] = tuple(CORPORA)[:4], kinds: Sequence[str] = KINDS
) -> Table:
    additions = (own_sessions(1, among=2), own_sessions(2), with_a_stranger)
    yield ["A second session", *kinds]
    for corpus in corpora:
        folds = load_folds(data, corpus)
        yield [
            f"`{corpus}`",
            *(" / ".join(rates(folds, kind, each)[0] for each in additions) for kind in kinds),
        ]


def by_guests(
    data: Path, corpora: Sequence[str] = tuple(CORPORA), kinds: Sequence[str] = tuple(GUESTS)
) -> Table:
    yield ["Guests on", *kinds]
    for corpus in corpora:
        folds = load_folds(data, corpus)
        yield [f"`{corpus}`", *(" / ".join(rates(folds, kind, own_sessions(1))) for kind in kinds)]


def by_template(data: Path, corpora: Sequence[str] = tuple(CORPORA)) -> Table:
    yield ["Templates of", "Median", "9 in 10 are under", "Worst"]
    for corpus in corpora:
        found = trials(load_folds(data, corpus), NO_MODEL, own_sessions(1))
        yield [
            f"`{corpus}`",
            *map(percent, np.quantile([strangers.mean() for strangers, _ in found], (0.5, 0.9, 1))),
        ]


def by_length(data: Path) -> Table:
    corpora = ("forehead", "behind_ear")
    yield ["Signal enrolled", *(f"`{corpus}`" for corpus in corpora)]
    for seconds in (10, 30, 60):

        def cut(own: Sequence[Session], _: object, seconds: int = seconds) -> Iterator[Sequence[Session]]:
            return ([first_seconds(session, seconds)] for session in own)

        yield [f"{seconds} s", *(" / ".join(rates(load_folds(data, each), COHORT, cut)) for each in corpora)]


def warnings(data: Path) -> Table:
    yield ["Called unlike", "The owner's", "Somebody else's"]
    for corpus in ("forehead", "behind_ear"):
        shares = [
            np.mean(
                [
                    likeness(
                        replace(make_template("", [first], fold.models(NO_MODEL)[0]), from_cohort=False),
                        second,
                    ).unlike
                    for fold in load_folds(data, corpus)
                    for first, second in fold.enrolments(choose)
                ]
            )
            for choose in (own_sessions(2), with_a_stranger)
        ]
        yield [f"`{corpus}`", *map(percent, shares)]


def junk(data: Path) -> Table:
    yield ["Junk", "Matches"]
    for kind in (COHORT, NO_MODEL):
        matches = []
        for corpus in tuple(CORPORA)[:4]:
            for seed, fold in enumerate(load_folds(data, corpus)):
                (model,) = fold.models(kind)
                signals = junk_signals(model.channels, rate_hz=fold.source.rate_hz, seed=seed).values()
                windows = [extract_recording(model.extractor, signal) for signal in signals]
                matches += [
                    len(each) > 0
                    and score_rows(steps, each.kept(model.extractor)) >= model.calibration.thresholds[10]
                    for steps in (model.scorer.enrol([session]) for session in fold.sessions)
                    for each in windows
                ]
        yield [kind, f"{sum(matches)} of {len(matches)}"]


def main() -> None:
    tables = {
        table.__name__: table
        for table in (by_days, by_guests, by_addition, by_template, by_length, warnings, junk)
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    parser.add_argument(
        "tables", nargs="*", metavar="TABLE", help=f"Some of {', '.join(tables)}. By default all."
    )
    arguments = parser.parse_args()
    for name in arguments.tables or tables:
        for row in tables[name](arguments.data):
            print("|", " | ".join(row), "|", flush=True)
        print()


if __name__ == "__main__":
    main()

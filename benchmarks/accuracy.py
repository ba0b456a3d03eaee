"""The default recipe's figures that `mindlatch evaluate` cannot give, on real EEG.

    python benchmarks/accuracy.py [--data FOLDER]

What a second day of enrolment buys, what a longer enrolment buys, and how often a signal that is no EEG
matches. People and folds are those of the evaluation protocol. Probes are cut from a file's features, not
filtered from cold, so a figure may differ from `evaluate`'s by a few tenths of a point.
"""

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from mindlatch.cli.output import say_table
from mindlatch.datasets import load_dataset
from mindlatch.engines.reference import score_rows
from mindlatch.evaluation.metrics import equal_error
from mindlatch.methods._segments import joined_windows
from mindlatch.methods.base import Session, extract_recording
from mindlatch.methods.default import DEFAULT
from mindlatch.recognition.model import Model
from mindlatch.recognition.training import extract_sessions, fit_model, prepare_extractor, train_alone

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))
from support.junk import junk_signals  # noqa: E402

CORPORA = {
    "forehead": ("Fp1",),
    "behind_ear": ("TP9", "TP10"),
    "physionet_rest": ("Fpz",),
    "arithmetic": ("P3", "Pz", "P4"),
}

Enrolments = Callable[[Sequence[Session]], Iterator[Sequence[Session]]]
"""Given one person's sessions, the sets of them to enrol from."""


@dataclass(frozen=True)
class Fold:
    model: Model
    sessions: list[Session]

    def by_person(self) -> Iterator[list[Session]]:
        for person in sorted({session.person for session in self.sessions}):
            yield [session for session in self.sessions if session.person == person]


def load_folds(folder: Path, channels: Sequence[str]) -> list[Fold]:
    dataset = load_dataset(folder)
    extractor, source = prepare_extractor(dataset, DEFAULT, channels)
    sessions = extract_sessions(dataset, extractor)
    fold_of = {entry.person: entry.fold for entry in dataset.entries}
    return [
        Fold(
            fit_model(DEFAULT, [session for session in sessions if fold_of[session.person] != fold], source),
            [session for session in sessions if fold_of[session.person] == fold],
        )
        for fold in sorted({fold for fold in fold_of.values() if fold})
    ]


def error_rates(folds: Sequence[Fold], enrolments: Enrolments) -> list[str]:
    """Owners tested, EER, and FMR and FNMR at the threshold."""
    scores, margins, is_owner, owners = [], [], [], set()
    for fold in folds:
        probes = [(session, rows) for session in fold.sessions for rows in session.probes(10)]
        for enrolled in (chosen for own in fold.by_person() for chosen in enrolments(own)):
            person, names = enrolled[0].person, {session.name for session in enrolled}
            owners.add(person)
            steps = fold.model.scorer.enrol(enrolled)
            for session, rows in probes:
                if session.person != person or session.name not in names:
                    scores.append(score_rows(steps, rows))
                    margins.append(scores[-1] - fold.model.calibration.thresholds[10])
                    is_owner.append(session.person == person)
    genuine, matched = np.array(is_owner), np.array(margins) >= 0
    eer, _ = equal_error(np.array(scores)[genuine], np.array(scores)[~genuine])
    rates = (eer, matched[~genuine].mean(), 1 - matched[genuine].mean())
    return [str(len(owners)), *(f"{rate:.1%}" for rate in rates)]


def days(count: int) -> Enrolments:
    """Only people with three days or more, so that one is always left to probe with."""
    return lambda own: combinations(own if len(own) >= 3 else (), count)


def first_seconds(seconds: int) -> Enrolments:
    def cut(session: Session) -> Session:
        count = session.extractor.windowing.count((seconds - 1) * 128)
        return replace(session, recordings=(joined_windows(session)[:count],))

    return lambda own: ([cut(session)] for session in own)


def junk_matches(folds: Sequence[Fold], *, alone: bool) -> str:
    matches = []
    for seed, fold in enumerate(folds):
        extractor, source = fold.model.extractor, fold.model.source
        signals = junk_signals(fold.model.channels, rate_hz=source.rate_hz, seed=seed).values()
        windows = [extract_recording(extractor, signal) for signal in signals]
        for session in fold.sessions:
            model = train_alone([session], source) if alone else fold.model
            steps, threshold = model.scorer.enrol([session]), model.calibration.thresholds[10]
            matches += [
                len(each) > 0 and score_rows(steps, each.kept(extractor)) >= threshold for each in windows
            ]
    return f"{sum(matches)} of {len(matches)}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    data = parser.parse_args().data
    corpora = {name: load_folds(data / name, channels) for name, channels in CORPORA.items()}
    rates = ["Owners", "EER", "FMR", "FNMR"]
    say_table(
        ["Days enrolled, forehead", *rates],
        [[str(count), *error_rates(corpora["forehead"], days(count))] for count in (1, 2)],
    )
    say_table(
        ["Corpus", "Enrolment", *rates],
        [
            [name, f"{seconds} s", *error_rates(corpora[name], first_seconds(seconds))]
            for name in ("forehead", "behind_ear")
            for seconds in (10, 30, 60)
        ],
    )
    say_table(
        ["Corpus", "Junk that matches", "With no model"],
        [
            [name, *(junk_matches(folds, alone=alone) for alone in (False, True))]
            for name, folds in corpora.items()
        ],
    )


if __name__ == "__main__":
    main()

"""How often the fixed and ONNX engines decide as numpy does, on real EEG.

    python benchmarks/agreement.py [--data FOLDER] [--corpora A,B] [--recipes A,B] [--templates N]
        [--probes N]

A model is fitted on everyone outside a corpus's first fold. Sessions of that fold are enrolled, and tried
by 10 s probes of its other sessions, both spread evenly over the fold. Each trial is judged at the threshold
that training set for 5% of false matches, and at numpy's equal-error one. It exits 1 if a target is missed.
The corpus `quiet` is `arithmetic`, band-passed and scaled down.
"""

import argparse
import logging
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy.signal import butter, sosfiltfilt

from mindlatch.cli.output import say_table
from mindlatch.datasets import Dataset, Entry, load_dataset
from mindlatch.engines import ENGINES, matcher
from mindlatch.evaluation.blocks import whole_blocks
from mindlatch.evaluation.metrics import equal_error
from mindlatch.methods.base import usable_microvolts
from mindlatch.methods.catalog import BOARD_FEATURES, BOARD_SCORERS
from mindlatch.methods.recipes import load_recipe
from mindlatch.recognition.enrolment import make_template
from mindlatch.recognition.training import extract_sessions, fit_model, prepare_extractor
from mindlatch.recordings import Recording
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array

CORPORA = {"forehead": ("Fp1",), "behind_ear": ("TP9", "TP10"), "quiet": ("C3",)}
RECIPES = ("default", *(f"{feature}+{scorer}" for feature in BOARD_FEATURES for scorer in BOARD_SCORERS))
TARGETS = {"fixed": 0.99, "onnx": 0.999}

_Item = TypeVar("_Item")


class QuietDataset(Dataset):
    """Each recording at 3 uV RMS, and empty outside 4 to 38 Hz, where rounding errors then stand alone."""

    def read(self, entry: Entry, channels: Sequence[str] | None = None) -> Recording:
        recording = super().read(entry, channels)
        band_pass = butter(8, (4, 38), "bandpass", output="sos", fs=recording.rate_hz)
        passed = sosfiltfilt(band_pass, recording.microvolts)
        return replace(recording, microvolts=3 * passed / passed.std(axis=1, keepdims=True))


def load_corpus(data: Path, corpus: str) -> Dataset:
    if corpus == "quiet":
        return QuietDataset(name=corpus, entries=load_dataset(data / "arithmetic").entries)
    return load_dataset(data / corpus)


@dataclass(frozen=True)
class Agreement:
    """By engine, the shares of `trials` that are decided as by numpy: at 5%, and at equal errors."""

    recipe: str
    trials: int
    shares: dict[str, tuple[float, ...]]

    @property
    def on_target(self) -> bool:
        return all(min(self.shares[engine]) >= target for engine, target in TARGETS.items())


def _spread(items: Sequence[_Item], count: int) -> list[_Item]:
    return [items[index] for index in np.unique(np.linspace(0, len(items) - 1, count).astype(int))]


def _judge(recipe: str, scores: dict[str, Array], genuine: Array, five_percent: float) -> Agreement:
    expected = scores["numpy"]
    _, level = equal_error(expected[genuine > 0], expected[genuine == 0])
    # That is one trial's own score, which the least rounding would tip. Any level up to it does as well.
    levels = (five_percent, (level + expected[expected < level].max()) / 2)
    shares = {
        engine: tuple(float(np.mean((scores[engine] >= each) == (expected >= each))) for each in levels)
        for engine in TARGETS
    }
    return Agreement(recipe, len(expected), shares)


def compare(
    dataset: Dataset, channels: Sequence[str], recipes: Sequence[str], *, templates: int, probes: int
) -> Iterator[Agreement]:
    """`recipes` share their features, so each engine measures a probe once for them all."""
    fold = min(entry.fold for entry in dataset.entries if entry.fold)
    tested = [entry for entry in dataset.entries if entry.fold == fold]
    people = {entry.person for entry in tested}
    extractor, source = prepare_extractor(dataset, load_recipe(recipes[0]), channels)
    sessions = extract_sessions(dataset, extractor)
    cohort = [session for session in sessions if session.person not in people]
    enrolled = _spread([session for session in sessions if session.person in people], templates)
    models = [fit_model(load_recipe(recipe), cohort, source) for recipe in recipes]
    graphs = [make_template(own.person, [own], model).graph() for model in models for own in enrolled]
    blocks = [
        (entry, usable_microvolts(block))
        for entry in tested
        for _, block in whole_blocks(dataset.read(entry, extractor.montage.inputs), DEFAULT_PROBE_SECONDS)
    ]
    blocks = _spread(blocks, probes)

    scores = {}
    for engine in ENGINES:
        score = matcher(engine, graphs, headset=source.headset)
        scores[engine] = np.array([score(block) for _, block in blocks]).reshape(
            len(blocks), len(recipes), -1
        )
    genuine = np.array([[entry.person == own.person for own in enrolled] for entry, _ in blocks])
    tried = ~(genuine & np.array([[entry.session == own.name for own in enrolled] for entry, _ in blocks]))
    for index, recipe in enumerate(recipes):
        own_scores = {engine: found[:, index][tried] for engine, found in scores.items()}
        yield _judge(recipe, own_scores, genuine[tried], graphs[index * len(enrolled)].threshold())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared" / "data")
    parser.add_argument("--recipes", type=lambda names: names.split(","), default=RECIPES)
    parser.add_argument("--corpora", type=lambda names: names.split(","), default=list(CORPORA))
    parser.add_argument("--templates", type=int, default=20)
    parser.add_argument("--probes", type=int, default=120)
    options = parser.parse_args()
    logging.disable(logging.WARNING)

    rows, on_target = [], True
    for _, group in groupby(options.recipes, key=lambda recipe: recipe.rpartition("+")[0]):
        recipes = list(group)
        for corpus in options.corpora:
            dataset = load_corpus(options.data, corpus)
            for found in compare(
                dataset, CORPORA[corpus], recipes, templates=options.templates, probes=options.probes
            ):
                on_target &= found.on_target
                shares = [f"{100 * share:.2f}" for engine in TARGETS for share in found.shares[engine]]
                rows.append([corpus, found.recipe, str(found.trials), *shares])
                print(*rows[-1], file=sys.stderr, flush=True)
    say_table(["Corpus", "Recipe", "Trials", "Fixed, 5%", "Fixed, EER", "ONNX, 5%", "ONNX, EER"], rows)
    if not on_target:
        sys.exit("An engine missed its target.")


if __name__ == "__main__":
    main()

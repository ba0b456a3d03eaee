"""False alarms an hour against swaps caught, on real EEG. See docs/research/watch.md.

    python benchmarks/watch.py [--data FOLDER] [--choose] [--untuned]

Every second person is set aside for `--choose`, which prints the lowest limits that suit them.
The figures are of the others.
"""

import argparse
import logging
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from watch_trials import CORPORA, MODES, Wearing, load_wearings

from mindlatch.cli.output import note, say, say_table
from mindlatch.watching.plan import STRICTNESS, limit_q8

# Shown beside the others and not pooled with them, since they are the same recordings.
WHOLE_MUSE = (("behind_ear", "TP9,AF7,AF8,TP10"), ("muse_sequence", "TP9,AF7,AF8,TP10"))
_DETAILED = "from now, no cohort"
# What `--choose` aims at.
ALARMS_AN_HOUR = dict(zip(STRICTNESS, (0, 0.5, 3), strict=True))

Corpora = dict[tuple[str, str], list[Wearing]]


def false_alarms(wearings: Iterable[Wearing], limit: int) -> tuple[int, float]:
    """How many, and in how many hours."""
    seconds, alarms = np.sum([wearing.alone(limit) for wearing in wearings], axis=0)
    return int(alarms), seconds / 3600


def share(seconds: Sequence[float]) -> str:
    return f"{np.isfinite(seconds).mean():.0%}" if seconds else "-"


def figures(wearings: Sequence[Wearing], limit: int, *, broken: bool = False) -> list[object]:
    alarms, hours = false_alarms(wearings, limit)
    strangers = [taken for each in wearings for taken in each.spliced(limit, each.strangers, broken=broken)]
    selves = [taken for each in wearings for taken in each.spliced(limit, each.selves, broken=broken)]
    caught = [taken for taken in strangers if math.isfinite(taken)]
    median = f"{np.median(caught):.0f}" if caught else "-"
    rate = f"{alarms / hours:.1f}"
    return [f"{alarms} in {hours:.2f} h", rate, len(strangers), share(strangers), median, share(selves)]


def pooled(corpora: Corpora) -> list[Wearing]:
    return [wearing for corpus in CORPORA for wearing in corpora[corpus]]


def report(modes: dict[str, Corpora], tuned: bool) -> None:
    rows, by_corpus = [], []
    for mode, corpora in modes.items():
        everyone = pooled(corpora)
        limits = {level: limit_q8(*MODES[mode], level, tuned=tuned) for level in STRICTNESS}
        levels = STRICTNESS if mode == _DETAILED else ["normal"]
        rows += [[mode, level, *figures(everyone, limits[level])] for level in levels]
        if mode == _DETAILED:
            rows.append([mode, "normal, after a break", *figures(everyone, limits["normal"], broken=True)])
            by_corpus = [[" ".join(name), *figures(some, limits["normal"])] for name, some in corpora.items()]
        note(f"Measured: {mode}")
    columns = ("False alarms", "An hour", "Swaps", "In 30 s", "Median s", "Own splice")
    say_table(("Start", "Strictness", *columns), rows)
    say()
    say_table((f"Corpus ({_DETAILED}, normal)", *columns), by_corpus)


def lowest_limit(wearings: Sequence[Wearing], rate: float) -> int:
    """That keeps to this many false alarms an hour, by bisection."""
    low, high = -512, 512
    while high - low > 8:
        alarms, hours = false_alarms(wearings, middle := (low + high) // 2)
        low, high = (low, middle) if alarms <= rate * hours else (middle, high)
    return high


def choose(modes: dict[str, Corpora]) -> None:
    for mode, corpora in modes.items():
        say(f"{mode}: {tuple(lowest_limit(pooled(corpora), rate) for rate in ALARMS_AN_HOUR.values())}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    usual = os.environ.get("MINDLATCH_TEST_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data"
    parser.add_argument("--data", type=Path, default=usual, help="the folder of corpora")
    parser.add_argument("--choose", action="store_true", help="find the limits, on the people set aside")
    parser.add_argument("--untuned", action="store_true", help="use the plan of a first-revision board")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    modes: dict[str, Corpora] = {mode: defaultdict(list) for mode in MODES}
    for corpus in CORPORA + WHOLE_MUSE:
        for mode, wearing in load_wearings(
            arguments.data / corpus[0],
            corpus[1].split(","),
            set_aside=arguments.choose,
            cohorts=corpus in CORPORA,
            tuned=not arguments.untuned,
        ):
            modes[mode][corpus].append(wearing)
    if arguments.choose:
        choose(modes)
    else:
        report(modes, not arguments.untuned)


if __name__ == "__main__":
    main()

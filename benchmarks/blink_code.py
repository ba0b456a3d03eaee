"""The blink code's figures, from real blinks that are spliced into real signal at the cues.

    python benchmarks/blink_code.py [--data FOLDER] [--entries N] [--sweep]

Nobody entered these codes live. A blink's size is learnt on other blinks than those entered, and each answer
comes up to 0.4 s later than it was made. `--sweep` tries other lengths of a symbol instead.
"""

import argparse
import sys
from pathlib import Path
from statistics import median
from unittest.mock import patch

from mindlatch.cli.output import say, say_table
from mindlatch_edge.blinks import entry

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))
from support import code_trials as trials  # noqa: E402
from support.real_blinks import load_takes  # noqa: E402

REPLAYS = 20_000


def reading(results: list[trials.Entered]) -> list[str]:
    wrong = sum(result.is_wrong for result in results) / len(results)
    shares = (f"{share:.1%}" for share in (*trials.share_right(results), wrong))
    return [str(len(results)), *shares, f"{median(result.seconds for result in results):.1f} s"]


READING = ["Entries", "Right", "Worst person", "Wrong code", "Median try"]


def sweep(takes: dict[str, list], each: int) -> None:
    rows = []
    for symbol_ms in (600, 700, 800, 900):
        with patch.object(entry, "SYMBOL_MS", symbol_ms):
            rows += [[symbol_ms, name, *reading(trials.entries(takes[name], each=each))] for name in takes]
    say_table(["Symbol, ms", "Headset", *READING], rows)


def codes(takes: dict[str, list], each: int) -> None:
    rows, recorded = [], {False: [], True: []}
    for name in takes:
        for led, strays in ((False, 0), (False, 5), (True, 0)):
            results = trials.entries(takes[name], each=each, strays_per_minute=strays, led=led)
            rows.append([name, "LED" if led else "screen", strays, *reading(results)])
            recorded[led] += [] if strays else results
    say_table(["Headset", "Cues", "Stray blinks a minute", *READING], rows)
    say()
    say_table(
        ["Replays let in, per counted try", "Started with the rounds", "Aligned on the first symbol"],
        [
            ["LED" if led else "screen"]
            + [
                f"{trials.replays_let_in(results, REPLAYS, led=led, from_first_symbol=aligned):.3%}"
                for aligned in (False, True)
            ]
            for led, results in recorded.items()
        ],
    )


def eeg(data: Path) -> None:
    rows = []
    for has_cohort, folds in trials.lenient_scores(data / "forehead", ["Fp1"]).items():
        for name, passing in (
            ("as shipped", trials.passing),
            ("refitted on other folds", trials.passing_held_out),
        ):
            owner, stranger, junk = (passing(folds, kind) for kind in ("owners", "strangers", "junk"))
            rates = f"{owner:.1%}", f"{stranger:.1%}", f"{stranger / len(trials.CODES):.3%}", f"{junk:.1%}"
            rows.append(["yes" if has_cohort else "no", name, *rates])
    say_table(["Cohort", "Lenient threshold", "Owner", "Stranger with the code", "Without it", "Junk"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    parser.add_argument("--entries", type=int, default=60, help="by each person, in each row")
    parser.add_argument("--sweep", action="store_true")
    arguments = parser.parse_args()
    takes = {headset: load_takes(arguments.data, headset) for headset in ("mindwave", "muse")}
    if arguments.sweep:
        sweep(takes, arguments.entries)
        return
    codes(takes, arguments.entries)
    say()
    eeg(arguments.data)


if __name__ == "__main__":
    main()

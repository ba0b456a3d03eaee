"""Holds the figures of docs/research/watch.md for a watch from now with no cohort, on real EEG."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from mindlatch.watching.plan import limit_q8

TRIALS = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "watch_trials.py"))
LIMIT_Q8 = limit_q8(False, True, "normal", tuned=True)


@pytest.mark.parametrize(
    ("corpus", "channels", "alarms", "caught"),
    [("forehead", ["Fp1"], 1, 0.41), ("behind_ear", ["TP9", "TP10"], 1, 0.38)],
)
def test_false_alarms_and_swaps_caught(data, corpus, channels, alarms, caught):
    modes = TRIALS["load_wearings"](data / corpus, channels, cohorts=False)
    wearings = [wearing for mode, wearing in modes if mode == "from now, no cohort"]
    assert sum(wearing.alone(LIMIT_Q8)[1] for wearing in wearings) <= alarms
    seconds = [taken for wearing in wearings for taken in wearing.spliced(LIMIT_Q8, wearing.strangers)]
    assert np.isfinite(seconds).mean() == pytest.approx(caught, abs=0.01)

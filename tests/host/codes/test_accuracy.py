"""The figures of docs/research/blink-code.md, on fewer trials. Real blinks are spliced into real signal."""

from statistics import median

import pytest

import mindlatch
from support import code_trials as trials
from support.real_blinks import SplicedWearer, load_takes


@pytest.mark.parametrize("headset", ["mindwave", "muse"])
def test_codes_are_read_right_and_in_time_and_replays_are_not(data, headset):
    results = trials.entries(load_takes(data, headset), each=12)
    everyone, worst = trials.share_right(results)
    assert everyone >= 0.95
    assert worst >= 0.85
    assert median(result.seconds for result in results) <= 40
    assert trials.replays_let_in(results, 6000, led=False) < 0.002


def test_the_led_is_read_right_and_keeps_replays_out(data):
    results = trials.entries(load_takes(data, "muse"), each=10, led=True)
    assert trials.share_right(results)[0] >= 0.95
    assert trials.replays_let_in(results, 2000, led=True) < 0.01
    assert trials.replays_let_in(results, 5000, led=True, from_first_symbol=True) < 0.01


def test_the_lenient_threshold_passes_the_owner_on_another_day_and_no_more_junk(data):
    for has_cohort, folds in trials.lenient_scores(data / "forehead", ["Fp1"]).items():
        assert sum(len(fold.owners) for fold in folds) == 680
        assert trials.passing(folds, "owners") >= 0.9
        assert trials.passing(folds, "strangers") <= (0.7 if has_cohort else 0.85)
        assert trials.passing(folds, "junk") < 0.005


def test_a_muse_sets_and_takes_a_code_with_real_blinks(data):
    take, channels = load_takes(data, "muse")[-1], ["TP9", "TP10"]
    half = take.still.samples // 2
    with mindlatch.Store() as store:
        mindlatch.enrol_in_store(store, "ada", take.still.cut(0, half).pick(channels))
    later = take.still.cut(half, take.still.samples)
    setting, entering = (SplicedWearer(take.half(which), "3615", signal=later) for which in (0, 1))
    mindlatch.set_code("ada", "3615", setting, show_cue=setting.show_cue)
    assert mindlatch.verify("ada", entering, show_cue=entering.show_cue)

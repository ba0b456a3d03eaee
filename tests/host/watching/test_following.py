import tracemalloc
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
import pytest

from mindlatch.errors import DeviceError, InputError
from mindlatch.recognition.enrolment import enrol
from mindlatch.recognition.training import train
from mindlatch.recordings import Contact, read_recording
from mindlatch.simulation import simulate
from mindlatch.watching import watch
from support.door import ADA, PERSON_3, PERSON_4
from support.wearers import changes, cross_faded, part, spoilt

PRESENT = ("present", None)
OWNER = simulate(1, session=1, seconds=100, rate_hz=256)
SWAP = cross_faded(part(OWNER, 0, 40), simulate(3, rate_hz=256))


@pytest.fixture(scope="module")
def templates(ada, simulated_cohort):
    enrolment = simulate(1, rate_hz=256)
    other = enrol("ada", enrolment, model=train(simulated_cohort, channels=["Fp1"], recipe="psd-bands+lda"))
    # Five bands are a poor judge, and what is tested is what follows a match.
    other = replace(other, calibration=replace(other.calibration, thresholds={10: -1000}))
    return {"cohort": ada, "alone": enrol("ada", enrolment), "other": other}


def blocks(recording, size=100):
    return (recording.cut(start, start + size) for start in range(0, recording.samples, size))


@pytest.mark.parametrize("from_now", [False, True])
@pytest.mark.parametrize("kind", ["cohort", "alone", "other"])
def test_the_owner_stays_and_a_stranger_goes(templates, kind, from_now):
    kept = list(watch(templates[kind], OWNER, from_now=from_now))
    assert changes(kept) == [PRESENT]
    assert (kept[0].seconds, kept[-1].seconds) == (30 if from_now else 10, 100)
    assert max(np.diff([presence.seconds for presence in kept])) <= 5.3
    last = list(watch(templates[kind], SWAP, from_now=from_now))[-1]
    assert (last.state, last.reason, last.outcome) == ("gone", "mismatch", "no_match")
    assert 40 < last.seconds <= 70


def test_a_swap_just_after_the_verification_is_caught(ada):
    reports = list(watch(ada, cross_faded(part(OWNER, 0, 11), simulate(3, rate_hz=256))))
    assert reports[0]
    assert reports[-1].state == "gone"


def test_gone_is_final_though_the_owner_returns(ada):
    assert list(watch(ada, cross_faded(SWAP, OWNER)))[-1].seconds <= 70


def test_a_failed_verification_is_the_only_report(ada):
    (stranger,) = watch(ada, simulate(2, rate_hz=256))
    assert (stranger.state, stranger.outcome, stranger.seconds) == ("gone", "no_match", 10)
    (short,) = watch(ada, part(OWNER, 0, 6))
    assert (short.state, short.outcome, short.reason) == ("gone", "retry", "too little signal")


@pytest.mark.parametrize(
    ("how", "reason", "within_s"),
    [
        (Contact.NONE, "no contact", 1),
        (0.0, "flat signal", 8),
        (187_500.0, "flat signal", 10),
        (Contact.POOR, "poor signal", 16),
        (np.nan, "poor signal", 16),
    ],
)
def test_a_lost_signal_ends_in_gone(ada, how, reason, within_s):
    last = list(watch(ada, spoilt(OWNER, 40, 100, how)))[-1]
    assert (last.state, last.reason, last.outcome) == ("gone", reason, "retry")
    assert 40 <= last.seconds <= 40 + within_s


def test_a_poor_second_passes_and_a_longer_spell_is_unsure(ada):
    assert changes(watch(ada, spoilt(OWNER, 40, 41, Contact.POOR))) == [PRESENT]
    unsure = ("unsure", "poor signal")
    assert changes(watch(ada, spoilt(OWNER, 40, 47, Contact.POOR))) == [PRESENT, unsure, PRESENT]


def test_a_trickle_of_windows_does_not_keep_a_wearer_present(ada):
    microvolts = OWNER.microvolts.copy()
    microvolts[:, 20 * 256 :: 900] = np.nan
    assert changes(watch(ada, replace(OWNER, microvolts=microvolts)))[-1] == ("gone", "poor signal")


def test_a_swap_under_cover_of_poor_contact_is_caught(ada):
    assert changes(watch(ada, spoilt(SWAP, 37, 43, Contact.POOR)))[-1] == ("gone", "mismatch")


@pytest.mark.parametrize(
    ("recording", "reason"),
    [
        (part(OWNER, 0, 0), "too little signal"),
        (part(OWNER, 0, 25), "too little signal"),
        (spoilt(OWNER, 0, 100, Contact.NONE), "no contact"),
        (spoilt(OWNER, 20, 21, Contact.NONE), "no contact"),
        (spoilt(OWNER, 0, 100, 0.0), "flat signal"),
    ],
)
def test_no_reference_is_learnt_from_a_bad_start(recording, reason):
    assert changes(watch(None, recording, from_now=True)) == [("gone", reason)]


def test_from_now_waits_for_the_headset_to_be_put_on():
    reports = list(watch(None, spoilt(OWNER, 0, 20, Contact.NONE), from_now=True))
    assert (changes(reports), reports[0].seconds) == ([PRESENT], 50)


@pytest.mark.parametrize(("rate_hz", "channels"), [(100, 1), (241.3, 2), (1000, 6)])
def test_any_rate_and_channels(rate_hz, channels):
    names = [f"Ch{number + 1}" for number in range(channels)]
    first, second = (simulate(who, seconds=40, rate_hz=rate_hz, channels=names) for who in (1, 3))
    last = list(watch(None, cross_faded(first, second), from_now=True))[-1]
    assert last.reason == "mismatch"
    assert 40 < last.seconds <= 70


def test_a_live_source_with_a_wavering_rate_is_judged_as_its_recording(ada):
    live = (replace(block, rate_hz=256 + np.sin(count) / 2) for count, block in enumerate(blocks(SWAP)))
    reports, of_file = list(watch(ada, live)), list(watch(ada, SWAP))
    assert reports[0].verdict
    assert reports[-1].reason == "mismatch"
    assert reports[-1].seconds == pytest.approx(of_file[-1].seconds, abs=3)


@pytest.mark.parametrize("seconds", [4, 20])
def test_a_fault_is_reported_as_gone_and_then_raised(ada, seconds):
    def failing():
        yield from blocks(part(OWNER, 0, seconds))
        raise DeviceError("The headset is silent.")

    reports = []
    with pytest.raises(DeviceError):
        reports.extend(watch(ada, failing()))
    assert changes(reports)[-1] == ("gone", "fault")


def test_memory_does_not_grow(ada):
    def endless():
        while True:
            yield from blocks(OWNER, 256)

    reports, sizes = watch(ada, endless()), []
    tracemalloc.start()
    for _ in range(2):
        assert all(list(islice(reports, 20)))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 30_000  # the 100 s between them are 200 kB of samples


def test_bad_options_are_refused_before_any_signal_is_taken(ada):
    with pytest.raises(InputError, match="`from_now=True`"):
        watch(None, OWNER)
    with pytest.raises(InputError, match="relaxed, normal, strict"):
        watch(ada, OWNER, strictness="harsh")


@pytest.mark.parametrize("stranger", [PERSON_3, PERSON_4])
def test_on_real_eeg_a_stranger_raises_an_alarm_and_the_join_alone_none(data, stranger):
    owner = read_recording(data / ADA)
    start = part(owner, 0, 45)
    strictly = partial(watch, None, from_now=True, strictness="strict")  # the default misses these two
    assert list(strictly(cross_faded(start, part(owner, 70, 120))))[-1]
    last = list(strictly(cross_faded(start, read_recording(data / stranger))))[-1]
    assert last.reason == "mismatch"
    assert 45 < last.seconds <= 75

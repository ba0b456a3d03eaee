from dataclasses import replace

import numpy as np
import pytest

from mindlatch.engines import ENGINES
from mindlatch.errors import InputError
from mindlatch.recognition.enrolment import enrol
from mindlatch.recognition.verification import identify, verify
from mindlatch.recordings import Contact
from mindlatch.simulation import simulate
from mindlatch.verdict import Outcome

RATE = 256


def probe(person=1, seconds=30, **options):
    return simulate(person, session=1, seconds=seconds, **{"rate_hz": RATE, **options})


def during(recording, start_s, stop_s, *, microvolts=None, contact=Contact.GOOD):
    span = slice(round(start_s * RATE), round(stop_s * RATE))
    changed, contacts = recording.microvolts.copy(), np.zeros(recording.samples, np.uint8)
    contacts[span] = contact
    if microvolts is not None:
        changed[:, span] = microvolts
    return replace(recording, microvolts=changed, contact=contacts)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_owner_matches_and_a_stranger_does_not(ada, engine):
    own, other = verify(ada, probe(), engine=engine), verify(ada, probe(2), engine=engine)
    assert (own.outcome, other.outcome) == (Outcome.MATCH, Outcome.NO_MATCH)
    assert other.score < own.threshold <= own.score
    assert own.calibrated


def test_only_the_first_seconds_count(ada):
    spoilt = during(probe(), 10, 30, microvolts=0, contact=Contact.NONE)
    assert verify(ada, spoilt).score == verify(ada, probe()).score != verify(ada, probe(), seconds=20).score


@pytest.mark.parametrize("engine", ENGINES)
def test_a_poor_second_is_left_out_and_the_probe_goes_on(ada, engine):
    loud, quiet = (
        verify(ada, during(probe(), 4, 5, microvolts=level, contact=Contact.POOR), engine=engine)
        for level in (400, 0)
    )
    assert loud.outcome is Outcome.MATCH
    assert loud.score == quiet.score


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("recording", "reason"),
    [
        (during(probe(), 8, 9, contact=Contact.NONE), "no contact"),
        (during(probe(), 5, 30, contact=Contact.POOR), "poor signal"),
        (during(probe(), 5, 30, microvolts=np.nan), "too little signal"),
        (probe(seconds=9.5), "too little signal"),
        (during(probe(), 0, 30, microvolts=7), "flat signal"),
    ],
)
def test_doubtful_signal_is_a_retry_with_no_score(ada, recording, reason, engine):
    verdict = verify(ada, recording, engine=engine)
    assert (verdict.outcome, verdict.reason, verdict.score) == (Outcome.RETRY, reason, None)
    assert not verdict


@pytest.mark.parametrize("engine", ENGINES)
def test_a_gap_every_two_seconds_leaves_no_window(ada, engine):
    recording = probe()
    recording.microvolts[:, :: 2 * RATE] = np.nan
    assert verify(ada, recording, engine=engine).outcome is Outcome.RETRY


def test_a_probe_from_another_headset_is_not_calibrated(ada):
    assert not verify(ada, probe(rate_hz=512)).calibrated


@pytest.mark.parametrize(
    ("recording", "options", "message"),
    [
        (probe(channels=["O1"]), {}, "Fp1"),
        (probe(rate_hz=64), {}, "100 Hz"),
        (probe(), {"seconds": 1}, "`seconds`"),
        (probe(), {"seconds": float("nan")}, "`seconds`"),
        (probe(), {"engine": "gpu"}, "numpy, onnx, fixed"),
    ],
)
def test_bad_input_is_an_error(ada, recording, options, message):
    with pytest.raises(InputError, match=message):
        verify(ada, recording, **options)


@pytest.fixture(scope="module")
def enrolled(simulated_model):
    return [enrol(str(person), simulate(person, rate_hz=RATE), model=simulated_model) for person in (1, 2, 3)]


@pytest.mark.parametrize("engine", ENGINES)
def test_identify_names_and_ranks(enrolled, engine):
    answer = identify(enrolled, probe(2), engine=engine)
    assert (answer.outcome, answer.person) == (Outcome.MATCH, "2")
    assert [candidate.rank for candidate in answer.candidates] == [1, 2, 3]
    scores = [candidate.score for candidate in answer.candidates]
    assert scores == sorted(scores, reverse=True)


def test_identify_can_say_nobody(enrolled):
    answer = identify([enrolled[0]], probe(2))
    assert (answer.outcome, answer.person, len(answer.candidates)) == (Outcome.NO_MATCH, None, 1)


def test_identify_leaves_out_people_of_other_channels(enrolled, caplog):
    elsewhere = enrol("eve", simulate(4, rate_hz=RATE, channels=["TP9", "TP10"]))
    assert len(identify([*enrolled, elsewhere], probe()).candidates) == 3
    assert "Left out eve" in caplog.text


def test_a_probe_shorter_than_the_recipes_window_is_bad_usage(ada):
    extractor = replace(ada.extractor, windowing=replace(ada.extractor.windowing, length=12 * 128))
    with pytest.raises(InputError, match="`seconds=13`"):
        verify(replace(ada, extractor=extractor), probe())


def test_a_threshold_that_is_no_number_lets_nobody_in(ada):
    broken = replace(ada, calibration=replace(ada.calibration, thresholds={10: float("nan")}))
    assert not verify(broken, probe())
    assert not identify([broken], probe())

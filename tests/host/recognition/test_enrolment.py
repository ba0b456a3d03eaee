from dataclasses import replace

import numpy as np
import pytest

from mindlatch.errors import InputError, SignalError
from mindlatch.recognition.enrolment import MAX_SESSIONS, enrol
from mindlatch.recognition.verification import verify
from mindlatch.recordings import Contact
from mindlatch.simulation import simulate


def wearing(seconds=60, **options):
    return simulate(1, seconds=seconds, **{"rate_hz": 256, **options})


def test_ten_seconds_are_enough_and_draw_a_warning(simulated_model, caplog):
    assert enrol("ada", wearing(10), model=simulated_model).usable_seconds == 10
    assert "Only 10 s" in caplog.text


def test_a_minute_draws_none(simulated_model, caplog):
    assert enrol("ada", wearing(), model=simulated_model).calibrated
    assert not caplog.text


def test_nine_seconds_are_refused(simulated_model):
    with pytest.raises(SignalError, match="there is 9 s"):
        enrol("ada", wearing(9), model=simulated_model)


def test_poor_contact_does_not_count(simulated_model):
    contact = np.zeros(60 * 256, np.uint8)
    contact[20 * 256 : 45 * 256] = Contact.POOR
    assert enrol("ada", replace(wearing(), contact=contact), model=simulated_model).usable_seconds == 35


def test_files_of_one_call_are_one_session_and_another_call_adds_one(simulated_model):
    first = enrol("ada", [wearing(30), wearing(30, session=1)], model=simulated_model)
    second = enrol("ada", wearing(session=2), model=simulated_model, previous=first)
    assert [(len(each.sessions), each.usable_seconds) for each in (first, second)] == [(1, 60), (2, 120)]
    probe = wearing(session=3)
    assert verify(first, probe).score != verify(second, probe).score


@pytest.mark.parametrize("seconds", [10, 60])
def test_with_no_model_it_works_and_says_so(seconds, caplog):
    template = enrol("ada", wearing(seconds))
    assert "not calibrated" in caplog.text
    own, other = verify(template, wearing(seconds)), verify(template, simulate(2, rate_hz=256))
    assert (bool(own), bool(other), own.calibrated) == (True, False, False)


def test_a_model_from_another_headset_is_not_calibrated(simulated_model, caplog):
    template = enrol("ada", wearing(rate_hz=512), model=simulated_model)
    assert not verify(template, wearing(rate_hz=512)).calibrated
    assert "256 Hz headset" in caplog.text
    assert not enrol("ada", wearing(), model=simulated_model, previous=template).calibrated
    assert not enrol("ada", [wearing(rate_hz=512), wearing()], model=simulated_model).calibrated


def test_a_template_made_with_no_model_keeps_its_sessions_under_one(simulated_model):
    template = enrol("ada", wearing(session=1), model=simulated_model, previous=enrol("ada", wearing()))
    assert (len(template.sessions), template.calibrated) == (2, True)


def test_earlier_sessions_are_never_dropped_in_silence(simulated_model, ada):
    other = replace(simulated_model, extractor=replace(ada.extractor, measures=ada.extractor.measures[:1]))
    full = replace(ada, sessions=ada.sessions * MAX_SESSIONS)
    for model, previous in ((other, ada), (None, ada), (simulated_model, full)):
        with pytest.raises(InputError, match="`replace=True`"):
            enrol("ada", wearing(), model=model, previous=previous)


def test_the_same_samples_twice_draw_a_warning(simulated_model, caplog):
    twice = enrol("ada", [wearing(), wearing()], model=simulated_model)
    assert "enrolled twice" in caplog.text
    caplog.clear()
    enrol("ada", wearing(session=1), model=simulated_model, previous=twice)
    assert not caplog.text
    enrol("ada", wearing(), model=simulated_model, previous=twice)
    assert "enrolled twice" in caplog.text

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mindlatch.methods.base import FittedScorer, Scorer
from mindlatch.methods.default import DEFAULT
from mindlatch.recognition import trials
from mindlatch.recognition.calibration import calibrate, people_needed, session_day, threshold_for


def said(calibration):
    return " ".join(calibration.expectations())


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=200), st.floats(1e-4, 0.5))
def test_a_threshold_keeps_to_the_rate_and_is_no_stricter_than_it_must_be(scores, fmr):
    scores = np.array(scores, float)
    threshold = threshold_for(scores, fmr)
    assert np.sum(scores >= threshold) <= fmr * len(scores)
    assert np.sum(scores >= scores[scores < threshold].max()) > fmr * len(scores)


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("20170407", date(2017, 4, 7)),
        ("ses-2017-04-07T10:30", date(2017, 4, 7)),
        ("20171340", None),
        ("120170407", None),
        ("2", None),
    ],
)
def test_dates_in_session_names(name, day):
    assert session_day(name) == day


@pytest.mark.parametrize(
    ("names", "across_days"),
    [(("20260101", "20260102"), True), (("20260101a", "20260101b"), False), (("20260101", "undated"), False)],
)
def test_only_different_dates_count_as_across_days(cohort, names, across_days):
    dated = [replace(session, name=names[int(session.name)]) for session in cohort[:12]]
    calibration = calibrate(DEFAULT.scorer, dated, fmr=0.05)
    assert calibration.across_days is across_days
    assert ("not measured across days" in said(calibration)) is not across_days


def test_a_rate_that_the_cohort_cannot_support_is_said_to_be_so(cohort):
    usual, strict = (calibrate(DEFAULT.scorer, cohort, fmr=fmr) for fmr in (0.05, 0.001))
    assert (people_needed(0.05), people_needed(0.01)) == (21, 46)
    assert "too small" not in said(usual)
    assert "24 people is too small to support a false-match rate of 0.1%" in said(strict)
    assert strict.thresholds[10] > usual.thresholds[10]
    assert 0.03 < usual.fmr < 0.05


def test_another_headset_is_promised_nothing(simulated_model):
    assert "unknown" not in said(simulated_model.calibration)
    assert "unknown" in said(replace(simulated_model.calibration, calibrated=False))


@dataclass(frozen=True, kw_only=True, eq=False)
class Watched(Scorer, FittedScorer):
    """The default scorer, noting for each enrolment whether the fit had seen the person."""

    fitted: FittedScorer | None = None
    people: frozenset = frozenset()
    seen: list = field(default_factory=list)

    def fit(self, cohort):
        return replace(self, fitted=DEFAULT.scorer.fit(cohort), people={session.person for session in cohort})

    def enrol(self, sessions):
        self.seen.append(sessions[0].person in self.people)
        return self.fitted.enrol(sessions)


def test_nobody_is_tried_on_a_fit_that_saw_them_and_the_work_is_capped(cohort):
    crowd = [replace(session, person=f"{session.person}-{copy}") for copy in range(20) for session in cohort]
    scorer = Watched()
    calibrate(scorer, crowd, fmr=0.05)
    assert 100 < len(scorer.seen) <= 480
    assert not any(scorer.seen)


def test_scoring_probes_at_once_gives_what_scoring_each_does(cohort, monkeypatch):
    at_once = trials.run_trials(DEFAULT.scorer, cohort[:8], [10]).strangers[10]
    monkeypatch.setattr(trials, "_POOLING", ())
    each = trials.run_trials(DEFAULT.scorer, cohort[:8], [10]).strangers[10]
    np.testing.assert_allclose(np.sort(at_once), np.sort(each), atol=1e-9)

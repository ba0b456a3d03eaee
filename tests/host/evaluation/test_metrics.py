import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import norm
from sklearn.metrics import cohen_kappa_score, det_curve, roc_curve, top_k_accuracy_score

from mindlatch.evaluation._score_matrix import Probe, Reference, ScoreMatrix
from mindlatch.evaluation.identification import rank_people
from mindlatch.evaluation.metrics import equal_error, error_curve, interval, resampled_equal_errors
from mindlatch.evaluation.summary import summarise, usability_score

NAN = float("nan")


def labelled(genuine, impostor):
    return np.r_[np.ones(len(genuine)), np.zeros(len(impostor))], np.r_[genuine, impostor]


def matrix_of(scores, wearers, *, threshold=0.5, prefix=""):
    """One template for each row's person, and one probe from another session for each column."""
    return ScoreMatrix(
        fold="1",
        references=tuple(
            Reference(person=f"{prefix}{row}", session="a", tried_by=frozenset("b"), threshold=threshold)
            for row in range(len(scores))
        ),
        probes=tuple(
            Probe(person=f"{prefix}{wearer}", session="b", path="", start_s=column)
            for column, wearer in enumerate(wearers)
        ),
        scores=np.array(scores, dtype=float),
    )


def noisy_matrix(random, *, people=12, probes=10, spread=0.0, prefix=""):
    """Genuine scores lie 1.5 above the impostors', give or take `spread` for each person."""
    wearers = np.repeat(range(people), probes)
    scores = random.standard_normal((people, len(wearers)))
    scores[wearers, range(len(wearers))] += (1.5 + spread * random.standard_normal(people))[wearers]
    return matrix_of(scores, wearers, prefix=prefix), wearers


tied_scores = st.lists(st.integers(-5, 5).map(float) | st.just(NAN), min_size=1, max_size=30).map(np.array)


@given(tied_scores, tied_scores)
def test_equal_error_is_where_scikit_learns_roc_crosses_the_diagonal(genuine, impostor):
    truth, scores = labelled(genuine, impostor)
    fmr, tmr, _ = roc_curve(truth, np.nan_to_num(scores, nan=-99), drop_intermediate=False)
    steps = np.arange(len(fmr))
    place = brentq(lambda place: np.interp(place, steps, fmr + tmr - 1), 0, steps[-1])
    assert equal_error(genuine, impostor)[0] == pytest.approx(np.interp(place, steps, fmr), abs=1e-9)


def test_error_curve_holds_scikit_learns_det_curve():
    random = np.random.default_rng(0)
    genuine, impostor = random.normal(1, 1, 200), random.normal(0, 1, 900)
    fmr, fnmr, thresholds = det_curve(*labelled(genuine, impostor))
    ours = error_curve(genuine, impostor)
    places = np.searchsorted(ours[0], thresholds)
    np.testing.assert_allclose([ours[1][places], ours[2][places]], [fmr, fnmr], atol=1e-12)


def test_equal_error_of_two_normals_is_the_textbook_value():
    random = np.random.default_rng(1)
    rate, threshold = equal_error(random.normal(2, 1, 50_000), random.normal(0, 1, 50_000))
    assert rate == pytest.approx(norm.cdf(-1), abs=0.005)
    assert threshold == pytest.approx(1, abs=0.02)


def test_a_refusal_is_a_rejection_and_is_not_dropped():
    impostor = np.linspace(0, 0.5, 100)
    assert equal_error(np.ones(4), impostor)[0] == 0
    assert equal_error(np.array([1, 1, 1, NAN]), impostor)[0] == pytest.approx(0.25)


def test_the_interval_widens_when_people_differ_though_the_trials_are_as_many():
    def width(spread):
        matrix, _ = noisy_matrix(np.random.default_rng(2), probes=100, spread=spread)
        return np.ptp(interval(resampled_equal_errors([matrix])))

    assert width(1.5) > 3 * width(0)


def test_the_interval_mostly_holds_the_populations_true_rate():
    random = np.random.default_rng(3)
    true_rate = norm.cdf(-1.5 / (1 + np.hypot(1, 0.8)))
    intervals = [
        interval(resampled_equal_errors([noisy_matrix(random, people=20, spread=0.8)[0]])) for _ in range(25)
    ]
    assert sum(low <= true_rate <= high for low, high in intervals) >= 22
    assert np.mean(np.ptp(intervals, axis=1)) < 0.2


def test_ranks_and_kappa_are_scikit_learns():
    matrix, wearers = noisy_matrix(np.random.default_rng(4))
    ranking = rank_people([matrix])
    for rank in (1, 2, 5):
        assert ranking.cmc[rank - 1] == pytest.approx(top_k_accuracy_score(wearers, matrix.scores.T, k=rank))
    assert ranking.kappa == pytest.approx(cohen_kappa_score(wearers, matrix.scores.argmax(axis=0)))


def test_guessing_within_small_folds_earns_no_kappa():
    random, wearers = np.random.default_rng(5), np.repeat([0, 1], 200)
    ranking = rank_people([matrix_of(random.random((2, 400)), wearers, prefix=fold) for fold in "xyz"])
    assert ranking.cmc[0] == pytest.approx(0.5, abs=0.05)
    assert ranking.kappa == pytest.approx(0, abs=0.1)


def test_a_tie_or_a_refusal_is_not_rank_one():
    assert rank_people([matrix_of([[1, NAN, 2], [1, NAN, 0]], [0, 0, 0])]).cmc == pytest.approx(
        (1 / 3, 2 / 3)
    )


def test_rates_at_the_threshold_worked_by_hand():
    matrix = matrix_of([[0.9, 0.2, 0.5, 0.1], [0.1, 0.3, 0.8, NAN]], [0, 0, 1, 1])
    summary = summarise([matrix], [], electrodes=1, probe_seconds=10)
    assert (summary.fmr, summary.fnmr, summary.hter) == (0.25, 0.5, 0.375)
    rates = [(each.person, each.fnmr, each.fmr, each.fmr_as_impostor) for each in summary.per_person]
    assert rates == [("0", 0.5, 0.5, 0), ("1", 0.5, 0, 0.5)]


def test_usability_gives_a_row_of_the_thesis_table():
    score = usability_score(people=20, rank1=0.9418, enrolment_seconds=20, electrodes=61, probe_seconds=20)
    assert score == pytest.approx(1.52, abs=0.005)

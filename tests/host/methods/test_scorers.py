import copy

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LinearRegression
from sklearn.metrics import roc_auc_score
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from mindlatch.engines import matcher
from mindlatch.engines.reference import score_rows
from mindlatch.engines.reference_stages import apply
from mindlatch.methods import catalog
from mindlatch.methods.cohorts import all_rows, segment_means
from mindlatch.methods.cosine import NearestCosine
from mindlatch.methods.gmm import Gmm
from mindlatch.methods.itr import Itr, densest, most_distinct
from mindlatch.methods.linear import Lda, Mmse
from mindlatch.methods.recipes import load_recipe
from mindlatch.recognition._plain_data import fingerprint
from mindlatch.store.codec import decode, encode
from mindlatch_export.stages import Cosine, Distance, FencedCosine, FencedDistance, NearestValues, SoftMean
from support.recipes import fitted, graph_of, plain_montage, session_of, signal

EXTRACTOR = load_recipe("wavelet-dct+lda").extractor(plain_montage(2))
COHORT = [session_of(EXTRACTOR, person) for person in range(100, 110)]
OWN = [session_of(EXTRACTOR, 1)]
PROBES = [session_of(EXTRACTOR, person, seconds=10).rows() for person in range(1, 9)]
MEANS = np.array([rows.mean(axis=0) for rows in PROBES])


def scores(scorer):
    steps = scorer.fit(COHORT).enrol(OWN)
    return np.array([score_rows(steps, rows) for rows in PROBES])


def assert_in_proportion(found, expected):
    assert np.corrcoef(found, expected)[0, 1] == pytest.approx(1, abs=1e-9)


def test_cosine_is_scipys_after_min_max_scaling():
    scaled = MinMaxScaler().fit(segment_means(COHORT)).transform
    distances = cdist(scaled(MEANS), scaled(segment_means(OWN)), "cosine")
    np.testing.assert_allclose(scores(NearestCosine(centred=False)), 1 - distances.min(axis=1))


def test_lda_ranks_as_scikit_learn_does_in_deviations_of_the_cohort():
    others, own = segment_means(COHORT), segment_means(OWN)
    scaled = StandardScaler().fit(others).transform
    classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1)
    classifier.fit(scaled(np.vstack([others, own])), [0] * len(others) + [1] * len(own))
    of_cohort = classifier.decision_function(scaled(others))
    expected = (classifier.decision_function(scaled(MEANS)) - of_cohort.mean()) / of_cohort.std()
    np.testing.assert_allclose(scores(Lda()), expected)


def test_lda_leaves_a_persons_own_rows_out_of_the_cohort():
    background = Lda().fit(COHORT).background
    np.testing.assert_allclose(background.without("100"), apply(background.scale, segment_means(COHORT[1:])))
    assert len(background.without("somebody else")) == len(segment_means(COHORT))


def test_mmse_equals_least_squares_refitted_with_the_new_person():
    people = [session.rows() for session in (*COHORT, *OWN)]
    sizes = [len(rows) for rows in people]
    is_own = np.repeat([0] * len(COHORT) + [1], sizes)
    refitted = LinearRegression().fit(np.vstack(people), is_own, np.repeat(np.divide(1, sizes), sizes))
    assert_in_proportion(scores(Mmse(cutoff=1e-12)), [refitted.predict(rows).mean() for rows in PROBES])


def test_gmm_is_scikit_learns_likelihood_ratio_after_map_adaptation():
    scaled = StandardScaler().fit(all_rows(COHORT)).transform
    background = GaussianMixture(8, covariance_type="diag", reg_covar=1 / 32, random_state=0)
    background.fit(scaled(all_rows(COHORT)))
    own = scaled(all_rows(OWN))
    shares = background.predict_proba(own)
    counts = shares.sum(axis=0)[:, None] + 1e-300
    trust = counts / (counts + 16)
    person = copy.copy(background)
    person.means_ = trust * (shares.T @ own) / counts + (1 - trust) * background.means_
    expected = [person.score(scaled(rows)) - background.score(scaled(rows)) for rows in PROBES]
    np.testing.assert_allclose(scores(Gmm()), expected, atol=1e-6)


THESIS_CLASSES = np.array(
    [[[6, 5], [9, 6], [2, 7]], [[12, 17], [13, 14], [15, 19]], [[22, 21], [25, 25], [24, 27]]]
)
THESIS_QUERY = np.array([[6, 5], [7, 8]])


@pytest.mark.parametrize(
    ("place", "template", "distance"),
    [
        (0, [[2, 5], [6, 6]], (0 + 0) / 2),
        # Sums of |a - b| to the other classes: 54, 54, 54 in the first column, 54, 54, 54 in the second.
        (1, [[12, 14], [13, 17]], (5 + 6) / 2),
        (2, [[24, 25], [25, 27]], (17 + 17) / 2),
    ],
)
def test_itr_on_the_example_of_the_thesis_with_absolute_differences(place, template, distance):
    others = np.delete(THESIS_CLASSES, place, axis=0).reshape(-1, 2)
    references = most_distinct(THESIS_CLASSES[place], others, 2)
    assert references.tolist() == template
    assert score_rows([NearestValues(references=references, count=1)], THESIS_QUERY) == -distance


def test_itr_averages_the_closest_pairs():
    step = NearestValues(references=np.array([[0.0], [1.0], [5.0], [9.0]]), count=4)
    assert score_rows([step], np.array([[0.25], [5.5]])) == -(0.25 + 0.5 + 0.75 + 3.5) / 4


def test_itrs_density_step_drops_the_sparse_part():
    columns = np.transpose([[0, 1, 2, 3, 10, 90], [-70, 0, 5, 6, 7, 8]])
    assert densest(columns, 3, 2).T.tolist() == [[0, 1, 2, 3], [5, 6, 7, 8]]
    plain, dense = (scorer.fit(COHORT).enrol(OWN)[1] for scorer in (Itr(), Itr(clusters=4, dense_clusters=2)))
    assert np.ptp(dense.references, axis=0).sum() < np.ptp(plain.references, axis=0).sum()


@pytest.mark.parametrize(("step", "metric", "top"), [(Cosine, "cosine", 1), (Distance, "euclidean", 0)])
def test_the_nearest_reference_counts(step, metric, top):
    found = apply(step(references=MEANS[:3]), MEANS[3:])
    np.testing.assert_allclose(found[:, 0], top - cdist(MEANS[3:], MEANS[:3], metric).min(axis=1))


def test_the_soft_mean_of_log_powers_averages_amplitudes():
    assert apply(SoftMean(), np.log([[1.0], [25.0]])).item() == pytest.approx(np.log(3**2))


def test_a_fence_costs_only_what_lies_beyond_it():
    step = FencedCosine(references=np.array([[1.0, 0]]), limits=np.array([1.0, 2]))
    assert apply(step, np.array([[3.0, 4, 1, -9], [3, 4, 1.1, 2.5]]))[:, 0] == pytest.approx([0.6, 0.1])


def test_a_distance_counts_in_the_radii_of_its_reference():
    step = FencedDistance(
        references=np.array([[0.0, 0], [6, 0]]), radii=np.array([1.0, 4]), limits=np.ones(1)
    )
    assert apply(step, np.array([[2.0, 0, 1], [0, 0.5, 3]]))[:, 0] == pytest.approx([-1, -2.5])


@pytest.mark.parametrize("scorer", catalog.SCORERS)
def test_one_threshold_tells_simulated_owners_from_strangers(scorer):
    people = range(1, 7)
    # Enrolments of very different lengths must still give scores on one scale.
    graphs = [graph_of(f"wavelet-dct+{scorer}", person=each, seconds=(20, 90)[each % 2]) for each in people]
    score = matcher("numpy", graphs)
    found = np.array([score(signal(person, session=1)) for person in people])
    assert roc_auc_score(np.eye(6).ravel(), found.ravel()) > 0.9


@pytest.mark.parametrize("scorer", catalog.SCORERS)
def test_a_stored_scorer_enrols_the_same_from_the_least_signal(scorer):
    extractor, before = fitted(f"wavelet-dct+{scorer}")
    after = decode(encode(before), type(before), scorer)
    sessions = [session_of(extractor, 1, seconds=10)]
    steps = decode(encode(after.enrol(sessions)), tuple, scorer)
    assert fingerprint(steps) == fingerprint(before.enrol(sessions))
    assert score_rows(steps, PROBES[0]) == pytest.approx(score_rows(before.trial(sessions), PROBES[0]))

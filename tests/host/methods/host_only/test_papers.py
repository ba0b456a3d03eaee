"""The host's own methods, on signals whose answer is known or against an independent library."""

import math
import sys
from dataclasses import replace

import numpy as np
import pytest
import pywt
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.neighbors import NearestNeighbors
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from mindlatch.engines.reference import Windows
from mindlatch.engines.reference_stages import apply, denoise, select
from mindlatch.errors import InputError
from mindlatch.methods.base import Session
from mindlatch.methods.conversion import to_onnx
from mindlatch.methods.host_only.classifiers import SvmScorer
from mindlatch.methods.host_only.denoisers import Hybrid, Mspca, Shrinkage, minimax_threshold, principal_part
from mindlatch.methods.host_only.features import Rms, WaveletStatsFeature
from mindlatch.methods.host_only.hilbert_huang import HhtFeature, split_bands
from mindlatch.methods.host_only.neighbours import Fusion, FusionScorer, Knn
from mindlatch.methods.host_only.selection import Entropy, sample_entropy
from mindlatch.methods.recipes import load_recipe
from mindlatch_export.stages import Classifier
from support.recipes import measured, plain_montage, tone


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def error(found, clean):
    return np.sqrt(np.mean((found - clean) ** 2))


def test_rms_of_a_tone():
    assert measured(Rms(), tone(10)) == pytest.approx([20 / math.sqrt(2)])


def test_wavelet_statistics():
    window = noise(256)
    expected = [
        [
            stats.tstd(band, ddof=0),
            max(band),
            min(band),
            stats.tmean(band),
            max(band) - min(band),
            stats.entropy(band**2),
        ]
        for band in pywt.wavedec(window, "db4", level=4)
    ]
    np.testing.assert_allclose(measured(*WaveletStatsFeature().measures(1), window)[0], np.ravel(expected))


def test_the_four_bands_add_up_to_the_signal():
    trace = noise(1153)
    np.testing.assert_allclose(sum(split_bands(trace, 4)), trace, atol=1e-9)
    assert np.argmax([band.std() for band in split_bands(tone(40), 4)]) == 2


def test_hht_finds_two_tones():
    trace = tone(5, seconds=8, amplitude=10) + tone(0.75, seconds=8, amplitude=30)
    (stage,) = HhtFeature(bands=1, modes=2, trials=1, noise=0).measures(1)
    log_amplitudes, frequencies = measured(stage, trace).reshape(2, 2)
    assert np.exp(log_amplitudes) == pytest.approx([10, 30], rel=0.1)
    assert frequencies == pytest.approx([5, 0.75], rel=0.1)


def test_hht_is_seeded():
    first, again, other = (
        measured(*HhtFeature(seed=seed, bands=1).measures(1), noise(256)) for seed in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "PyEMD", None)
    with pytest.raises(InputError, match=r"pip install 'mindlatch\[papers\]'"):
        measured(*HhtFeature().measures(1), noise(256))


def test_the_minimax_threshold_is_near_donoho_and_johnstones():
    assert [minimax_threshold(count) for count in (256, 1024)] == pytest.approx([1.860, 2.232], abs=0.02)


@pytest.mark.parametrize("per_level", [True, False])
def test_shrinkage_removes_white_noise_and_keeps_a_spike(per_level):
    clean = tone(0.5, seconds=27.01)[None]
    clean[0, 1000] += 80
    found = denoise(Shrinkage(per_level=per_level), clean + 3 * noise(*clean.shape))
    assert error(found, clean) < 0.7 * 3
    assert found[0, 1000] == pytest.approx(clean[0, 1000], abs=12)


def test_the_principal_part_is_scikit_learns():
    mixed = noise(5, 2) @ noise(2, 400, seed=1) * 10 + noise(5, 400, seed=2)
    pca = PCA(2).fit(mixed.T)
    np.testing.assert_allclose(
        principal_part(mixed, "heuristic").T, pca.inverse_transform(pca.transform(mixed.T))
    )


def test_mspca_removes_what_the_channels_do_not_share():
    clean = np.outer([1, 0.8, -1.1, 0.9], 10 * noise(1152, seed=1))
    noisy = clean + 2 * noise(4, 1152)
    assert error(denoise(Mspca(), noisy), clean) == pytest.approx(2 / math.sqrt(4), rel=0.15)
    np.testing.assert_allclose(denoise(Mspca(), noisy[:1]), noisy[:1], atol=1e-8)


def test_the_hybrid_beats_each_of_its_halves():
    clean = np.outer([1, 0.8, -1.1, 0.9], tone(0.5, seconds=9))
    noisy = clean + 3 * noise(4, 1152)
    hybrid, *halves = (error(denoise(stage, noisy), clean) for stage in (Hybrid(), Shrinkage(), Mspca()))
    assert hybrid < min(halves)


@pytest.mark.parametrize("tolerance", [0.2, 1.0])
def test_sample_entropy_of_white_noise_and_of_a_cycle(tolerance):
    assert sample_entropy(noise(2000), 2, tolerance) == pytest.approx(
        -math.log(math.erf(tolerance / 2)), rel=0.03
    )
    assert sample_entropy(np.tile([0.0, 5, 10], 50), 2, tolerance) == 0


def test_selection_skips_the_highest_entropies_and_keeps_the_next():
    assert select(Entropy(skip=0.2, keep=0.3), np.array([3.0, 9, 1, 7, 5, 8, 2, 6, 4, 0])).tolist() == [
        3,
        4,
        7,
    ]
    assert select(Entropy(), np.array([1.0])).tolist() == [0]


def test_knn_is_scikit_learns():
    references, rows = noise(20, 4), noise(5, 4, seed=1)
    distances, _ = NearestNeighbors(n_neighbors=3).fit(references).kneighbors(rows)
    np.testing.assert_allclose(
        apply(Knn(references=references, neighbours=3), rows)[:, 0], -distances.mean(axis=1) / 2
    )


def test_fusion_follows_bayes_rule():
    own, others = np.array([[0.0], [1], [9]]), np.array([[2.0], [7], [8]])
    step = Fusion(weights=np.array([1.0]), bias=0.0, own=own, others=others, neighbours=3)
    linear, vote = 0.8, (2 + 0.5) / (3 + 1)
    fused = linear * vote / (linear * vote + (1 - linear) * (1 - vote))
    log_odds = apply(step, np.array([[math.log(linear / (1 - linear)), 0.5]])).item()
    assert 1 / (1 + math.exp(-log_odds)) == pytest.approx(fused)


def session(person, rows, recipe="rms+svm"):
    """A session in which every probe's mean is near one of `rows`."""
    extractor, calm = load_recipe(recipe).extractor(plain_montage(1)), np.zeros(8)
    parts = (
        Windows(features=np.tile(row, (8, 1)), peaks_uv=calm, starts_s=calm, ratings=calm) for row in rows
    )
    return Session(person=str(person), name="0", extractor=extractor, recordings=tuple(parts))


@pytest.mark.parametrize(("recipe", "columns"), [("hht+fusion", 3), ("rms+fusion", 6)])
def test_fusion_splits_hht_into_amplitudes_and_frequencies(recipe, columns):
    own, *cohort = (session(person, noise(9, 6, seed=person), recipe) for person in range(4))
    step = FusionScorer().fit(cohort).enrol([own])[-1]
    assert len(step.weights) == step.own.shape[1] == columns


@pytest.mark.parametrize("kernel", ["linear", "rbf", "poly", "sigmoid"])
def test_the_stored_svm_scores_as_scikit_learn_does(kernel):
    rows = noise(60, 3)
    machine = SVC(kernel=kernel).fit(rows, (rows[:, 0] > 0.5).astype(int))
    found = apply(Classifier(onnx=to_onnx(machine, raw_scores=True, double=False)), rows)
    np.testing.assert_allclose(found[:, 0], machine.decision_function(rows), atol=1e-4)


def test_the_stored_network_scores_as_scikit_learn_does():
    rows = noise(60, 3)
    network = MLPClassifier((4,), "tanh", solver="lbfgs", alpha=1, random_state=0).fit(
        rows, (rows[:, 0] > 0).astype(int)
    )
    found = apply(Classifier(onnx=to_onnx(network, raw_scores=False)), rows)
    np.testing.assert_allclose(found[:, 0], network.predict_proba(rows)[:, 1], atol=1e-6)


def test_the_search_finds_the_kernel_that_separates_rings():
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, (3, 40))
    rings = [
        session(ring, (1 + 3 * ring) * np.c_[np.cos(turn), np.sin(turn)]) for ring, turn in enumerate(angles)
    ]
    assert replace(SvmScorer(), kernels=("linear", "rbf")).fit(rings).kernel == "rbf"

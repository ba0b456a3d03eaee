import tomllib

import numpy as np
import pytest
from scipy.signal import lfilter

from mindlatch.engines.reference import extract
from mindlatch.methods.base import Session, extract_recording
from mindlatch.methods.montages import named_montage
from mindlatch.methods.recipes import load_recipe
from mindlatch.simulation import simulate
from mindlatch.studies import complexity
from mindlatch.studies._gallery import blocks, halves
from mindlatch.studies.enrolment import harms_of
from mindlatch.studies.montages import bipolar_pairs
from mindlatch.studies.segments import as_toml
from mindlatch.studies.stability import between_and_within, own_stability


def test_katz_dimension_of_a_line_and_of_a_curve_worked_by_hand():
    # The second has 4 steps, a length of 6 and a diameter of 3.
    curves = np.array([[0, 1, 2, 3, 4], [0, 2, 1, 3, 2]])
    np.testing.assert_allclose(complexity.katz_dimension(curves), [1, np.log(4) / np.log(4 * 3 / 6)])
    np.testing.assert_allclose(complexity.katz_dimension(1e6 * curves), complexity.katz_dimension(curves))


def test_a_longer_segment_shows_a_tone_more_simply_and_noise_less_so():
    noise = np.random.default_rng(0).standard_normal((1, 128 * 60))
    tone = np.sin(2 * np.pi * 10 * np.arange(128 * 60) / 128) + 0.01 * noise
    assert np.diff(complexity.spectrum_dimensions(noise, [64, 512])) > 0
    assert np.diff(complexity.spectrum_dimensions(tone, [64, 512])) < 0


def test_smoothing_finds_the_end_of_growth_past_an_outlier():
    pytest.importorskip("statsmodels")
    seconds = np.linspace(0.25, 4, 61)
    slopes = 2.5 - seconds + 0.05 * np.random.default_rng(1).standard_normal(61)
    slopes[10] = -2
    np.testing.assert_allclose(complexity.smoothed(slopes, seconds), 2.5 - seconds, atol=0.08)
    assert complexity.end_of_growth(seconds, complexity.smoothed(slopes, seconds)) == pytest.approx(
        2.5, abs=0.1
    )
    assert complexity.end_of_growth(seconds, np.ones(61)) == 4


def test_aic_finds_the_order_of_a_known_process_as_statsmodels_does():
    stattools = pytest.importorskip("statsmodels.tsa.stattools")
    poles = 0.9 * np.exp(1j * np.array([0.6, -0.6, 1.7, -1.7]))
    frames = lfilter([1], np.poly(poles).real, np.random.default_rng(2).standard_normal((60, 600)))[:, 100:]
    ours = complexity.akaike(frames, 10)
    assert ours.argmin() + 1 == 4
    theirs = np.mean([500 * np.log(stattools.pacf_burg(frame, 10)[1][1:]) for frame in frames], axis=0)
    np.testing.assert_allclose(ours, theirs + 2 * np.arange(1, 11), atol=2)


def test_stability_is_in_standard_deviations():
    spread = np.array([[-2.0], [2.0]])
    conditions = [spread + mean for mean in (0, 2, 10, 12)]
    assert between_and_within(conditions, [*"aabb"], [*"xyxy"]) == pytest.approx((5, 1))
    assert np.isnan(between_and_within(conditions[::2], [*"ab"], [*"xx"])).all()
    assert own_stability(np.array([[0.0], [2.0]]), [spread + 11], np.array([[0.25]])) == pytest.approx(5 - 1)


def test_a_recording_that_passes_for_someone_else_harms_the_population():
    random = np.random.default_rng(3)
    *population, distinct = (10 * mean + random.standard_normal((900, 6)) for mean in np.eye(6))
    lookalike = 10 * np.eye(6)[0] + random.standard_normal((900, 6))
    # Two of six people are then right half of the time.
    assert harms_of([distinct, lookalike], population) == pytest.approx([0, 1 / 6], abs=0.04)


def test_bipolar_pairs_follow_the_usual_chains():
    pytest.importorskip("mne")
    cap = ("Fp2", "F4", "F8", "C3", "Cz", "C4", "T4", "P3", "P4", "O1", "O2")
    assert bipolar_pairs(["Fp2", "F8", "O2", "P4"], cap, 1) == ("Fp2-F4", "F8-T4", "O2-P4", "P4-C4")
    assert bipolar_pairs(["C3", "Cz", "O1", "O2"], cap, 0) == ("C3-Cz", "Cz-C4", "O1-O2")


@pytest.fixture
def recorded():
    recording = simulate(1, seconds=35, rate_hz=128)
    extractor = load_recipe("psd-bands+gmm").extractor(named_montage(["Fp1"], ["Fp1"]))
    windows = extract_recording(extractor, recording)
    return recording, Session(person="", name="", extractor=extractor, recordings=(windows,))


def test_a_quick_block_is_the_probe_of_a_cold_start(recorded):
    recording, session = recorded
    quick = blocks(session, 10)
    assert len(quick) == 3
    for place, rows in enumerate(quick):
        cold = extract(session.extractor, recording.microvolts[:, 1280 * place : 1280 * (place + 1)], 128)
        np.testing.assert_allclose(rows, cold.kept(session.extractor), atol=0.01)


def test_halves_share_no_sample(recorded):
    first, second = (half.recordings[0].starts_s for half in halves(recorded[1]))
    assert first[-1] + 3 == second[0] == 17


def test_settings_come_back_from_their_toml():
    settings = {
        "psd-ar": {"alpha_hz": [8, 12.5], "order": 6},
        "recipe": "psd-ar+lda",
        "windows": {"seconds": 4.0},
    }
    assert tomllib.loads(as_toml(settings)) == settings

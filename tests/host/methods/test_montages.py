import sys
from dataclasses import replace

import numpy as np
import pytest

from mindlatch.errors import InputError
from mindlatch.methods import head_model
from mindlatch.methods.montages import named_montage
from mindlatch.recognition.enrolment import enrol
from mindlatch.recognition.training import train
from mindlatch.recognition.verification import verify
from mindlatch.simulation import simulate, write_cohort

CAP = (
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T3", "C3", "Cz",
    "C4", "T4", "T5", "P3", "Pz", "P4", "T6", "O1", "O2",
)  # fmt: skip


def weights(reference):
    montage = named_montage([f"{site}-{reference}" for site in CAP], CAP)
    assert montage.inputs == CAP
    return montage.weights


def test_a_bipolar_pair_takes_its_two_electrodes_alone():
    montage = named_montage(["p3-PZ", "Pz"], CAP)
    assert len(montage.inputs) == 2
    np.testing.assert_array_equal(montage.weights, [[1, -1], [0, 1]])


def test_the_boards_code_scores_a_bipolar_pair_as_numpy_does(tmp_path):
    options = {"seconds": 20, "rate_hz": 256, "channels": ("TP9", "TP10")}
    model = train(write_cohort(tmp_path, people=range(6), **options), channels=["TP9-TP10"])
    template, probe = enrol("ada", simulate(7, **options), model=model), simulate(7, session=1, **options)
    shared = 3 * simulate(8, **options).microvolts[0]
    noisy = replace(probe, microvolts=probe.microvolts + shared)
    assert verify(template, noisy, engine="fixed").score == pytest.approx(
        verify(template, probe).score, abs=0.01
    )


def test_a_recorded_name_with_a_hyphen_is_no_pair():
    recorded = ["Fp1-A1", "Fp2-A1", "Fp1", "A1"]
    assert named_montage(["Fp1-A1"], recorded).inputs == ("Fp1-A1",)
    assert named_montage(["Fp1-A1-Fp2-A1"], recorded).inputs == ("Fp1-A1", "Fp2-A1")


def test_the_average_leaves_out_what_is_not_on_the_head():
    montage = named_montage(["TP9-avg"], ["TP9", "AF7", "AF8", "TP10", "Right AUX"])
    np.testing.assert_allclose(montage.weights, [[0.75, -0.25, -0.25, -0.25]])


@pytest.mark.parametrize("reference", ["avg", "lap", "rest"])
def test_the_reference_of_the_recording_drops_out(reference):
    pytest.importorskip("mne")
    np.testing.assert_allclose(weights(reference) @ np.ones(len(CAP)), 0, atol=1e-6)


def test_the_laplacian_is_a_site_less_its_neighbours():
    pytest.importorskip("mne")
    row = dict(zip(CAP, weights("lap")[CAP.index("Cz")], strict=True))
    assert row["Cz"] == 1
    assert all(row[near] < -0.1 for near in ("C3", "C4", "Fz", "Pz"))


def test_rest_comes_nearer_than_the_average_to_the_potential_against_infinity():
    pytest.importorskip("mne")
    places = head_model.directions(CAP)
    # A dipole at the centre of a sphere gives a potential that goes as the cosine.
    potential = places @ [0.2, 0.1, 1]
    recorded = potential - potential[CAP.index("Cz")]
    errors = {each: np.abs(weights(each) @ recorded - potential).max() for each in ("rest", "avg")}
    assert errors["rest"] < errors["avg"] / 2


def test_without_mne_the_install_command_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(InputError, match=r"pip install 'mindlatch\[papers\]'"):
        named_montage(["Cz-lap"], CAP[:11])


@pytest.mark.parametrize(
    ("channels", "recorded", "message"),
    [
        (["P3-P3"], CAP, "always zero"),
        (["P3", "p3"], CAP, "each once"),
        ([], CAP, "one or more"),
        (["Fp1-avg"], ["Fp1"], "several scalp electrodes"),
        (["Fp1-lap"], ["Fp1", "Fp2"], "needs 4 electrodes"),
        (["Ch1-rest"], ["Ch1", "Ch2", "Ch3", "Ch4"], "10-05 sites"),
    ],
)
def test_a_montage_that_cannot_be_made_says_why(channels, recorded, message):
    pytest.importorskip("mne")
    with pytest.raises(InputError, match=message):
        named_montage(channels, recorded)

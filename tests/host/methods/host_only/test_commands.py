import pytest

from mindlatch.recordings import write_recording
from mindlatch.simulation import simulate, write_cohort

CHANNELS = ("Fp1", "Fp2")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    write_cohort(
        folder / "cohort", people=range(100, 108), sessions=1, seconds=20, rate_hz=128, channels=CHANNELS
    )
    write_recording(simulate(1, seconds=20, rate_hz=128, channels=CHANNELS), folder / "ada.edf")
    (folder / "quick.toml").write_text('recipe = "hht+fusion"\n[hht]\nbands = 1\ntrials = 1\nsifts = 2\n')
    return folder


@pytest.mark.parametrize(
    ("recipe", "host_only"),
    [
        ("hybrid+entropy+wavelet-stats+rms+knn", "hybrid"),
        ("quick.toml", "hht"),
        ("wavelet-dct+svm", None),
        ("wavelet-dct+mlp", None),
    ],
)
def test_a_recipe_goes_through_the_store_and_exports_or_says_why_not(
    cli, folder, monkeypatch, recipe, host_only
):
    monkeypatch.chdir(folder)
    assert cli("train", "cohort", "--channels", "Fp1,Fp2", "--recipe", recipe, "--name", "m").code == 0
    assert cli("enrol", "ada", "ada.edf", "--model", "m").code == 0
    own, other = (
        cli("verify", "ada", file, "--json").json for file in ("ada.edf", "cohort/simulated-100-0.edf")
    )
    assert own["score"] > other["score"]

    exported = cli("export", "ada", "--onnx", "ada.onnx")
    if host_only:
        assert (exported.code, f"stage {host_only} " in exported.error) == (2, True)
    else:
        assert exported.code == 0
        by_onnx = cli("verify", "ada", "ada.edf", "--engine", "onnx", "--json").json
        assert by_onnx["score"] == pytest.approx(own["score"], rel=0.01)

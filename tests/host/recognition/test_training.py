from dataclasses import replace

import numpy as np
import pytest

from mindlatch.datasets import load_dataset
from mindlatch.errors import InputError, SignalError
from mindlatch.recognition._plain_data import fingerprint
from mindlatch.recognition.calibration import PROBE_LENGTHS
from mindlatch.recognition.enrolment import enrol
from mindlatch.recognition.model import Source
from mindlatch.recognition.training import train, train_alone
from mindlatch.recognition.verification import verify
from mindlatch.recordings import write_recording
from mindlatch.simulation import simulate, write_cohort


@pytest.fixture
def folder(tmp_path):
    return write_cohort(tmp_path / "cohort", people=range(5), seconds=20, rate_hz=256)


def rewrite(folder, recording):
    (folder / "simulated-0-0.edf").unlink()
    write_recording(recording, folder / "simulated-0-0.edf")


@pytest.mark.parametrize("fmr", [0, -0.1, 0.6, 5, float("nan")])
def test_a_bad_fmr_is_refused_before_anything_is_read(fmr):
    with pytest.raises(InputError, match=r"such as 0\.05"):
        train("nowhere", channels=["Fp1"], fmr=fmr)


def test_three_people_are_too_few(folder):
    dataset = load_dataset(folder)
    with pytest.raises(InputError, match="from 3 people, and a model needs 4"):
        train(dataset.subset(dataset.entries[:6]), channels=["Fp1"])


def test_a_missing_channel_is_named_with_those_there_are(folder):
    with pytest.raises(InputError, match=r"no channel Cz.*Fp1"):
        train(folder, channels=["Cz"])


def test_no_jobs_are_refused(folder):
    with pytest.raises(InputError, match="`jobs=0`"):
        train(folder, channels=["Fp1"], jobs=0)


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda good: replace(good, microvolts=0 * good.microvolts), "simulated-0-0.edf: flat signal"),
        (lambda good: good.cut(0, 512), "simulated-0-0.edf: its 2 s hold too little"),
        (lambda good: simulate(0, seconds=20, rate_hz=512), "not 1 of them, such as simulated-0-0.edf"),
        (lambda good: simulate(3, seconds=20, rate_hz=256), "simulated-3-0.edf (person 3) hold the same"),
    ],
)
def test_an_odd_file_draws_one_warning_and_a_model(folder, caplog, spoil, warning):
    rewrite(folder, spoil(simulate(0, seconds=20, rate_hz=256)))
    model = train(folder, channels=["Fp1"])
    (message,) = caplog.messages
    assert warning in message
    assert (model.calibration.people, model.source.rate_hz) == (5, 256)


def test_neither_the_manifests_order_nor_jobs_change_the_model(folder):
    dataset, steps = load_dataset(folder), {}
    backwards = train(
        dataset.subset(dataset.entries[::-1]),
        channels=["Fp1"],
        jobs=2,
        progress=lambda step, done, total: steps.update({step: done / total}),
    )
    assert fingerprint(backwards) == fingerprint(train(dataset, channels=["Fp1"]))
    assert steps == {"Reading": 1, "Setting thresholds": 1}


@pytest.mark.parametrize("recipe", ["default", "psd-ar+default", "psd-bands+lda", "wavelet-var+itr"])
def test_the_least_cohort_gives_every_threshold(tmp_path, recipe):
    folder = write_cohort(tmp_path, people=range(4), sessions=1, seconds=10, rate_hz=256)
    calibration = train(folder, channels=["Fp1"], recipe=recipe).calibration
    assert tuple(calibration.thresholds) == PROBE_LENGTHS
    assert np.isfinite(list(calibration.thresholds.values())).all()
    assert calibration.fnmr is None


@pytest.mark.parametrize("count", [2, 6, 12])
def test_any_number_of_channels_tells_people_apart(tmp_path, count):
    shape = {"seconds": 30, "rate_hz": 128, "channels": [f"Ch{number + 1}" for number in range(count)]}
    folder = write_cohort(tmp_path, people=range(100, 105), **shape)
    for model in (train(folder, channels=shape["channels"]), None):
        template = enrol("ada", simulate(1, **shape), model=model)
        assert verify(template, simulate(1, session=1, **shape))
        assert not verify(template, simulate(2, **shape))


def test_alone_a_lower_fmr_and_a_longer_probe_are_stricter(cohort):
    lax, strict = (train_alone(cohort[:1], Source(rate_hz=256), fmr=fmr).calibration for fmr in (0.1, 0.01))
    assert not lax.calibrated
    assert all(strict.thresholds[seconds] > lax.thresholds[seconds] for seconds in PROBE_LENGTHS)
    assert (np.diff(list(lax.thresholds.values())) > 0).all()


def test_alone_there_must_be_some_signal(cohort):
    with pytest.raises(SignalError, match="no usable signal"):
        train_alone([replace(cohort[0], recordings=())], Source(rate_hz=256))


def test_many_channels_are_fitted_in_groups(tmp_path, monkeypatch):
    monkeypatch.setattr("mindlatch.methods.default._MAX_FITTED_CHANNELS", 4)
    shape = {"seconds": 30, "rate_hz": 128, "channels": [f"Ch{number + 1}" for number in range(10)]}
    model = train(write_cohort(tmp_path, people=range(100, 105), **shape), channels=shape["channels"])
    assert model.scorer.axes.shape == (10 * 22, 4 * 22)
    template = enrol("ada", simulate(1, **shape), model=model)
    assert verify(template, simulate(1, session=1, **shape))
    assert not verify(template, simulate(2, **shape))


def test_over_512_channels_are_refused_unless_some_are_chosen(cli, tmp_path):
    names = [f"Ch{number + 1}" for number in range(513)]
    path = tmp_path / "wide.edf"
    noise = np.random.default_rng(0).normal(0, 20, (513, 12 * 128))
    write_recording(replace(simulate(1, rate_hz=128), microvolts=noise, channels=tuple(names)), path)
    (tmp_path / "manifest.csv").write_text("path,person,session\nwide.edf,1,1\n")
    for refused in (
        cli("enrol", "ada", path),
        cli("train", tmp_path, "--channels", ",".join(names), "--name", "m"),
    ):
        assert (refused.code, "512; choose fewer with --channels" in refused.error) == (2, True)
    assert cli("inspect", path).code == cli("enrol", "ada", path, "--channels", "Ch1,Ch513").code == 0

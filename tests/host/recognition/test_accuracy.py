"""The default recipe's promises, on real EEG."""

from dataclasses import replace

import numpy as np
import pytest

from mindlatch.datasets import load_dataset
from mindlatch.engines.reference import score_rows
from mindlatch.evaluation import evaluate
from mindlatch.methods.default import DEFAULT
from mindlatch.recognition.enrolment import enrol
from mindlatch.recognition.training import extract_sessions, fit_model, prepare_extractor, train
from mindlatch.recognition.verification import verify
from mindlatch.recordings import read_recording
from support.junk import junk_signals

CORPORA = {
    "forehead": (["Fp1"], 0.27),
    "behind_ear": (["TP9", "TP10"], 0.20),
    "physionet_rest": (["Fpz"], 0.09),
    "arithmetic": (["P3", "Pz", "P4"], 0.14),
}


@pytest.mark.parametrize("corpus", CORPORA)
def test_error_rates_at_10_s(data, corpus):
    channels, most = CORPORA[corpus]
    summary = evaluate(data / corpus, channels=channels).summary
    assert summary.eer <= most
    assert 0.02 <= summary.fmr <= 0.08


@pytest.mark.parametrize("corpus", CORPORA)
def test_longer_probes_let_in_no_more_strangers(data, corpus):
    dataset = load_dataset(data / corpus)
    extractor, source = prepare_extractor(dataset, DEFAULT, CORPORA[corpus][0])
    sessions, fold_of = extract_sessions(dataset, extractor), {e.person: e.fold for e in dataset.entries}
    matches = {20: [], 30: []} if corpus == "physionet_rest" else {20: [], 30: [], 60: []}
    for fold in "123":
        tested = [session for session in sessions if fold_of[session.person] == fold]
        model = fit_model(DEFAULT, [session for session in sessions if session not in tested], source)
        templates = [(session.person, model.scorer.enrol([session])) for session in tested]
        for seconds, found in matches.items():
            found += [
                score_rows(steps, rows) >= model.calibration.thresholds[seconds]
                for session in tested
                for rows in session.probes(seconds)[:2]
                for person, steps in templates
                if person != session.person
            ]
    assert all(0.02 <= np.mean(found) <= 0.08 for found in matches.values())


@pytest.fixture(scope="module")
def mindwave(data):
    dataset = load_dataset(data / "mindwave")
    return dataset, train(dataset, channels=["Fp1"])


def margins(template, recording, *, every):
    """How far above the threshold the probe that starts at each `every` seconds scores."""
    starts = range(0, recording.samples - 5119, every * 512)
    verdicts = [verify(template, recording.cut(start, start + 5120)) for start in starts]
    return np.array([verdict.score - verdict.threshold for verdict in verdicts])


def test_six_people_are_enough_to_tell_an_owners_file_from_others(mindwave):
    dataset, model = mindwave
    (own,) = (entry for entry in dataset.entries if "20170407_task-restclosed" in entry.name)
    ada = enrol("ada", own.path, model=model)
    assert margins(ada, dataset.read(own), every=1).min() > 0.03
    for entry in dataset.entries:
        if entry.person in ("3", "4"):
            assert margins(ada, dataset.read(entry), every=3).max() < -0.1


@pytest.mark.parametrize("with_model", [True, False])
def test_junk_matches_nobody(data, mindwave, with_model):
    dataset, model = mindwave
    off_head = read_recording(data / "files" / "thinkgear_not_worn.bin")
    signals = [off_head, *junk_signals(["Fp1"], rate_hz=512).values()]
    for entry in {entry.person: entry for entry in dataset.entries}.values():
        template = enrol("ada", entry.path, model=model if with_model else None)
        assert [signal.source for signal in signals if verify(template, signal)] == []


def test_an_off_head_signal_with_no_contact_reports_does_no_better_than_a_stranger(data, mindwave):
    """A loose electrode's drift falls with frequency as EEG does, so no fence keeps all of it out."""
    dataset, model = mindwave
    off_head = replace(read_recording(data / "files" / "thinkgear_not_worn.bin"), contact=None)
    templates = [enrol("ada", entry.path, model=model) for entry in dataset.entries]
    assert np.mean([margins(template, off_head, every=5) >= 0 for template in templates]) <= 0.05


@pytest.mark.parametrize(
    "name",
    [
        "eegid_mindwave.csv",
        "muselsl.csv",
        "openbci_2017.txt",
        "openbci_v6.txt",
        "openearable.csv",
        "physionet_S001R02.edf",
        "unicorn.xdf",
    ],
)
def test_with_no_model_a_file_matches_its_own_enrolment(data, name):
    recording = read_recording(data / "files" / name)
    template = enrol("ada", recording)
    assert verify(template, recording)
    assert verify(
        template, recording.cut(recording.samples - round(10.5 * recording.rate_hz), recording.samples)
    )


def test_with_no_model_the_person_still_stands_out(data):
    summary = evaluate(data / "physionet_rest", channels=["Fpz"], setup="no-cohort").summary
    assert summary.eer <= 0.10
    assert summary.fmr <= 0.08
    assert summary.fnmr <= 0.35

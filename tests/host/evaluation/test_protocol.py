from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from mindlatch.datasets import load_dataset
from mindlatch.errors import InputError
from mindlatch.evaluation import SETUPS, evaluate
from mindlatch.evaluation.blocks import FirstHalves, whole_blocks
from mindlatch.evaluation.folds import folds_of
from mindlatch.evaluation.setups import Take, plan_rounds
from mindlatch.recognition.enrolment import enrol
from mindlatch.recognition.training import train
from mindlatch.recognition.verification import verify
from mindlatch.recordings import Contact, write_recording


@pytest.mark.parametrize(
    ("corpus", "channel", "genuine", "impostor"),
    [
        ("forehead", "Fp1", 680, 6288),
        ("behind_ear", "TP9", 1462, 56564),
        ("physionet_rest", "Fpz", 654, 46224),
        ("arithmetic", "Pz", 432, 9504),
    ],
)
def test_the_plan_has_the_protocols_trial_counts(data, corpus, channel, genuine, impostor):
    dataset, counts = load_dataset(data / corpus), Counter()
    for round_ in plan_rounds(dataset, folds_of(dataset), SETUPS["protocol"]):
        for file in round_.probes:
            blocks = len(list(whole_blocks(dataset.read(file, [channel]), 10)))
            for enrolment in round_.enrolments:
                if enrolment.person != file.person or file.session in enrolment.tried_by:
                    counts[enrolment.person == file.person] += blocks
    assert (counts[True], counts[False]) == (genuine, impostor)


def test_forehead_is_scored_in_full_and_across_days(data):
    result = evaluate(data / "forehead", channels=["Fp1"], recipe="reflection+mmse")
    assert (result.summary.genuine_trials, result.summary.impostor_trials) == (680, 6288)
    assert result.across_days
    assert result.summary.eer < 0.4


def test_a_trial_is_what_train_enrol_and_verify_give(cohort, evaluation):
    fold = folds_of(cohort)["1"]
    model = train(cohort.subset(each for each in cohort.entries if each.person not in fold), channels=["Fp1"])
    files = {entry.name: entry for entry in cohort.entries}
    template = enrol("1", files["simulated-1-0.edf"].path, model=model)
    trials = [
        each for each in evaluation.trials() if (each.reference.person, each.reference.session) == ("1", "0")
    ]
    assert len(trials) == 15
    for trial in trials:
        recording = cohort.read(files[trial.probe.path])
        verdict = verify(template, recording.cut(round(trial.probe.start_s * 128), recording.samples))
        assert (verdict.score, verdict.threshold) == pytest.approx((trial.score, trial.reference.threshold))
        assert verdict.outcome is trial.outcome


def test_simulated_people_are_told_apart(evaluation):
    summary = evaluation.summary
    assert (summary.people, summary.genuine_trials, summary.impostor_trials) == (9, 54, 216)
    assert summary.eer_interval[0] <= summary.eer <= summary.eer_interval[1]
    assert summary.eer < 0.2


@pytest.mark.parametrize("engine", ["onnx", "fixed"])
def test_another_engine_gives_the_same_trials(cohort, evaluation, engine):
    ours = np.concatenate(evaluate(cohort, channels=["Fp1"], engine=engine).scores())
    reference = np.concatenate(evaluation.scores())
    assert not np.array_equal(ours, reference)
    np.testing.assert_allclose(ours, reference, atol=0.05 * reference.std())


def test_refusals_stay_among_the_trials(cohort, tmp_path):
    flat, loose, *others = cohort.entries[0], cohort.entries[2], cohort.entries[1], *cohort.entries[3:]
    recording = cohort.read(flat)
    write_recording(replace(recording, microvolts=0 * recording.microvolts), tmp_path / "flat.edf")
    contact = np.full(recording.samples, Contact.GOOD, dtype=np.uint8)
    contact[24 * 128 : 25 * 128] = Contact.NONE
    write_recording(replace(cohort.read(loose), contact=contact), tmp_path / "loose.edf")
    spoilt = [replace(flat, path=tmp_path / "flat.edf"), replace(loose, path=tmp_path / "loose.edf")]

    result = evaluate(cohort.subset([*spoilt, *others]), channels=["Fp1"])
    summary = result.summary
    assert (summary.genuine_trials, summary.impostor_trials) == (54, 216)
    assert (summary.refused_probes, summary.refused_enrolments) == (4, 1)
    assert (summary.refusals["flat signal"], summary.refusals["no contact"]) == (3, 1)
    assert np.isnan(result.scores()[0]).sum() == 7
    assert summary.per_person[0].fnmr == 1


def test_made_folds_test_those_who_came_back(cohort):
    once = cohort.subset(each for each in cohort.entries if each.person < "8" or each.session == "0")
    assert folds_of(once) == {"1": ("1", "4", "7"), "2": ("2", "5"), "3": ("3", "6")}


def test_where_few_came_back_the_others_are_impostors(cohort):
    once = cohort.subset(each for each in cohort.entries if each.person == "9" or each.session == "0")
    assert folds_of(once) == {"1": ("3", "6", "9"), "2": ("1", "4", "7"), "3": ("2", "5", "8")}


def test_a_blank_fold_is_cohort_only(cohort):
    given = cohort.subset(replace(each, fold="x" if each.person < "4" else None) for each in cohort.entries)
    (round_,) = plan_rounds(given, folds_of(given), SETUPS["protocol"])
    assert {each.person for each in round_.enrolments} == set("123")
    assert {take.person for take in round_.cohort} == set("456789")


@pytest.mark.parametrize("setup", SETUPS.values(), ids=SETUPS)
def test_no_set_up_fits_or_enrols_on_a_genuine_probe(cohort, setup):
    for round_ in plan_rounds(cohort, folds_of(cohort), setup):
        known = {take.person for take in round_.cohort}
        assert {each.person in known for each in round_.enrolments} == {setup.known_impostors}
        assert not known & {file.person for file in round_.intruders}
        for file in round_.probes:
            whole = Take(file.person, file.session)
            assert whole not in round_.cohort
            for enrolment in round_.enrolments:
                assert not (file.session in enrolment.tried_by and whole in enrolment.takes)


def test_first_halves_end_where_the_probes_begin(cohort):
    entry = cohort.entries[0]
    halves = FirstHalves(name="", entries=(entry,), probe_seconds=10)
    assert halves.read(entry).seconds == 20
    assert [start_s for start_s, _ in whole_blocks(cohort.read(entry), 10, second_half=True)] == [20]


@pytest.mark.parametrize(
    ("setup", "genuine"), [("no-cohort", 54), ("same-session", 18), ("setup-r", 54), ("setup-b", 18)]
)
def test_each_set_up_runs(cohort, setup, genuine):
    result = evaluate(cohort, channels=["Fp1"], setup=setup)
    assert result.summary.genuine_trials == genuine
    assert result.summary.eer < 0.3
    assert np.isfinite(result.summary.intruder_fmr) == setup.startswith("setup-")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda each: each if each.person < "6" else None, "takes 6 people"),
        (lambda each: each if each.session == "0" else None, "setup='same-session'"),
        (lambda each: replace(each, fold=each.session), "the same fold"),
        (lambda each: replace(each, fold="all"), "Fold 'all' leaves 0 people"),
        (lambda each: replace(each, fold=each.person), "nobody has an impostor"),
    ],
)
def test_a_dataset_that_cannot_be_evaluated_says_why(cohort, change, message):
    with pytest.raises(InputError, match=message):
        evaluate(cohort.subset(filter(None, map(change, cohort.entries))), channels=["Fp1"])

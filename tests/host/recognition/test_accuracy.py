"""The default recipe's promises, on real EEG."""

import re
import runpy
from dataclasses import replace
from pathlib import Path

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

ROOT = Path(__file__).parents[3]
BENCHMARK = runpy.run_path(str(ROOT / "benchmarks" / "accuracy.py"))
CORPORA = dict(list(BENCHMARK["CORPORA"].items())[:4])


def figures(cells):
    return [float(figure) for cell in cells for figure in re.findall(r"[0-9]+\.[0-9]", cell.split("(")[0])]


def published(heading, *start):
    """The figures of the row that begins with `start`, in the table that begins with `heading`."""
    manual = (ROOT / "docs" / "research" / "accuracy.md").read_text(encoding="utf-8")
    table = manual[manual.index(f"\n| {heading} |") :].split("\n\n")[0]
    (row,) = (line for line in table.splitlines() if line.startswith(f"| {' | '.join(start)} |"))
    return figures(row.split("|")[len(start) + 1 :])


def as_published(table):
    """The table's rows of figures, once they have proved to be within a point of the manual's."""
    (heading, *_), *rows = table
    for name, *cells in rows:
        found = figures(cells)
        assert found == pytest.approx(published(heading, name)[: len(found)], abs=1), name
    return {name: figures(cells) for name, *cells in rows}


@pytest.mark.parametrize("corpus", CORPORA)
@pytest.mark.parametrize(
    ("setup", "heading"), [("protocol", "Corpus | Channels"), ("no-cohort", "No model on")]
)
def test_error_rates_at_10_s(data, corpus, setup, heading):
    summary = evaluate(data / corpus, channels=CORPORA[corpus], setup=setup).summary
    expected = published(heading, f"`{corpus}`", ",".join(CORPORA[corpus]))[:3]
    assert [100 * summary.eer, 100 * summary.fmr, 100 * summary.fnmr] == pytest.approx(expected, abs=1)


def test_more_days_let_the_owner_in_and_no_more_strangers(data):
    for row in as_published(BENCHMARK["by_days"](data)).values():
        strangers, owners = row[::2], row[1::2]
        assert max(strangers) <= strangers[0] + 5
        assert owners[0] > owners[1] > owners[2]


def test_a_second_session_of_anybody_lets_in_few_more_strangers(data):
    for row in as_published(BENCHMARK["by_addition"](data, ["forehead"])).values():
        assert all(max(own, other) <= one + 5 for one, own, other in np.reshape(row, (-1, 3)))
    for one, own, other in as_published(BENCHMARK["by_addition"](data, CORPORA, ["No model"])).values():
        assert max(own, other) <= one + 5


def test_five_guests_keep_strangers_out_and_cost_the_owner_nothing(data):
    ((fmr, fnmr),) = as_published(BENCHMARK["by_guests"](data, ["forehead"], ["5 guests"])).values()
    assert fmr <= 8
    assert fnmr <= published("No model on", "`forehead`", "Fp1")[2]


def test_the_strangers_rate_varies_between_templates_as_published(data):
    as_published(BENCHMARK["by_template"](data, CORPORA))


@pytest.mark.parametrize("corpus", CORPORA)
def test_longer_probes_let_in_no_more_strangers(data, corpus):
    dataset = load_dataset(data / corpus)
    extractor, source = prepare_extractor(dataset, DEFAULT, CORPORA[corpus])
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


def test_somebody_elses_file_draws_a_warning_and_lets_no_third_person_in(data, caplog):
    dataset = load_dataset(data / "mindwave")
    alone = enrol("ada", dataset.entries[0].path)
    strangers = [dataset.read(entry) for entry in dataset.entries if entry.person not in ("1", "5")]
    for entry in (entry for entry in dataset.entries if entry.person == "5"):
        caplog.clear()
        both = enrol("ada", entry.path, previous=alone)
        assert "unlike" in caplog.text
        assert np.mean([margins(both, stranger, every=10) >= 0 for stranger in strangers]) <= 0.05


@pytest.mark.parametrize("with_model", [True, False])
def test_junk_matches_nobody(data, mindwave, with_model):
    dataset, model = mindwave
    off_head = read_recording(data / "files" / "thinkgear_not_worn.bin")
    signals = [off_head, *junk_signals(["Fp1"], rate_hz=512).values()]
    for entry in {entry.person: entry for entry in dataset.entries}.values():
        template = enrol("ada", entry.path, model=model if with_model else None)
        assert [signal.source for signal in signals if verify(template, signal)] == []


def test_an_off_head_signal_with_no_contact_reports_does_no_better_than_a_stranger(data, mindwave):
    """A loose electrode's drift falls with frequency as EEG does, so no outlier limit keeps all of it out."""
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

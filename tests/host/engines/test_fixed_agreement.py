"""A short run of benchmarks/agreement.py, on real EEG."""

import runpy
from pathlib import Path

import pytest

BENCHMARK = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "agreement.py"))


@pytest.mark.parametrize(
    ("corpus", "recipes"),
    [
        ("forehead", ["default"]),
        ("behind_ear", ["psd-ar+cosine", "psd-ar+itr"]),
        ("quiet", ["wavelet-dct+itr"]),
        ("quiet", ["psd-ar+itr"]),
    ],
)
def test_the_engines_decide_alike(data, corpus, recipes):
    dataset = BENCHMARK["load_corpus"](data, corpus)
    folds = {entry.person: entry.fold for entry in dataset.entries}
    first = min(filter(None, folds.values()))
    tested = [person for person, fold in folds.items() if fold == first][:6]
    cohort = [person for person, fold in folds.items() if fold != first][:8]
    few = dataset.subset([entry for entry in dataset.entries if entry.person in tested + cohort])
    found = list(BENCHMARK["compare"](few, BENCHMARK["CORPORA"][corpus], recipes, templates=12, probes=40))
    assert [each.recipe for each in found] == recipes
    for each in found:
        assert each.trials > 400
        assert each.on_target, each

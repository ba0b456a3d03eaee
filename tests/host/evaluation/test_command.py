import csv
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mindlatch.evaluation.metrics import equal_error
from mindlatch.evaluation.scores_file import as_text

AWKWARD_NAMES = [
    "<script>alert(1)</script>",
    '"><img src=x onerror=y>',
    "=1+1",
    "$\\frac$",
    "a,b",
    "李",
    "-7",
]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, text):
        self.text.append(text)


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def folder(cohort):
    return cohort.entries[0].path.parent


def test_the_scores_file_gives_the_printed_figures(cli, folder, tmp_path):
    result = cli("evaluate", folder, "--channels", "Fp1", "--scores", tmp_path / "s.csv", "--json")
    rows = rows_of(tmp_path / "s.csv")
    assert ",".join(rows[0]) == (
        "bio_ref_subject_id,probe_subject_id,score,bio_ref_session,probe_path,probe_start_s,fold,outcome,"
        "probe_template_id,probe_key"
    )
    assert all(row["probe_template_id"] == row["probe_key"] for row in rows)
    probes = {(row["probe_key"], row["probe_path"], row["probe_start_s"]) for row in rows}
    assert len(probes) == len({probe[0] for probe in probes}) == len({probe[1:] for probe in probes})
    assert {row["probe_start_s"] for row in rows} == {"0", "10", "20"}
    genuine = np.array([row["bio_ref_subject_id"] == row["probe_subject_id"] for row in rows])
    scores = np.array([float(row["score"]) for row in rows])
    matched = np.array([row["outcome"] == "match" for row in rows])
    assert (result.json["genuine_trials"], result.json["impostor_trials"]) == (
        genuine.sum(),
        (~genuine).sum(),
    )
    assert result.json["eer"] == equal_error(scores[genuine], scores[~genuine])[0]
    assert result.json["fmr"] == pytest.approx(matched[~genuine].mean())
    assert result.json["fnmr"] == pytest.approx(1 - matched[genuine].mean())


def test_recipes_and_set_ups_stand_side_by_side(cli, folder, tmp_path):
    result = cli(
        "evaluate", folder, "--channels", "Fp1", "--recipe", "psd-ar+cosine", "--recipe", "reflection+mmse",
        "--setup", "protocol,same-session", "--report", tmp_path / "r.html", "--scores", tmp_path / "s.csv",
    )  # fmt: skip
    page = Page(tmp_path / "r.html")
    for label in ("psd-ar+cosine, protocol", "reflection+mmse, same-session (flattering)"):
        assert label in result.out
        assert label in page.text
    assert "A cohort of 6 people is too small to support an FMR of 5%" in result.out
    assert page.tags.count("svg") == 2 + 4
    assert [len(rows_of(tmp_path / name)) for name in ("s.csv", "s-2.csv", "s-3.csv")] == [270, 90, 270]


def test_names_stay_text_and_the_page_stands_alone(cli, cohort, tmp_path):
    folder = tmp_path / "<b>&"
    folder.mkdir()
    names = dict(zip(cohort.people, AWKWARD_NAMES, strict=False))
    with (folder / "manifest.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [("path", "person", "session")]
            + [
                (each.path, names.get(each.person, each.person), f"@{each.session}")
                for each in cohort.entries
            ]
        )
    report, scores = tmp_path / "r.html", tmp_path / "s.csv"
    assert cli("evaluate", folder, "--channels", "Fp1", "--report", report, "--scores", scores).code == 0

    page = Page(report)
    assert {*AWKWARD_NAMES, "Error rates on <b>&"} <= set(page.text)
    assert not {"script", "img", "b", "link", "iframe"} & set(page.tags)
    assert all(link.startswith("#") for link in page.links)
    assert "://" not in report.read_text(encoding="utf-8")
    rows = rows_of(scores)
    assert {row["probe_subject_id"] for row in rows} == {*AWKWARD_NAMES, "8", "9", "'=1+1"} - {"=1+1"}
    assert {row["bio_ref_session"] for row in rows} == {"'@0", "'@1"}


@given(st.lists(st.text("=+-@' \t1a", max_size=3), min_size=2, max_size=40, unique=True))
def test_escaping_keeps_names_apart_and_leaves_no_formula(names):
    cells = [as_text(name) for name in names]
    assert len(set(cells)) == len(names)
    assert not any(
        cell.lstrip().startswith(("=", "+", "-", "@")) and not cell[1:].isdigit() for cell in cells
    )


@pytest.mark.parametrize("name", ["007", "sub-01", "O'Neil", "-7", "a=b", "me@example.org"])
def test_an_ordinary_name_is_left_alone(name):
    assert as_text(name) == name


def test_the_manifest_is_not_written_over(cli, folder):
    before = (folder / "manifest.csv").read_bytes()
    assert cli("evaluate", folder, "--channels", "Fp1", "--scores", folder / "manifest.csv").code == 2
    assert (folder / "manifest.csv").read_bytes() == before


def test_a_plain_bids_tree_gives_the_manifests_figures(cli, cohort, evaluation, tmp_path):
    for each in cohort.entries:
        place = tmp_path / "bids" / f"sub-{each.person}" / f"ses-{each.session}" / "eeg"
        place.mkdir(parents=True)
        shutil.copy(each.path, place / f"sub-{each.person}_ses-{each.session}_task-rest_eeg.edf")
    result = cli("evaluate", tmp_path / "bids", "--channels", "Fp1", "--json").json
    assert (result["folds"], result["eer"]) == (3, evaluation.summary.eer)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--engine", "gpu"], "no engine 'gpu'"),
        (["--recipe", "default,psd-ar+knn", "--engine", "fixed"], "The stage knn"),
        (["--setup", "easy"], "no set-up 'easy'"),
        (["--recipe", "default,nothing"], "nothing"),
        (["--recipe", "psd-ar+lda", "--setup", "no-cohort"], "Only the default recipe"),
        (["--probe-seconds", "1"], "--probe-seconds is 1"),
        (["--probe-seconds", "nan"], "--probe-seconds is nan"),
        (["--probe-seconds", "40"], "lower --probe-seconds"),
        (["--fmr", "5"], "--fmr 5"),
        (["--jobs", "0"], "--jobs 0"),
        (["--tasks", "rest"], "no task 'rest'"),
        (["--scores", "no/such/folder.csv"], "no folder no/such"),
        (["--scores", "both", "--report", "both"], "would be lost"),
        (["--report", "."], "it is a folder"),
    ],
)
def test_a_bad_option_gets_one_line(cli, folder, arguments, message):
    result = cli("evaluate", folder, "--channels", "Fp1", *arguments)
    assert (result.code, result.out) == (2, "")
    assert message in result.error

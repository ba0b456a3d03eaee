import pickle
import unicodedata

import numpy as np
import pytest

from mindlatch.datasets import load_dataset
from mindlatch.errors import InputError
from mindlatch.recordings import as_recording, write_recording
from support.app_files import COUNT, brainflow_ganglion, noise, table

MANIFEST = "path,person,session,task,fold\nzoë/a.edf,Zoë,1,rest,1\nzoë/b.edf,Zoë,2,,1\nc.edf,007,1,rest,\n"
ENTRIES = [
    ("a.edf", "Zoë", "1", "rest", "1"),
    ("b.edf", "Zoë", "2", "", "1"),
    ("c.edf", "007", "1", "rest", None),
]

SAVINGS = {
    "as it was": str.encode,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without BOM": lambda text: text.encode("utf-16-le"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "Mac code page": lambda text: text.replace("\n", "\r").encode("mac_roman"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "CRLF and backslashes": lambda text: text.replace("\n", "\r\n").replace("/", "\\").encode(),
    "semicolons": lambda text: ("sep=;\n" + text.replace(",", ";")).encode(),
    "a title": lambda text: f"Study 2, by person\n,,,,\n{text}".encode(),
    "a header in capitals": lambda text: text.replace(
        "path,person,session", "PATH, Person ,Session"
    ).encode(),
    "spaces and quotes": lambda text: text.replace(",", ", ").replace("Zoë", '"Zoë"').encode(),
    "blank rows and comments": lambda text: text.replace("\n", "\n\n,,,,\n# fine\n").encode(),
    "folds as floats": lambda text: text.replace(",1\n", ",1.0\n").encode(),
    "extra fields": lambda text: text.replace(",1\n", ",1,x,y\n").encode(),
    "a footnote": lambda text: (text + "Total: 3,,,,\n").encode(),
    "a stray byte": lambda text: text.encode() + b"# \xa9 me\n",
    "no last line break": lambda text: text.rstrip().encode(),
    "a cut-off last line": lambda text: (text + "d.edf,00").encode(),
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "zoë").mkdir()
    for name in ("zoë/a.edf", "zoë/b.edf", "c.edf"):
        write_recording(as_recording(noise(2, 250), rate_hz=250, channels=["Fp1", "Fp2"]), tmp_path / name)
    return tmp_path


def load(folder, text, **options):
    (folder / "manifest.csv").write_bytes(text.encode() if isinstance(text, str) else text)
    return load_dataset(folder, **options)


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_manifest_reads_the_same_however_it_was_saved(folder, saving):
    entries = load(folder, SAVINGS[saving](MANIFEST)).entries
    assert [
        (entry.path.name, entry.person, entry.session, entry.task, entry.fold) for entry in entries
    ] == ENTRIES
    assert all(entry.path.is_file() for entry in entries)


def test_a_dataset_reads_subsets_and_crosses_to_another_process(folder):
    dataset = pickle.loads(pickle.dumps(load(folder, MANIFEST)))
    assert (dataset.name, dataset.people, dataset.entries[0].name) == (
        folder.name,
        ("Zoë", "007"),
        "zoë/a.edf",
    )
    assert dataset.subset(dataset.entries[2:]).people == ("007",)
    np.testing.assert_allclose(
        dataset.read(dataset.entries[0], ["FP2"]).microvolts, noise(2, 250)[1:], atol=0.01
    )


def test_a_row_may_say_how_to_read_its_file_and_flags_only_fill_in(folder):
    ganglion = brainflow_ganglion()
    (folder / "g.csv").write_text(ganglion.text)
    (folder / "n.txt").write_text(table([], [[4], [8], [2]]))
    rows = ["c.edf,a,1", "g.csv,a,2,,,Ch3", "n.txt,a,3", "n.txt,a,4,128,mV"]
    dataset = load(
        folder, "\n".join(["path,person,session,rate,units,channels", *rows]), headset="mindwave", rate_hz=500
    )
    edf, mapped, counts, millivolts = (dataset.read(entry, ["Fp1"]) for entry in dataset.entries)
    assert [each.rate_hz for each in (edf, mapped, counts, millivolts)] == [250, 200, 500, 128]
    np.testing.assert_array_equal(mapped.microvolts, ganglion.microvolts[2:3])
    assert (counts.microvolts[0, 0], millivolts.microvolts[0, 0]) == (4 * COUNT, 4000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no manifest"),
        (bytes(range(256)), "no manifest"),
        ("time,Fp1\n0,1\n", "no manifest"),
        ("path,session\nc.edf,1\n", "no person column"),
        ("path,person,session\n", "lists no recording"),
        ("path,person,session\nc.edf,a,1\n\nd.edf,a,2\n", "line 4: there is no file d.edf"),
        ("path,person,session\nc.edf,,1\n", "line 2: the person is blank"),
        ("path,person,session,rate\nc.edf,a,1,fast\n", "line 2: A rate"),
    ],
)
def test_a_bad_manifest_is_refused_with_its_line(folder, text, message):
    with pytest.raises(InputError, match=message):
        load(folder, text)


def test_a_bids_tree_needs_no_manifest(tmp_path):
    with pytest.raises(InputError, match="no BIDS tree"):
        load_dataset(tmp_path)
    for name in (
        *(
            f"sub-01/ses-a/eeg/sub-01_ses-a_task-rest_eeg.{ending}"
            for ending in ("vhdr", "eeg", "json", "edf")
        ),
        "sub-01/ses-a/eeg/sub-01_ses-a_task-rest_channels.tsv",
        "sub-01/ses-b/eeg/sub-01_ses-b_task-count_run-2_eeg.bdf",
        "sub-02/eeg/sub-02_task-rest_eeg.set",
        "derivatives/clean/sub-01/eeg/sub-01_task-rest_eeg.edf",
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert [(e.path.suffix, e.person, e.session, e.task, e.fold) for e in load_dataset(tmp_path).entries] == [
        (".edf", "01", "a", "rest", None),
        (".bdf", "01", "b", "count", None),
        (".set", "02", "1", "rest", None),
    ]


def test_a_folder_for_each_person_needs_no_manifest(tmp_path, caplog):
    for name in (
        *("ada/monday.csv", "ada/monday.edf", "ada/friday.bin", "ada/README.txt", "ada/._friday.bin"),
        *("bo/day 1/rest.vhdr", "bo/day 1/rest.eeg", "bo/day 1/rest.vmrk", "bo/day 1/sums.xdf"),
        *("bo/photo.png", ".git/objects/a.bin", "results.csv"),
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert [(entry.name, entry.person, entry.session) for entry in load_dataset(tmp_path).entries] == [
        ("ada/friday.bin", "ada", "friday"),
        ("ada/monday.edf", "ada", "monday"),
        ("bo/day 1/rest.vhdr", "bo", "day 1"),
        ("bo/day 1/sums.xdf", "bo", "day 1"),
    ]
    assert "results.csv" in caplog.text


NAMES = [
    *(("Иван", "cp1251"), ("田中", "cp932"), ("王伟", "gbk"), ("김민", "cp949"), ("陳大文", "cp950")),
    *(("Νίκος", "cp1253"), ("דוד", "cp1255"), ("علي", "cp1256"), ("Łukasz", "cp1250")),
]


@pytest.mark.parametrize(("name", "encoding"), NAMES)
def test_a_code_page_is_told_by_the_files_or_named_as_the_cause(folder, name, encoding):
    with pytest.raises(InputError, match=r"line 3: .*code page.*UTF-8"):
        load(folder, f"path,person,session\nc.edf,ada,1\nc.edf,{name},1\n".encode(encoding))
    (folder / f"{name}.edf").touch()
    assert load(folder, f"path,person,session\n{name}.edf,{name},1\n".encode(encoding)).people == (name,)


@pytest.mark.parametrize("name", ["Müller", "Conceição", "Åsa", "José María"])
def test_western_names_need_no_file_to_tell_their_code_page(folder, name):
    assert load(folder, f"path,person,session\nc.edf,{name},1\n".encode("cp1252")).people == (name,)


def test_only_a_dataset_of_one_channel_needs_no_choice(folder):
    with pytest.raises(InputError, match="Fp1, Fp2; choose some with `channels`"):
        load(folder, MANIFEST).only_channel()
    assert load(folder, "path,person,session,channels\nc.edf,a,1,Fp2\n").only_channel() == "Fp2"

"""Logs, JSON, arrays, workbooks and archives."""

import gzip
import io
import json
import pickle
import re
import zipfile
from datetime import datetime, timedelta

import mne
import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mindlatch.errors import InputError
from mindlatch.headsets.encoding import encode_thinkgear
from mindlatch.recordings import (
    Contact,
    as_recording,
    inspect_recording,
    limits,
    read_recording,
    write_recording,
)
from mindlatch.recordings.formats import _variables, _workbook
from support.app_files import COUNT, EPOCH, MUSE, arrivals, clock, muse_lsl, noise, table

COUNTS = noise(1, 512, seconds=6)[0].round().astype(int).tolist()
ARRIVED = EPOCH + arrivals(len(COUNTS), 512, 16)
VALUES = noise(2, 256)


def data_log(poor_signal=0, kept=slice(None)):
    lines = []
    for n, count in enumerate(COUNTS):
        rows = [f"[80] {count:6}, {count & 0xFFFF:04X}, {count / 170 - 3:f}"]
        rows += [f"[02] {poor_signal}", "[83]     100, 0x00000064, ", "[04] 50"] * (n % 512 == 511)
        lines.append("".join(f"{ARRIVED[n]:.3f}: {row}\n" for row in rows))
    return "".join(np.array(lines)[kept])


def stream_log(poor_signal=0, line_bytes=8):
    contact = np.full(len(COUNTS), Contact.NONE if poor_signal else Contact.GOOD, np.uint8)
    capture = encode_thinkgear(np.array(COUNTS), contact=contact)
    return "".join(
        f"\n{EPOCH + start / 4132:.3f}:  {capture[start : start + line_bytes].hex(' ').upper()}"
        for start in range(0, len(capture), line_bytes)
    )


def connector_log(poor_signal=0, every=1):
    report = f'{{"eSense":{{"attention":50}},"eegPower":{{"delta":9}},"poorSignalLevel":{poor_signal}}}\r'
    return '{"poorSignalLevel":200,"status":"scanning"}\r' + "".join(
        f'{{"rawEeg":{count}}}\r' * (n % every == 0) + report * (n % 512 == 511)
        for n, count in enumerate(COUNTS)
    )


def plotter(poor_signal=0):
    report = f"poorSignal:{poor_signal}\r\nattention:50\r\n"
    return "Starting\r\n" + "".join(f"raw:{x}\r\n" + report * (n % 512 == 511) for n, x in enumerate(COUNTS))


LOGS = [data_log, stream_log, lambda level=0: stream_log(level, 23), connector_log, plotter]


@pytest.mark.parametrize("log", LOGS)
def test_a_mindwaves_log_gives_its_counts_and_its_contact(read, log):
    recording = read(log(), headset="mindwave")
    assert (recording.rate_hz, recording.usable().all()) == (512, True)
    np.testing.assert_array_equal(recording.microvolts, [np.array(COUNTS) * COUNT])
    assert (read(log(200), headset="mindwave").contact == Contact.NONE).all()


def test_a_data_logs_stamps_show_the_seconds_that_its_reports_cannot(read):
    recording = read(data_log(kept=np.r_[:1024, 2048:3072]))
    assert np.isnan(recording.microvolts[0]).sum() == pytest.approx(1024, abs=16)


def test_a_malformed_raw_row_is_a_lost_sample(read):
    log, capture = data_log().splitlines(keepends=True), encode_thinkgear(np.array(COUNTS))
    log[100] = log[100][:21] + "\n"
    connector = connector_log().split("\r")
    connector[101] = '{"rawEeg":'
    for content in (
        "".join(log),
        "\r".join(connector),
        capture[:800] + b"\xaa\xaa\x03\x80\x02\x01\x7c" + capture[808:],
    ):
        assert np.flatnonzero(~read(content).usable()).tolist() == [100]


def test_bytes_lost_on_the_serial_link_are_a_gap_of_their_length(read):
    capture = encode_thinkgear(np.array(COUNTS))
    start = 4132 + 8 * 100 + 3
    recording = read(capture[:start] + capture[start + 8 * 70 + 2 :])
    assert recording.samples == len(COUNTS)
    assert np.isnan(recording.microvolts[0]).sum() == pytest.approx(0.14 * 512, abs=1)


def test_a_connector_log_of_every_fourth_sample_is_not_usable(save):
    assert "25% of its headset's samples" in inspect_recording(save(connector_log(every=4))).problems[0]


@pytest.mark.parametrize(
    "line",
    [
        "Fp1:{1},Fp2:{2}",
        "Fp1: {1}\tFp2: {2}",
        ">Fp1:{1}\n>Fp2:{2}",
        "Fp1={1} Fp2={2} accX=3",
        "{0} -> {1},{2}",
    ],
)
def test_the_ways_in_which_an_arduino_prints(read, line):
    text = "".join(line.format(clock(n / 256), *row) + "\n" for n, row in enumerate(VALUES.T))
    recording = read(text, units="uV", rate_hz=None if "->" in line else 256)
    assert recording.rate_hz == 256
    np.testing.assert_array_equal(recording.microvolts, VALUES)


def epochs(kept=range(64), jitter_ms=3):
    info = {"channelNames": ["CP3", "C3"], "samplingRate": 256}
    return [
        {
            "label": "raw",
            "data": VALUES[:, 16 * n : 16 * n + 16].tolist(),
            "info": info | {"startTime": round(1000 * EPOCH + 62.5 * n + jitter_ms * np.sin(n * n))},
        }
        for n in kept
    ]


SAMPLES = [{"timestamp": 1000 * EPOCH + n / 0.256, "data": row} for n, row in enumerate(VALUES.T.tolist())]
JSON = {
    "a list": json.dumps(epochs(), indent=1),
    "lines": "\n".join(map(json.dumps, epochs())),
    "wrapped": json.dumps({"device": "Crown", "epochs": epochs()}),
    "cut short": json.dumps([*epochs(), epochs()[0]])[:-90],
    "among other metrics": "".join(
        json.dumps(one) + '{"label":"calm","probability":0.3}' for one in epochs()
    ),
    "samples": json.dumps({"channelNames": ["CP3", "C3"], "samplingRate": 256, "samples": SAMPLES}),
    "records": json.dumps([{"time": n / 256, "CP3": a, "C3": b} for n, (a, b) in enumerate(VALUES.T)]),
    "lists": json.dumps({"fs": 256, "CP3": VALUES[0].tolist(), "C3": VALUES[1].tolist()}),
}


@pytest.mark.parametrize("layout", JSON)
def test_json(read, layout):
    recording = read(JSON[layout])
    assert (recording.rate_hz, recording.channels) == (256, ("CP3", "C3"))
    np.testing.assert_array_equal(recording.microvolts, VALUES)


def test_lost_epochs_are_a_gap(read):
    recording = read(json.dumps(epochs([*range(30), *range(34, 64)], jitter_ms=0)))
    assert np.flatnonzero(~recording.usable()).tolist() == list(range(480, 544))


@pytest.mark.parametrize(
    ("record", "held"),
    [
        ({"label": "powerByBand", "data": {"alpha": [1, 2], "beta": [3, 4]}}, "band powers"),
        (
            {"label": "psd", "psd": [[1] * 64] * 2, "freqs": [0] * 64, "info": {"samplingRate": 256}},
            "spectra",
        ),
    ],
)
def test_json_without_raw_signal_says_what_it_holds(read, record, held):
    with pytest.raises(InputError, match=held):
        read(json.dumps([record] * 9))


def saved_by(write, *arguments, **options):
    content = io.BytesIO()
    write(content, *arguments, **options)
    return content.getvalue()


def matlab(variables):
    return saved_by(scipy.io.savemat, variables, do_compression=True)


LABELS = np.array(["O1", "O2"], object)
TIMES = np.arange(1024) / 256
ARRAYS = {
    "npy": (saved_by(np.save, VALUES), {"rate_hz": 256}),
    "npy of samples by channels": (saved_by(np.save, VALUES.T), {"rate_hz": 256}),
    "npy with time and marker": (saved_by(np.save, np.vstack([TIMES, VALUES, TIMES % 1 == 0])), {}),
    "npy with fields": (saved_by(np.save, np.rec.fromarrays([TIMES, *VALUES], names="time,O1,O2")), {}),
    "npz": (saved_by(np.savez_compressed, eeg=VALUES, sfreq=256, ch_names=["O1", "O2"]), {}),
    "mat": (
        matlab({"data": VALUES.T, "Fs": 256.0, "label": np.zeros(1024), "accel": np.ones((3, 1024))}),
        {},
    ),
    "mat of vectors": (matlab({"t": TIMES, "O1": VALUES[0], "O2": VALUES[1], "ecg": VALUES[0]}), {}),
    "mat with a time vector": (matlab({"x": VALUES, "time": TIMES}), {}),
    "mat of FieldTrip": (matlab({"data": {"trial": VALUES, "fsample": 256, "label": LABELS}}), {}),
    "mat of EEGLAB": (
        matlab(
            {"EEG": {"data": VALUES, "srate": 256, "chanlocs": np.rec.fromarrays([LABELS], names="labels")}}
        ),
        {},
    ),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_arrays(read, name):
    content, options = ARRAYS[name]
    recording = read(content, units="uV", **options)
    assert recording.rate_hz == 256
    assert recording.channels == (("O1", "O2") if re.search("fields|npz|mat of", name) else ("Ch1", "Ch2"))
    np.testing.assert_array_equal(recording.microvolts, VALUES)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.npy", saved_by(np.save, np.array([Trap()])), "pickled"),
        ("a.npz", saved_by(np.savez, eeg=np.array([Trap()])), "pickled"),
        ("a.pkl", pickle.dumps([Trap()] * 9), "pickle"),
        ("a.npy", saved_by(np.save, VALUES)[:-99], "unfinished"),
        ("a.npy", saved_by(np.save, np.ones((3, 4, 99))), "3 x 4 x 99"),
        ("a.mat", matlab({"ecg": VALUES[0], "fs": 256}), "holds ECG but no EEG"),
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(999), "-v7"),
        ("a.fdt", VALUES.tobytes(), r"header, a\.set"),
        ("a.eeg", VALUES.tobytes(), r"header, a\.vhdr"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_arrays_that_are_refused(save, name, content, message):
    with pytest.raises(InputError, match=message):
        read_recording(save(content, name), rate_hz=256)


def workbook(stamp):
    book = openpyxl.Workbook()
    book.active.append(["Subject", "ada"])
    sheet = book.create_sheet("raw")
    for row in (["Session 2"], [], ["time", "O1 (uV)", "O2 (uV)", "Marker"]):
        sheet.append(row)
    for n, row in enumerate(VALUES.T):
        sheet.append([stamp(n / 256), *row, None if n % 99 else "blink"])
    return saved_by(book.save)


@pytest.mark.parametrize("stamp", [float, lambda seconds: datetime(2024, 3, 1) + timedelta(seconds=seconds)])
def test_a_workbook(read, stamp):
    recording = read(workbook(stamp))
    assert (recording.rate_hz, recording.channels) == (256, ("O1", "O2"))
    np.testing.assert_array_equal(recording.microvolts, VALUES)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda content: zipped({"mindMonitor_2024.csv": content}),
        lambda content: zipped({"../../a": content}, zipfile.ZIP_STORED),
        lambda content: zipped({"a/": "", "a/b.csv": content, "__MACOSX/a/._b.csv": "x", "README.txt": "x"}),
    ],
)
def test_an_archive_reads_as_what_it_holds(read, tmp_path, pack):
    edf = write_recording(as_recording(VALUES, rate_hz=256), tmp_path / "a.edf").read_bytes()
    for content in (muse_lsl().text.encode(), edf, encode_thinkgear(np.array(COUNTS))):
        np.testing.assert_array_equal(read(pack(content)).microvolts, read(content).microvolts)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": "1", "b.csv": "2"}), r"2 recordings \(a.csv, b.csv\)"),
        (zipped({"a.png": "1", "b.png": "2"}), "no recording"),
        (zipped({"a.csv": "1\n" * 99}, zipfile.ZIP_BZIP2), "unpack it first"),
        (gzip.compress(gzip.compress(b"1\n" * 99)), "is an archive"),
        (gzip.compress(muse_lsl().text.encode())[:-999], "unfinished archive"),
        (gzip.compress(muse_lsl().text.encode() + b"\n" * 2**22 + b"1,1"), "mostly blank"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_archives_that_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_what_is_packed_is_held_to_the_limits_as_it_unpacks(read, monkeypatch):
    text = (muse_lsl().text + "# " * 10**6).encode()
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 500_000)
    monkeypatch.setattr(_workbook, "_MOST_SHEET_BYTES", 50_000)
    monkeypatch.setattr(_variables, "MAX_VALUES", 10_000)
    zeros = np.zeros(10**5)
    for content in (
        *(zipped({"a.csv": text}), gzip.compress(text[:999]) + gzip.compress(text[999:]), workbook(float)),
        *(matlab({"inner": {"eeg": zeros}}), saved_by(np.savez_compressed, eeg=zeros[:20_000])),
    ):
        assert len(content) < 50_000
        with pytest.raises(InputError, match="limit"):
            read(content, rate_hz=256)


BRAINVISION = """Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
DataFile=a.eeg
MarkerFile=a.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels=2
SamplingInterval=3906.25
[Binary Infos]
BinaryFormat=IEEE_FLOAT_32
[Channel Infos]
Ch1=Fp1,,1,uV
Ch2=ECG,,1,uV
"""


def test_a_data_file_stands_for_its_header(save, read):
    files = {
        "a.vhdr": BRAINVISION,
        "a.vmrk": "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n",
    }
    files["a.eeg"] = VALUES.T.astype("<f4").tobytes()
    labels = np.rec.fromarrays([np.array(["Fp1", "ECG"], object)], names="labels")
    fields = {"data": "b.fdt", "srate": 256.0, "nbchan": 2, "pnts": 1024, "trials": 1, "xmin": 0.0}
    save(matlab({"EEG": fields | {"chanlocs": labels, "event": [], "chaninfo": {"nosedir": "+X"}}}), "b.set")
    paths = [save(content, name) for name, content in files.items()] + [save(files["a.eeg"], "b.fdt")]
    for recording in (*map(read_recording, paths), read(zipped(files))):
        assert (recording.rate_hz, recording.channels) == (256, ("Fp1",))
        np.testing.assert_allclose(recording.microvolts, VALUES[:1], rtol=1e-6)


def test_microvolts_saved_as_volts_are_told_by_their_size(caplog):
    raw = mne.io.RawArray(VALUES + 200_000, mne.create_info(["CP3", "C3"], 256, "eeg"), verbose="error")
    np.testing.assert_array_equal(as_recording(raw).microvolts, VALUES + 200_000)
    assert "says V, but is read in uV" in caplog.text


def test_only_the_start_is_read_when_a_few_seconds_are_wanted(read):
    counts = np.tile(COUNTS, 150)
    text = table(["time,EEG (uV)"], ([f"{n / 512:.4f}", count] for n, count in enumerate(counts)))
    # Each ends in a fault that would stop a reader that came so far.
    for content in (text + "1" * 2**21 + "1\n", gzip.compress(encode_thinkgear(counts), 1)[:-99]):
        with pytest.raises(InputError):
            read(content)
        recording = read(content, seconds=10)
        scale = COUNT if recording.headset else 1
        np.testing.assert_array_equal(recording.microvolts[0], counts[:5120] * scale)


SMALL = [
    *(log()[:9000].encode() for log in LOGS),
    *(text[:9000].encode() for text in JSON.values()),
    *(content for content, _ in ARRAYS.values()),
    zipped({"a.csv": table([",".join(MUSE)], noise(4, 20).T)}),
]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(st.integers(0, len(SMALL) - 1), st.data())
def test_a_mangled_file_is_read_or_refused_in_one_line(save, index, data):
    content = bytearray(SMALL[index])
    scraps = st.sampled_from([b"[", b"}", b'"', b":", b"9e999", b"null", b"\n"]) | st.binary(max_size=4)
    for offset, scrap in data.draw(st.lists(st.tuples(st.integers(0, len(content)), scraps), max_size=4)):
        content[offset : offset + len(scrap)] = scrap
    try:
        outcome = f"{inspect_recording(save(bytes(content)), headset='mindwave').recording.seconds:.0f} s"
    except InputError as error:
        outcome = str(error)
    assert re.fullmatch(r"\d+ s|[^\n]+\.", outcome)

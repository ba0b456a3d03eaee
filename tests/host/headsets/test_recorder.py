"""A recording is written as it goes."""

import os
import signal
import subprocess
import sys
from dataclasses import replace

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mindlatch.headsets.recorder import record
from mindlatch.recordings import Recording, read_recording
from mindlatch_protocol.headsets.catalog import HEADSETS

STEP = HEADSETS["muse"].microvolts_per_count
NOISE = np.random.default_rng(0).integers(-2000, 2000, (2, 2000))


def muse(counts, **fields):
    return Recording(
        microvolts=counts * STEP, rate_hz=256, channels=("TP9", "TP10"), headset="muse", **fields
    )


def in_blocks(recording, size=100):
    return (recording.cut(start, start + size) for start in range(0, recording.samples, size))


spans = st.lists(st.tuples(st.integers(1, 1999), st.integers(1, 400), st.integers(0, 3)), max_size=3)


@settings(max_examples=25)
@given(spans=spans, size=st.integers(20, 700), samples=st.integers(1, 2000), jump=st.sampled_from([0, 10**5]))
def test_what_is_read_back_is_what_came(tmp_path_factory, spans, size, samples, jump):
    counts, contact = NOISE + jump * (np.arange(2000) > 1000.0), np.zeros(2000, np.uint8)
    counts = counts.astype(float)
    for start, length, kind in spans:
        if kind in (1, 2):
            contact[start : start + length] = kind
        else:
            counts[:, start : start + length] = np.nan
    sent = muse(counts, contact=contact).cut(0, samples)
    folder = tmp_path_factory.mktemp("recorded")
    saved = record(in_blocks(sent, size), folder / "a.edf")
    read = read_recording(saved.path)
    assert os.listdir(folder) == ["a.bdf" if np.nanmax(counts[:, :samples]) > 32767 else "a.edf"]
    np.testing.assert_array_equal(np.rint(read.microvolts / STEP), counts[:, :samples])
    np.testing.assert_array_equal(read.contact, sent.contact)
    assert (saved.samples, saved.usable_samples, read.headset) == (samples, sent.usable().sum(), "muse")


def test_more_gaps_than_a_record_has_room_for_are_joined(tmp_path):
    counts = NOISE.astype(float)
    counts[:, 300:500:10] = np.nan
    usable = read_recording(record(in_blocks(muse(counts)), tmp_path / "a.edf").path).usable()
    assert np.flatnonzero(~usable).tolist() == list(range(300, 491))


def test_a_measured_rate_ends_as_its_latest_figure_and_mne_agrees(tmp_path):
    rates = [241.0] * 5 + [255.2] * 14 + [255.37]
    blocks = (replace(block, rate_hz=rate) for block, rate in zip(in_blocks(muse(NOISE)), rates, strict=True))
    raw = mne.io.read_raw(record(blocks, tmp_path / "a.edf").path, verbose="error")
    assert raw.info["sfreq"] == pytest.approx(255.37, rel=1e-6)
    np.testing.assert_array_equal(np.rint(raw.get_data(units="uV") / STEP)[:, :2000], NOISE)


def test_a_signal_that_is_no_counts_keeps_a_twentieth_of_a_microvolt(tmp_path):
    sent = replace(muse(NOISE / 7 + 50_000), headset=None)
    saved = record(in_blocks(sent), tmp_path / "a.edf")
    np.testing.assert_allclose(read_recording(saved.path).microvolts, sent.microvolts, atol=0.03)


def test_an_older_recording_is_moved_aside(tmp_path):
    for sign in (1, -1):
        record([muse(sign * NOISE)], tmp_path / "a.edf")
    assert read_recording(tmp_path / "a.old-1.edf").microvolts[0, 0] == pytest.approx(NOISE[0, 0] * STEP)


def test_only_the_end_of_a_long_recording_is_held(tmp_path):
    saved = record((muse(NOISE[:, :256]) for _ in range(400)), tmp_path / "a.edf")
    assert (saved.latest.seconds, saved.seconds, saved.recording.seconds) == (300, 400, 400)


PROGRAM = """
import os, resource, signal, sys
import numpy as np
from mindlatch import Recording
from mindlatch.headsets.recorder import record

def source():
    for _ in range(200):
        yield Recording(microvolts=np.arange(50.0)[None], rate_hz=500, channels=("Fp1",))
    os.kill(os.getpid(), signal.SIGKILL)

resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
saved = record(source(), sys.argv[1])
print(saved.seconds, saved.ended_by)
"""


@pytest.mark.unix
@pytest.mark.parametrize(("room", "code", "seconds"), [(10**6, "SIGKILL", 20), (20_000, None, 15)])
def test_a_kill_or_a_full_disk_leaves_a_file_that_opens(cli, tmp_path, room, code, seconds):
    command = [sys.executable, "-B", "-c", PROGRAM, tmp_path / "a.edf", str(room)]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    assert ended.returncode == (-getattr(signal, code) if code else 0)
    assert code or ended.stdout.startswith(f"{seconds}.0 Cannot write")
    assert cli("inspect", tmp_path / "a.edf", "--json").json["seconds"] == seconds

"""ThinkGear captures, XDF, MNE, arrays, and things that are no recording."""

import importlib.util
import os
import struct

import mne
import numpy as np
import pytest

from mindlatch.errors import InputError
from mindlatch.headsets.encoding import encode_thinkgear
from mindlatch.recordings import Contact, as_recording, read_recording
from support.app_files import COUNT, noise, xdf, xdf_chunk, xdf_stream

COUNTS = noise(1, 512)[0].round().astype(int)
VALUES = noise(2, 250).astype(np.float32)
SECONDS = 5000 + np.arange(1000) / 250
EEG_STREAM = xdf_stream(2, VALUES, SECONDS, rate_hz=250, labels=["O1", "O2"])
MOTION_STREAM = xdf_stream(1, VALUES * 0, SECONDS, rate_hz=250, kind="Accelerometer", name="motion")


def test_a_captures_reports_speak_of_the_second_before_them(read):
    contact = np.repeat([Contact.NONE, Contact.GOOD, Contact.POOR, Contact.GOOD], 512).astype(np.uint8)
    recording = read(b"\x02\x80noise" + encode_thinkgear(COUNTS, contact=contact))
    assert (recording.rate_hz, recording.channels, recording.headset) == (512, ("Fp1",), "mindwave")
    np.testing.assert_array_equal(recording.microvolts[0], COUNTS * COUNT)
    np.testing.assert_array_equal(recording.contact, contact)


def test_a_packet_with_a_bad_checksum_is_a_gap(read):
    capture = bytearray(encode_thinkgear(COUNTS))
    capture[100 * 8 + 7] ^= 1
    recording = read(bytes(capture))
    assert (recording.samples, np.flatnonzero(~recording.usable()).tolist()) == (len(COUNTS), [100])


def test_a_second_that_lacks_whole_packets_is_left_out(read):
    capture = encode_thinkgear(COUNTS)
    start = 4132 + 80
    recording = read(capture[:start] + capture[start + 800 :])
    assert np.flatnonzero(~recording.usable()).tolist() == list(range(512, 924))


def test_xdf_gives_its_eeg_stream(read):
    recording = read(xdf(MOTION_STREAM, EEG_STREAM))
    assert (recording.rate_hz, recording.channels) == (250, ("O1", "O2"))
    np.testing.assert_array_equal(recording.microvolts, VALUES)


def test_channels_choose_between_xdf_streams(read, caplog):
    content = xdf(
        EEG_STREAM, xdf_stream(3, VALUES[1:], SECONDS, rate_hz=250, labels=["Cz"], unit="mV", name="b")
    )
    np.testing.assert_allclose(read(content, channels=["Cz"]).microvolts, VALUES[1:] * 1000, rtol=1e-6)
    assert not caplog.text
    assert read(content).channels == ("O1", "O2")
    assert "not 'b'" in caplog.text


def test_a_pause_in_xdf_is_a_gap(read):
    recording = read(xdf(xdf_stream(1, VALUES, SECONDS + 2 * (np.arange(1000) >= 400), rate_hz=250)))
    assert np.flatnonzero(~recording.usable()).tolist() == list(range(400, 900))


def test_xdf_without_eeg_lists_its_streams(read):
    with pytest.raises(InputError, match=r"no EEG.*'motion' \(Accelerometer, 250 Hz, 1000 samples\)"):
        read(xdf(MOTION_STREAM))


def test_xdf_that_only_claims_a_size_is_refused(read):
    with pytest.raises(InputError, match="the limit is"):
        read(xdf(EEG_STREAM, xdf_chunk(3, struct.pack("<IBI", 2, 4, 2**32 - 1))))


def test_xdf_cut_short_gives_its_whole_chunks(read, caplog):
    np.testing.assert_array_equal(read(xdf(EEG_STREAM)[:-300]).microvolts, VALUES[:, :900])
    assert [record.name.partition(".")[0] for record in caplog.records] == ["mindlatch"]


@pytest.fixture
def raw():
    info = mne.create_info(["Fp1", "Fp2", "STI"], 250, ["eeg", "eeg", "stim"])
    return mne.io.RawArray(np.vstack([VALUES, np.zeros(1000)]) / 1e6, info, verbose="error")


def test_an_mne_raw_and_its_file(raw, tmp_path):
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    for source in (raw, tmp_path / "a_raw.fif"):
        recording = as_recording(source)
        assert (recording.rate_hz, recording.channels) == (250, ("Fp1", "Fp2"))
        np.testing.assert_allclose(recording.microvolts, VALUES, rtol=1e-6)
    np.testing.assert_allclose(raw.get_data()[:2] * 1e6, VALUES)


def test_a_format_of_mnes_names_the_extra_or_the_damage(save, monkeypatch):
    path = save(b"\0\1\2" * 99, "a_raw.fif")
    with pytest.raises(InputError, match="MNE cannot read"):
        read_recording(path)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"mindlatch\[mne\]"):
        read_recording(path)


def test_an_array_is_named_scaled_and_left_untouched():
    millivolts = VALUES.astype(float)
    recording = as_recording(millivolts, rate_hz=250, units="mV", channels=["O1", "O2"])
    assert (recording.channels, recording.microvolts[0, 0]) == (("O1", "O2"), millivolts[0, 0] * 1000)
    counts = as_recording(COUNTS, headset="mindwave")
    assert (counts.channels, counts.rate_hz, counts.microvolts[0, 0]) == (("Fp1",), 512, COUNTS[0] * COUNT)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (VALUES.T, r"\[channels, samples\]"),
        (np.zeros(0), "no samples"),
        (None, "no recording"),
        (COUNTS, "`units`"),
    ],
)
def test_a_bad_array_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        as_recording(source, rate_hz=250)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (np.random.default_rng(0).bytes(9000), "no known format"),
        (bytes(9000), "no known format"),
        (b"PK\3\4" + bytes(99), "unpack"),
        (b"Dear diary,\nnothing today.\n", "no rows of numbers"),
        (b"time,Fp1\n", "no rows of numbers"),
        (b"1.5," * 400_000, "one row per sample"),
        (b"XDF:\xff\xff", "no stream"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_recording_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.unix
def test_a_path_that_is_no_file_or_too_large_is_refused(tmp_path, save):
    os.truncate(save("1\n2\n", "huge"), 5 * 10**9)
    os.mkfifo(tmp_path / "pipe")
    for name, message in (
        ("absent", "No such file"),
        (".", "folder"),
        ("pipe", "pipe"),
        ("huge", "limit is 4 GB"),
    ):
        with pytest.raises(InputError, match=message):
            read_recording(tmp_path / name)

import re

import edfio
import mne
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mindlatch.errors import InputError
from mindlatch.recordings import Recording, as_recording, inspect_recording, read_recording, write_recording
from mindlatch_protocol.headsets.catalog import HEADSETS
from support.app_files import noise

with_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def signal(label, rate_hz=100, unit="uV", kind=edfio.EdfSignal):
    return kind(noise(1, rate_hz, seed=len(label))[0], rate_hz, label=label, physical_dimension=unit)


def edf(*signals, **options):
    return edfio.Edf(signals or [signal("Fp1")], **options).to_bytes()


def patched(content, start, field, size=8):
    return content[:start] + field.ljust(size) + content[start + size :]


@pytest.mark.parametrize(("file", "kind"), [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_values_agree_with_edfio_in_each_channels_own_unit(read, file, kind):
    content = file([signal("Fp1", kind=kind), signal("EEG Cz", unit="mV", kind=kind)]).to_bytes()
    first, second = (edfio.read_edf if file is edfio.Edf else edfio.read_bdf)(content).signals
    np.testing.assert_allclose(read(content).microvolts, [first.data, second.data * 1000], rtol=1e-12)


def test_signals_that_are_no_eeg_are_read_only_by_name(read):
    content = edf(
        signal("COUNTER"), signal("AF3"), signal("CQ_AF3"), signal("ECG", 200), signal("Tilt", unit="g")
    )
    assert read(content).channels == ("AF3",)
    assert read(content, channels=["ecg"]).rate_hz == 200


def test_several_rates_need_a_choice_unless_most_agree(read, caplog):
    with pytest.raises(InputError, match=r"Fp1 \(100 Hz\), Cz \(200 Hz\).*`channels`"):
        read(edf(signal("Fp1"), signal("Cz", 200)))
    assert read(edf(signal("Fp1"), signal("Cz", 200), signal("Pz", 200))).channels == ("Cz", "Pz")
    assert "Fp1 (100 Hz)" in caplog.text


@pytest.mark.parametrize("unit", ["µV".encode(), "µV".encode("latin-1"), b"uv\0\0\0\0\0\0"])
def test_the_micro_sign_in_any_encoding(read, caplog, unit):
    np.testing.assert_array_equal(read(patched(edf(), 256 + 96, unit)).microvolts, read(edf()).microvolts)
    assert not caplog.text


def test_a_discontinuous_file_has_gaps_between_its_records(read):
    content = (
        edf(annotations=[])
        .replace(b"EDF+C", b"EDF+D")
        .replace(b"+3\x14", b"+7\x14")
        .replace(b"+2\x14", b"+6\x14")
    )
    recording = read(content)
    assert np.flatnonzero(~recording.usable()).tolist() == list(range(200, 600))
    np.testing.assert_array_equal(recording.microvolts[:, recording.usable()], read(edf()).microvolts)


def test_a_file_that_was_cut_short_or_never_closed_gives_its_whole_records(read, caplog):
    assert read(patched(edf(), 236, b"-1")[:-10]).samples == 300
    assert not caplog.text
    assert read(edf()[:-10]).samples == 300
    assert "3 of its 4 records" in caplog.text


@pytest.mark.parametrize(
    ("start", "field", "message"),
    [
        (236, b"99999999", "the limit is 24"),
        (244, b"99999999", "the limit is 24"),
        (244, b"1e-9", "damaged"),
        (244, b"soon", "damaged"),
        (256 + 216, b"99999999", "damaged"),
        (256 + 120, b"32767", "no scale"),
    ],
)
def test_a_header_with_a_wild_claim_is_refused(read, start, field, message):
    with pytest.raises(InputError, match=message):
        read(patched(edf(), start, field))


@with_files
@given(
    st.lists(
        st.tuples(st.integers(23, 95), st.sampled_from([b"", b"0", b"-5", b"1e9", b"nan", b"7.5"])),
        max_size=3,
    )
)
def test_a_mangled_header_is_read_or_refused_in_one_line(save, changes):
    content = edf(annotations=[edfio.EdfAnnotation(1, 1, "BAD_ACQ_SKIP")])
    for place, field in changes:
        content = patched(content, 8 * place + 4 * (place < 32), field)
    try:
        outcome = f"{inspect_recording(save(content)).recording.seconds:.0f} s"
    except InputError as error:
        outcome = str(error)
    assert re.fullmatch(r"\d+ s|[^\n]+\.", outcome)


@with_files
@given(
    st.sampled_from([128, 241.3, 241.34, 512]) | st.integers(3200, 200_000).map(lambda rate: rate / 100),
    st.integers(1, 1500),
    st.sampled_from([None, *HEADSETS]),
    st.sampled_from([1000, 200_000]),
    st.integers(0, 9),
)
def test_what_is_written_comes_back(tmp_path, rate_hz, samples, headset, largest, seed):
    random = np.random.default_rng(seed)
    step = HEADSETS[headset].microvolts_per_count if headset else 0.37
    microvolts = random.integers(-largest, largest, (2, samples)) * step
    microvolts[:, samples // 2 : samples // 2 + seed] = microvolts[1, -seed - 1 :] = np.nan
    contact = np.repeat(random.integers(0, 3, samples), 200)[:samples].astype(np.uint8) if seed % 3 else None
    written = Recording(
        microvolts=microvolts, rate_hz=rate_hz, channels=("Fp1", "Cz"), contact=contact, headset=headset
    )
    back = read_recording(write_recording(written, tmp_path / "out.edf"))
    assert (back.rate_hz, back.channels, back.headset) == (rate_hz, written.channels, headset)
    np.testing.assert_array_equal(back.contact, contact)
    np.testing.assert_allclose(back.microvolts, microvolts, rtol=0, atol=step / 20 if headset else 0.03)


@pytest.mark.parametrize(("offset", "name"), [(0, "out.edf"), (30_000, "out-2.bdf")])
def test_mne_opens_what_is_written_and_an_older_bdf_is_kept(tmp_path, offset, name):
    (tmp_path / "out.bdf").write_text("older")
    microvolts = noise(1, 241.3) + np.linspace(0, offset, 965)
    microvolts[:, 100:150] = np.nan
    path = write_recording(
        Recording(microvolts=microvolts, rate_hz=241.3, channels=("ExG",)), tmp_path / "out.edf"
    )
    assert (path.name, (tmp_path / "out.bdf").read_text()) == (name, "older")
    through_mne = as_recording(mne.io.read_raw(path, verbose="error"))
    assert through_mne.rate_hz == pytest.approx(241.3)
    np.testing.assert_allclose(through_mne.microvolts[:, :965], microvolts, atol=0.01)
    assert np.isnan(through_mne.microvolts[:, 965:]).all()


@pytest.mark.parametrize(("name", "message"), [("out.csv", r"\.edf or \.bdf"), ("no/out.edf", "folder")])
def test_a_bad_destination_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        write_recording(as_recording(noise(1, 100), rate_hz=100), tmp_path / name)


def test_a_date_in_the_version_field(read):
    np.testing.assert_array_equal(read(patched(edf(), 0, b"20200101")).microvolts, read(edf()).microvolts)

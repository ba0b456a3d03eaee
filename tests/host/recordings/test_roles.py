"""What is no EEG is never a channel, and reports on the EEG count, in every format alike."""

import edfio
import mne
import numpy as np
import pytest

from mindlatch.errors import InputError
from mindlatch.recordings import Contact, as_recording
from support.app_files import EPOCH, noise, table, xdf, xdf_stream

SECONDS = np.arange(1000) / 250


@pytest.fixture(params=["CSV", "EDF", "XDF", "MNE"])
def read_signals(request, read):
    def read_signals(signals, **options):
        if not isinstance(signals, dict):
            signals = dict(zip(signals, noise(len(signals), 250), strict=True))
        names, values = list(signals), np.array(list(signals.values()), float)
        if request.param == "MNE":
            raw = mne.io.RawArray(values / 1e6, mne.create_info(names, 250, "eeg"), verbose="error")
            return as_recording(raw, **options)
        if request.param == "CSV":
            return read(table([",".join(["time", *names])], np.vstack([SECONDS, values]).T), **options)
        if request.param == "XDF":
            return read(xdf(xdf_stream(1, values, SECONDS, rate_hz=250, labels=names)), **options)
        rows = [
            edfio.EdfSignal(row, 250, label=name, physical_dimension="uV") for name, row in signals.items()
        ]
        return read(edfio.Edf(rows).to_bytes(), **options)

    return read_signals


OTHERS = [
    *("FwBufferSize", "HighBitFlex", "SaturationFlag", "RAW_CQ", "MarkerValueInt", "Trigger", "STI 014"),
    *("ACCX", "GYROY", "Q0", "EEG EKG-REF", "ECG1", "HEOG", "PPG2", "Alpha_TP9", "Fp1-alpha", "10 Hz"),
]


@pytest.mark.parametrize(
    "eeg", [["Fp1", "EEG Fpz-Cz"], ["A1", "A17", "B3"], ["E1", "E128", "Cz"], ["O1", "LeftEar", "R4"]]
)
def test_only_electrodes_are_channels(read_signals, eeg):
    channels = read_signals([*OTHERS[:3], *eeg, *OTHERS[3:], "Novelty"]).channels
    assert [name.removeprefix("EEG ") for name in channels] == [name.removeprefix("EEG ") for name in eeg]


def test_a_signal_of_no_known_name_is_taken_if_none_is_named_as_eeg(read_signals):
    assert read_signals(["front", "ECG", "accelX", "BufferSize"]).channels == ("front",)


@pytest.mark.parametrize(
    ("names", "held"),
    [
        (["Q0", "Q1", "ACCX", "MAGZ"], "motion"),
        (["X", "Y", "Z"], "motion"),
        (["ECG"], "ECG"),
        (["MLII", "V5"], "ECG"),
        (["0.5 Hz", "1Hz", "total"], "spectra"),
        (["lowAlpha", "highBeta", "ratio"], "band powers"),
        (["PPG1", "Marker"], "body signals and markers"),
    ],
)
@pytest.mark.parametrize("channels", [None, ["Fp1"]])
def test_a_file_without_eeg_says_what_it_holds(read_signals, names, held, channels):
    with pytest.raises(InputError, match=f"holds [^;]*{held}"):
        read_signals(names, channels=channels)


def test_samples_that_the_app_made_up_are_gaps(read_signals):
    recording = read_signals({"INTERPOLATED": (SECONDS // 1 == 2) * 1.0, "AF3": noise(1, 250)[0]})
    assert np.flatnonzero(~recording.usable()).tolist() == list(range(500, 750))


@pytest.mark.parametrize(("name", "off", "on"), [("CQ_AF3", 0, 4), ("HSI_AF3", 4, 1), ("poorSignal", 200, 0)])
def test_no_contact_throughout(read_signals, name, off, on):
    assert (read_signals({"AF3": noise(1, 250)[0], name: np.full(1000, off)}).contact == Contact.NONE).all()
    assert read_signals({"AF3": noise(1, 250)[0], name: np.full(1000, on)}).usable().all()


@pytest.mark.parametrize(
    "header",
    [
        "timestamps,,,Marker",
        "time,1,2,",
        "timestamps,Unnamed: 1,Unnamed: 2,Marker0",
        "time,left,right,phase",
        "",
    ],
)
def test_a_marker_is_no_channel_where_channels_have_no_names(read, header):
    values = noise(2, 250)
    recording = read(table([header], np.vstack([EPOCH + SECONDS, values, SECONDS // 0.5 % 3]).T))
    np.testing.assert_array_equal(recording.microvolts, values)


def test_rows_that_belong_to_another_sensor_are_no_gaps(read):
    rows = []
    for time, value in zip(SECONDS, noise(1, 250)[0], strict=True):
        rows += [[time, value, ""]] + [[time, "", 0.5]] * (len(rows) % 6 == 0)
    np.testing.assert_array_equal(read(table(["timestamps,eeg_1,acc_1"], rows)).microvolts, noise(1, 250))

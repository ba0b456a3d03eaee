"""BrainFlow's files, as its own writer saves them and its own descriptions lay them out."""

import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowPresets
from brainflow.data_filter import DataFilter

from mindlatch.errors import InputError
from mindlatch.recordings import read_recording
from support.app_files import EPOCH, MUSE, arrivals, noise

PACKET_ROWS = {"MUSE_S_ATHENA": 4, "MUSE": 12, "GANGLION_BOARD": 2}


def rows_of(name, preset=BrainFlowPresets.DEFAULT_PRESET):
    board = BoardShim.get_board_descr(BoardIds[name], preset)
    eeg, rate_hz = board.get("eeg_channels", []), board["sampling_rate"]
    rows = np.zeros((board["num_rows"], 4 * rate_hz))
    sensors = eeg or range(1, board["timestamp_channel"])
    rows[sensors] = noise(len(sensors), rate_hz)
    packet = next((rows for start, rows in PACKET_ROWS.items() if name.startswith(start) and eeg), 1)
    rows[board["package_num_channel"]] = np.arange(rows.shape[1]) // packet % 256
    rows[board["timestamp_channel"]] = EPOCH + arrivals(rows.shape[1], rate_hz, packet * 2)
    return rows, eeg, rate_hz


def written(rows, folder):
    DataFilter.write_file(rows, str(folder / "a.csv"), "w")
    return folder / "a.csv"


@pytest.mark.parametrize(
    "name",
    [
        *(
            "MUSE_2016",
            "MUSE_2",
            "MUSE_S_ATHENA",
            "CROWN",
            "NOTION_2",
            "GANGLION",
            "GANGLION_WIFI",
            "UNICORN",
        ),
        *("CYTON", "CYTON_WIFI", "CYTON_DAISY", "SYNTHETIC", "ENOPHONE", "BRAINBIT", "BRAINBIT_BLED"),
        *("EXPLORE_4_CHAN", "EXPLORE_PLUS_32_CHAN", "BRAINALIVE", "NEUROPAWN_KNIGHT", "NTL_WIFI", "GALEA"),
        *("FREEEEG32", "PIEEG", "CALLIBRI_EEG", "ANT_NEURO_EE_430"),
    ],
)
def test_each_board_gives_its_eeg_at_its_rate(tmp_path, name):
    rows, eeg, rate_hz = rows_of(f"{name}_BOARD")
    recording = read_recording(written(rows, tmp_path))
    assert recording.rate_hz == pytest.approx(rate_hz, rel=0.001)
    assert (recording.channels == MUSE) == (recording.headset == "muse") == name.startswith("MUSE")
    np.testing.assert_allclose(recording.microvolts, rows[eeg], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "preset", "held"),
    [
        ("MUSE_2", "AUXILIARY", "motion"),
        ("MUSE_2", "ANCILLARY", "PPG"),
        ("MUSE_S_ATHENA", "ANCILLARY", "optical"),
        ("GALEA", "AUXILIARY", "motion"),
        ("SHIMMER3", "DEFAULT", "ECG"),
        ("GFORCE_PRO", "DEFAULT", "EMG"),
    ],
)
def test_other_sensors_are_named_and_refused(tmp_path, name, preset, held):
    rows, _, _ = rows_of(f"{name}_BOARD", BrainFlowPresets[f"{preset}_PRESET"])
    with pytest.raises(InputError, match=f"{held}.* but no EEG"):
        read_recording(written(rows, tmp_path))


def test_the_array_saved_by_numpy_or_pandas(tmp_path):
    rows, eeg, _ = rows_of("CYTON_BOARD")
    np.save(tmp_path / "a.npy", rows)
    lines = [",".join(map(str, [n, *row])) for n, row in enumerate(rows.T)]
    (tmp_path / "a.csv").write_text("\n".join([",".join(map(str, ["", *range(len(rows))])), *lines]))
    for name in ("a.npy", "a.csv"):
        np.testing.assert_array_equal(read_recording(tmp_path / name).microvolts, rows[eeg])


def test_lost_packets_are_gaps_and_swapped_rows_are_put_back(tmp_path):
    rows, eeg, _ = rows_of("GANGLION_BOARD")
    kept, expected = np.r_[:100, 102:400, 402, 403, 400, 401, 404:800], rows[eeg]
    expected[:, 100:102] = np.nan
    np.testing.assert_allclose(
        read_recording(written(rows[:, kept].copy("C"), tmp_path)).microvolts, expected
    )

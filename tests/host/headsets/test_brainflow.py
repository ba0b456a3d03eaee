"""The real BrainFlow, with its synthetic and playback boards alone: no other board is ever opened."""

import sys

import numpy as np
import pytest

from mindlatch.errors import DeviceError, InputError
from mindlatch.headsets import _brainflow, live, open_headset
from mindlatch.recordings import read_recording
from mindlatch.recordings.recording import join
from mindlatch.simulation import simulate

try:
    board_shim = _brainflow.load_brainflow()
except InputError as error:
    pytest.skip(str(error), allow_module_level=True)

# BrainFlow's number of the board, and its counter at each sample.
BOARDS = {
    "cyton": (0, lambda n: (n + 200) % 256),
    "cyton-daisy": (2, lambda n: 2 * n % 256),
    "unicorn": (8, lambda n: n + 1),
    "crown": (23, lambda n: n % 16),
    "muse-2": (38, lambda n: (n // 12 + 65500) % 65536),
    "muse-s-athena": (67, lambda n: n // 4 % 256),
    "ganglion-native": (46, lambda n: 100 + n // 2 % 100),
}


def layout_of(board):
    return board_shim.BoardShim.get_board_descr(BOARDS[board][0])


def port_for(path, board, microvolts, *, speed=1, keep=slice(None), counter=None, burst=1):
    """Write the file that BrainFlow would have, and return the port that plays it."""
    layout, numbers = layout_of(board), np.arange(microvolts.shape[-1])
    rows = np.zeros((layout["num_rows"], len(numbers)))
    rows[layout["eeg_channels"]] = microvolts
    rows[layout["package_num_channel"]] = (counter or BOARDS[board][1])(numbers)
    rows[layout["timestamp_channel"]] = 1.7e9 + numbers // burst * burst / layout["sampling_rate"] / speed
    np.savetxt(path, rows[:, keep].T, "%.6f", "\t")
    return f"file={path}"


def played(board, port):
    """All that a file gives. Its end is a headset that stops sending."""
    blocks = []
    with (
        open_headset(f"brainflow:{board}", port=port) as headset,
        pytest.raises(DeviceError, match="stopped"),
    ):
        blocks.extend(headset)
    return join(blocks)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(live, "PATIENCE_S", 2.5)
    monkeypatch.setattr(live, "SILENCE_S", 1.5)


@pytest.mark.parametrize("board", BOARDS)
def test_a_counter_places_a_loss_exactly_and_its_wrap_is_none(tmp_path, impatient, board):
    ramp, lost = np.arange(1200.0), np.arange(720, 732 if "muse" in board else 724)
    got = played(
        board, port_for(tmp_path / "f.csv", board, ramp, speed=8, keep=np.delete(np.arange(1200), lost))
    )
    ramp[lost] = np.nan
    layout = layout_of(board)
    np.testing.assert_array_equal(got.microvolts, np.broadcast_to(ramp, (len(layout["eeg_channels"]), 1200)))
    assert got.rate_hz == layout["sampling_rate"]
    assert ",".join(got.channels) == layout.get("eeg_names", "Ch1,Ch2,Ch3,Ch4")


def test_rows_that_come_swapped_are_put_back(tmp_path, impatient):
    order = np.arange(900)
    order[50::50], order[49:-1:50] = order[49:-1:50].copy(), order[50::50].copy()
    port = port_for(tmp_path / "f.csv", "cyton-daisy", np.arange(900.0), speed=8, keep=order)
    np.testing.assert_array_equal(played("cyton-daisy", port).microvolts[0], np.arange(900))


@pytest.mark.parametrize(
    ("counter", "lost"), [(None, 256), (np.zeros_like, 50)], ids=["a turn", "no counter"]
)
def test_the_clock_finds_a_loss_that_the_counter_cannot(tmp_path, monkeypatch, counter, lost):
    monkeypatch.setattr(live, "SILENCE_S", 2)
    keep = np.r_[:400, 400 + lost : 800 + lost]
    port = port_for(tmp_path / "f.csv", "cyton", np.arange(1100.0), keep=keep, counter=counter, burst=10)
    trace = played("cyton", port).microvolts[0]
    assert set(np.diff(trace)[np.isfinite(np.diff(trace))]) == {1}
    assert len(trace) == pytest.approx(800 + lost, abs=15)
    assert 500 < np.isfinite(trace).sum() < 800


def test_half_second_bursts_are_no_loss(tmp_path, impatient):
    port = port_for(tmp_path / "f.csv", "cyton", np.arange(960.0), burst=120)
    np.testing.assert_array_equal(played("cyton", port).microvolts[0], np.arange(960))


def test_record_takes_the_synthetic_board_and_keeps_brainflow_quiet(tmp_path, capfd):
    from mindlatch.cli import run

    assert run(["record", str(tmp_path / "s.bdf"), "--headset", "brainflow:synthetic", "--seconds", "2"]) == 0
    saved = read_recording(tmp_path / "s.bdf")
    assert (saved.rate_hz, saved.samples, len(saved.channels), saved.channels[0]) == (250, 500, 16, "Fz")
    assert "board_logger" not in capfd.readouterr().err


def test_enrol_verify_and_watch(cli, tmp_path, impatient):
    def wearing(person, session, seconds):
        signal = simulate(person, session=session, seconds=seconds, rate_hz=256).microvolts
        port = port_for(tmp_path / f"{person}-{session}.csv", "muse-s-athena", signal, speed=20)
        return "--headset", "brainflow:muse-s-athena", "--port", port

    assert cli("enrol", "ada", "--channels", "AF7", *wearing(1, 0, 70)).code == 0
    assert cli("verify", "ada", *wearing(1, 1, 14)).code == 0
    assert cli("verify", "ada", *wearing(2, 1, 14)).code == 1
    assert cli("verify", "ada").code == 2  # a file is not remembered as her headset
    watched = cli("watch", "ada", *wearing(1, 2, 20))
    assert (watched.code, [line.split()[2] for line in watched.out.splitlines()]) == (5, ["present", "gone"])


def test_a_file_of_another_board_says_so(tmp_path, impatient):
    port = port_for(tmp_path / "f.csv", "crown", np.zeros(50))
    with open_headset("brainflow:cyton", port=port) as headset, pytest.raises(DeviceError, match="no rows"):
        list(headset)


def test_a_board_in_use_is_a_fault_and_closing_frees_it():
    with open_headset("brainflow:SYNTHETIC_BOARD") as first:
        with pytest.raises(DeviceError, match="other program"):
            open_headset("brainflow:-1")
        assert any(block.samples for block in first)
    open_headset("brainflow:synthetic").close()


@pytest.mark.parametrize(
    ("kind", "port", "words"),
    [
        ("brainflow", None, "crown, cyton"),
        ("brainflow:synthetik", None, "one of synthetic"),
        ("brainflow:playback-file", None, "no board"),
        ("brainflow:synthetic", "colour=red", "serial_port, mac_address"),
        ("brainflow:synthetic", "timeout=soon", "whole number"),
        ("brainflow:synthetic", "file=absent.csv", "missing"),
        ("synthetic", None, "brainflow:BOARD"),
    ],
)
def test_bad_input_names_the_fix(kind, port, words):
    with pytest.raises(InputError, match=words):
        open_headset(kind, port=port)


@pytest.mark.parametrize(
    ("port", "settings"),
    [
        ("COM3", {"serial_port": "COM3"}),
        ("AA:BB:CC:DD:EE:FF", {"mac_address": "AA:BB:CC:DD:EE:FF"}),
        ("ble:MuseS-1234", {"serial_number": "MuseS-1234"}),
        ("other_info=a,b,timeout=30", {"other_info": "a,b", "timeout": 30}),
    ],
)
def test_a_port_becomes_brainflows_settings(port, settings):
    assert (
        vars(_brainflow._parameters(board_shim, port)) == vars(board_shim.BrainFlowInputParams()) | settings
    )


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow.board_shim", None)
    with pytest.raises(InputError, match=r"\[brainflow\]"):
        open_headset("brainflow:synthetic")

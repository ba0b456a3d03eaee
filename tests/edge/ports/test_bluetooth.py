"""The board's Bluetooth LE code, under 32-bit MicroPython, on real recordings in each wire format."""

import numpy as np
import pytest

from mindlatch.boards import device_status, greet, open_repl, push, stream_from_device, verify_on_device
from mindlatch.datasets import load_dataset
from mindlatch.headsets.encoding import to_counts
from mindlatch.recognition.enrolment import enrol
from mindlatch.recognition.training import train
from mindlatch.recordings import Contact, read_recording
from mindlatch.store import Store
from support.ble_scenes import ADDRESS, headset
from support.door import ADA, PERSON_3, thinkgear

BEHIND_EAR = "behind_ear/sub-{0}/ses-1/eeg/sub-{0}_ses-1_task-cueing_run-1_eeg.edf"
OWNER_AND_STRANGER = {
    "muse": (BEHIND_EAR.format("0101"), BEHIND_EAR.format("0102")),
    "ganglion": (BEHIND_EAR.format("0101"), BEHIND_EAR.format("0102")),
    "openearable": ("files/openearable.csv", PERSON_3),
    "mindwave-ble": (ADA, PERSON_3),
}


def enrol_from_the_board(cli):
    enrolled = cli("enrol", "ada", "--device", "door", "--seconds", 30)
    assert enrolled.code == 0, enrolled.err
    push("ada", device="door")


def verify(cli, *options):
    return cli("verify", "ada", "--device", "door", "--json", *options)


@pytest.mark.parametrize(
    ("board", "kind", "revision"),
    [
        ("pico-w", "muse", ""),
        ("pico2-w", "mindwave-ble", ""),
        ("pico-w", "ganglion", "2.0.1"),
        ("esp32", "ganglion", "3.0.2"),
        ("esp32", "openearable", ""),
        ("pico-w", "openearable", "clock"),
    ],
)
def test_from_enrolment_to_a_verdict(start, cli, data, board, kind, revision):
    # The loop is shorter than the enrolment, so the probe is signal that was enrolled, wherever it starts.
    owner, stranger = (
        headset(kind, data / path, seconds=20, revision=revision) for path in OWNER_AND_STRANGER[kind]
    )
    board = start(board, kind)
    board.set(headset=owner)
    enrol_from_the_board(cli)
    assert verify(cli).json["outcome"] == "match"
    board.set(headset=stranger)
    assert verify(cli).json["outcome"] == "no_match"
    assert len(board.log("headset connected")) == 1
    if kind == "muse":
        assert board.log("command 026b0a")  # its keep-alive


@pytest.fixture(scope="module")
def ada(data):
    return enrol("ada", data / ADA, model=train(load_dataset(data / "mindwave"), channels=["Fp1"]))


def store_template(template):
    with Store() as store:
        store.save_template(template, model=None)


@pytest.fixture
def worn(start, ada, data):
    """An ESP32 that knows ada, and a way to change what her MindWave Mobile 2 sends."""
    board = start("esp32", "mindwave-ble", match_pin=22)
    store_template(ada)
    push("ada", device="door")
    board.play = lambda **changes: board.set(headset=headset("mindwave-ble", data / ADA, **changes))
    return board


def every(period, count, fault):
    """Replace `count` notifications in each `period`."""
    return lambda script: [
        fault if at % period >= period - count else entry for at, entry in enumerate(script)
    ]


def test_faults_of_the_headsets_link_never_end_in_a_match(worn, cli):
    never_found = verify(cli)
    assert (never_found.code, "headset" in never_found.error) == (5, True)

    worn.play(contact=Contact.NONE)
    assert verify(cli).json["reason"] == "no contact"

    for spoil in (every(60, 10, "lost"), every(60, 1, "disconnect"), lambda script: []):
        worn.play(spoil=spoil)
        assert verify(cli).code in (3, 5)
    assert worn.log("pin 22") == []
    assert device_status("door").failures == 0

    worn.play()
    assert verify(cli).code == 0
    worn.wait_for("pin 22 0")


def test_a_probe_outlasts_a_disconnect(worn, cli):
    worn.play(spoil=every(450, 1, "disconnect"))
    assert verify(cli).code == 0
    assert len(worn.log("headset connected")) > 1


def test_a_bound_board_ignores_other_headsets(start, data):
    board = start("pico-w", "openearable", headset_address=ADDRESS)
    own = headset("openearable", data / "files/openearable.csv")
    board.set(headset=own | {"address": "ff" * 6})
    assert device_status("door").rate_hz is None
    assert not board.log("headset connected")
    board.set(headset=own)
    assert np.isclose(device_status("door").rate_hz, 241, rtol=0.1)


@pytest.mark.parametrize("mtu", [23, 50, 517])
def test_a_host_is_served_over_bluetooth_at_any_mtu(start, ada, data, mtu):
    board = start("pico-w", "mindwave", mtu=mtu)
    board.set(serial=thinkgear(data / ADA).hex())
    store_template(ada)
    push("ada", device="door", port=board.ble)
    board.set(host_leaves=True)
    board.wait_for("advertising mindlatch-1234", count=2)
    assert verify_on_device("ada", device="door", port=board.ble).outcome == "match"


def test_an_esp32_holds_both_links_and_gives_no_repl_over_the_air(worn, cli):
    worn.play()
    assert verify(cli, "--port", worn.ble).code == 0
    refused = cli("flash", "--port", worn.ble, "--board", "esp32", "--headset", "mindwave-ble")
    assert "USB" in refused.error

    worn.set(speed=1000)
    worn.wait_for("host disconnected")  # it would otherwise keep every other host out


def test_a_board_advertises_again_after_a_host_fails_to_connect(start):
    board = start("esp32", "mindwave")
    board.wait_for("advertising")
    board.set(host_fails_to_connect=True)
    board.wait_for("advertising", count=2)
    assert greet(board.ble).device == "door"


def test_a_headset_that_fails_to_connect_is_tried_again_without_a_timeout(start, data):
    board = start("esp32", "openearable")
    board.set(headset_fails_to_connect=True, headset=headset("openearable", data / "files/openearable.csv"))
    board.wait_for("headset connected")
    (failed_ms, _), (connected_ms, _) = board.log("headset")
    assert connected_ms - failed_ms < 3000


def test_an_esp32s_watchdog_is_put_off_for_a_day_when_the_repl_opens(start):
    board = start("esp32", "mindwave")
    open_repl(board.usb)
    board.wait_for("watchdog 86400000")


def test_a_uart_overrun_is_a_gap(start, data):
    board = start("pico", "mindwave")
    stream = thinkgear(data / ADA)
    board.set(serial=stream.hex(), stall=[3000, 900])
    with stream_from_device("door") as source:
        blocks = []
        for block in source:
            blocks.append(block.microvolts[0])
            if sum(map(len, blocks)) > 6 * 512:
                break
    received = np.concatenate(blocks)
    sent = read_recording(data / ADA).microvolts[0]
    pieces = [piece[np.isfinite(piece)] for piece in np.split(received, np.flatnonzero(np.isnan(received)))]
    pieces = [to_counts(piece, "mindwave").tobytes() for piece in pieces if len(piece)]
    assert len(pieces) >= 2
    assert all(piece in to_counts(sent, "mindwave").tobytes() for piece in pieces)

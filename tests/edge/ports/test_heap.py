"""Each build in the heap that its profile states, under 32-bit MicroPython. The EEG is simulated."""

from contextlib import closing
from dataclasses import replace
from functools import cache
from importlib import resources
from itertools import product

import pytest

from mindlatch.boards import device_status, push, verify_on_device, watch_on_device
from mindlatch.codes import BlinkCode, BlinkShape, Cue, CueKind, SimulatedWearer
from mindlatch.errors import DeviceError, InputError
from mindlatch.flashing.profiles import board_names, load_profile
from mindlatch.headsets.encoding import encode_thinkgear, to_counts
from mindlatch.recognition.enrolment import enrol
from mindlatch.simulation import simulate
from mindlatch.store import Store
from mindlatch_protocol.headsets.catalog import HEADSETS
from support.ble_scenes import headset

MATCH_PIN, BUTTON_PIN, CUE_PIN = 22, 21, 19
PAIRS = [
    (board, kind)
    for board, kind in product(board_names(), HEADSETS)
    if load_profile(board).bluetooth_links or HEADSETS[kind].link != "ble"
]


def wearing(kind, session):
    made = HEADSETS[kind]
    return simulate(
        1,
        session=session,
        seconds=60,
        rate_hz=made.rate_hz,
        channels=made.channels,
        headset=kind,
        blinks=False,
    )


@cache
def default_template(kind):
    """Its threshold is out of the way: these tests are of memory, and need what follows a match."""
    template = enrol("ada", [wearing(kind, session) for session in range(3)])
    thresholds = dict.fromkeys(template.calibration.thresholds, -1000)
    return replace(template, calibration=replace(template.calibration, thresholds=thresholds))


@cache
def scene(kind):
    if HEADSETS[kind].link == "ble":
        return {"headset": headset(kind, wearing(kind, 3), seconds=60), "speed": 100}
    return {"serial": encode_thinkgear(to_counts(wearing(kind, 3).microvolts, kind)).hex(), "speed": 100}


def worn(start, board, kind, **options):
    board = start(board, kind, **options)
    board.set(**scene(kind))
    with Store() as store:
        store.save_template(default_template(kind), model=None)
    return board


def assert_present(reports, seconds):
    """Follow a watch until it has had this much signal."""
    with closing(reports):
        for report in reports:
            assert report.state == "present"
            if report.seconds >= seconds:
                return
    pytest.fail("the watch ended")


@pytest.mark.parametrize(("board", "kind"), PAIRS)
def test_every_board_holds_every_headset(start, board, kind):
    worn(start, board, kind)
    push("ada", device="door")
    assert verify_on_device("ada", device="door").outcome == "match"


@pytest.mark.parametrize("board", ["esp32", "pico-w"])
def test_four_channels_do_one_thing_after_another(start, board):
    pins = {"match_pin": MATCH_PIN, "button_pin": BUTTON_PIN, "cue_pin": CUE_PIN}
    board = worn(start, board, "muse", **pins)
    wearer = SimulatedWearer(wearing("muse", 4))
    wearer.show_cue(Cue(kind=CueKind.SYMBOL, round=0, rounds=0, symbol="blink"))
    blink = headset("muse", wearer.take(384))["script"]
    shape = BlinkShape(channels=("AF7", "AF8"), sign=1, microvolts=120)

    push("ada", device="door")
    assert verify_on_device("ada", device="door").outcome == "match"
    for from_now in (False, True, False):
        assert_present(watch_on_device(None if from_now else "ada", device="door", from_now=from_now), 90)

    with Store() as store:
        store.save_code("ada", BlinkCode.of("3615", shape))
    push("ada", device="door")
    board.set(cue_pin=CUE_PIN, digits="3615", blink=blink, pressed=BUTTON_PIN)
    board.wait_for(f"pin {MATCH_PIN} 1", count=4)
    *_, last = watch_on_device("ada", device="door", show_cue=lambda cue: None)
    assert last.verdict.reason == "code not read"
    assert [held.state for held in device_status("door").templates] == ["current"]
    assert not board.log("reset")


def test_a_probe_too_long_for_the_heap_is_refused_and_not_counted(start):
    worn(start, "esp32", "muse")
    push("ada", device="door")
    with pytest.raises(DeviceError, match="shorter probe"):
        verify_on_device("ada", device="door", seconds=60)
    assert device_status("door").failures == 0
    assert verify_on_device("ada", device="door").outcome == "match"


def test_push_holds_a_template_to_the_heap_in_a_profile_of_ones_own(start, tmp_path):
    profile = (resources.files("mindlatch_hw") / "esp32.toml").read_text()
    (tmp_path / "small.toml").write_text(profile.replace("120_000", "95_000"))
    worn(start, str(tmp_path / "small.toml"), "muse")
    with pytest.raises(InputError, match="the limit on a small is 95,000"):
        push("ada", device="door")

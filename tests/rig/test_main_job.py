"""Enrol on the host, verify on the emulated Pico. The `door` fixture runs the commands that set it up."""

from mindlatch.boards import verify_on_device
from mindlatch.recognition.verification import verify
from mindlatch.recordings import read_recording
from mindlatch.store import Store
from support.door import ADA, NOT_WORN, PERSON_3, PERSON_4, thinkgear

MATCH_PIN, BUTTON_PIN, LED_PIN = 22, 17, 25
VERIFY = ("verify", "ada", "--device", "door", "--json")


def test_the_owner_strangers_and_a_lifted_headset_before_and_after_a_power_cut(door, cli, data):
    for _ in range(2):
        for recording, code, outcome in (
            (ADA, 0, "match"),
            (PERSON_3, 1, "no_match"),
            (PERSON_4, 1, "no_match"),
            (NOT_WORN, 3, "retry"),
        ):
            door.wear(thinkgear(data / recording))
            result = cli(*VERIFY)
            assert (result.code, result.json["outcome"]) == (code, outcome), recording
        assert result.json["reason"] == "no contact"
        assert door.counters().boots == 1
        door.power_on()


def test_the_board_scores_exactly_as_the_fixed_engine_does(door, data):
    from_first_report = read_recording(data / ADA, headset="mindwave").cut(512, 512 * 12)
    with Store() as store:
        on_host = verify(store.template("ada"), from_first_report, engine="fixed")
    assert verify_on_device("ada", device="door").score == on_host.score


def test_a_silent_board_and_an_absent_port_leave_the_store_as_it_was(door, cli, tmp_path, monkeypatch):
    before = cli("list", "--json").out
    monkeypatch.setenv("MINDLATCH_BOARD_TIMEOUT", "1")
    door.cut_power()
    for extra, cause in (((), "silent"), (("--port", tmp_path / "absent"), "no port")):
        result = cli("verify", "ada", "--device", "door", *extra)
        assert result.code == 5
        assert cause in result.error
    assert cli("list", "--json").out == before


def test_an_unplugged_headset_is_named(door, cli):
    door.wear(b"")
    result = cli("verify", "ada", "--device", "door")
    assert result.code == 5
    assert "headset" in result.error


def press_and_watch(door):
    """Return what the match pin and the LED did, as (level, seconds) pairs."""
    door.events()
    door.drive(BUTTON_PIN, False)
    door.sleep(0.1)
    door.drive(BUTTON_PIN, None)
    door.sleep(14)
    edges = [event for event in door.events() if event.kind in ("high", "low")]
    return [
        [(edge.kind, edge.nanos / 1e9) for edge in edges if edge.value == pin] for pin in (MATCH_PIN, LED_PIN)
    ]


def test_with_no_host_the_button_identifies_and_a_match_pulses_the_pin(door, cli, data):
    flashed = cli(
        *("flash", "--port", door.port, "--board", "pico", "--headset", "mindwave", "--json"),
        *("--match-pin", MATCH_PIN, "--button-pin", BUTTON_PIN),
    )
    assert (flashed.json["copied"], flashed.json["device"]) == (0, "door")

    pin, led = press_and_watch(door)
    (first, raised), (second, lowered) = pin
    assert (first, second) == ("high", "low")
    assert 0.9 < lowered - raised < 1.3
    assert len(led) > 36  # two blinks a second while it listens

    door.wear(thinkgear(data / PERSON_3))
    assert press_and_watch(door)[0] == []
    assert cli("status", "door", "--json").json["failures"] == 1

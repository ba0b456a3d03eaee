"""A code entered at the emulated Pico's button and LED, with real blinks in EEG from another day."""

from mindlatch.codes import BlinkCode
from mindlatch.recordings import read_recording
from mindlatch.store import Store
from support.door import FLASH
from support.led_wearer import LedWearer
from support.real_blinks import learnt_shape, load_takes

MATCH_PIN, BUTTON_PIN, CUE_PIN, LED_PIN = 22, 17, 21, 25
ADA_NEXT_DAY = "mindwave/sub-1/ses-20170408/eeg/sub-1_ses-20170408_task-restclosed_run-1_eeg.edf"


def press(pico):
    pico.events()
    pico.drive(BUTTON_PIN, False)
    pico.sleep(0.1)
    pico.drive(BUTTON_PIN, None)


def rises(events, pin):
    return sum(event[::3] == ("high", pin) for event in events)


def test_only_the_right_code_blinked_now_raises_the_match_pin(door, cli, data):
    pins = ("--match-pin", MATCH_PIN, "--button-pin", BUTTON_PIN, "--cue-pin", CUE_PIN)
    assert cli(*FLASH, door.port, *pins).code == 0
    take = load_takes(data, "mindwave")[0]
    with Store() as store:
        store.save_code("ada", BlinkCode.of("3615", learnt_shape(take.half(0))))
    assert cli("push", "ada", "--device", "door").code == 0

    def at_the_door(digits):
        return LedWearer(door, take.half(1), digits, signal=read_recording(data / ADA_NEXT_DAY))

    def failures():
        return cli("status", "door", "--json").json["shared_failures"]

    owner = at_the_door("3615")
    press(door)
    events = owner.watch(LED_PIN)
    assert rises(events, MATCH_PIN) == 1
    assert rises(events, CUE_PIN) >= 4 * 7  # a pause and six flashes a round
    assert (failures(), door.counters().lost_bytes) == (0, 0)

    guesser = at_the_door("3625")
    press(door)
    assert (rises(guesser.watch(CUE_PIN), MATCH_PIN), guesser.round, failures()) == (0, 4, 1)

    onlooker = at_the_door("")
    door.wear(owner.stream)
    press(door)
    assert (rises(onlooker.watch(CUE_PIN), MATCH_PIN), failures()) == (0, 2)

    owner = at_the_door("3615")
    press(door)
    events = owner.watch(CUE_PIN, until=lambda: owner.round == 2)
    door.power_on()
    assert (owner.round, rises(events + door.events(), MATCH_PIN), failures()) == (2, 0, 3)

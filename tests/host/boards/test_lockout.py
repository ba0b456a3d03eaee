import pytest

from mindlatch import boards
from mindlatch.boards.refusals import BoardRefusal
from mindlatch.errors import DeviceError
from mindlatch.verdict import Outcome
from mindlatch_edge import board as states
from mindlatch_edge.storage import encode_record
from mindlatch_protocol import messages
from support.boards import failures, start_verifying, verify


def identify():
    return boards.identify_on_device(device="door", seconds=5)


def abandon_tries(board, count, person="ada"):
    with board.session() as connection:
        for _ in range(count):
            start_verifying(connection, person)
            connection.ask(messages.CANCEL)


def abandon_identifying(board, count):
    with board.session() as connection:
        for _ in range(count):
            connection.send(messages.IDENTIFY, bytes(16), 5)
            connection.ask(messages.CANCEL)


def counts():
    status = boards.device_status("door")
    return status.person_failures | {"shared": status.shared_failures}


def test_five_failures_of_identify_and_the_button_lock_both_for_thirty_seconds(door, signal):
    door.play(signal["eve"])
    abandon_identifying(door, 3)
    assert identify().outcome is Outcome.NO_MATCH
    door.press()
    door.wait(12)
    door.play(signal["ada"])
    assert door.core.state == states.LOCKED_OUT
    locked = identify()
    assert (locked.outcome, locked.wait_seconds) == (Outcome.LOCKED, pytest.approx(29, abs=1))
    door.press()
    assert door.outcomes == [messages.NO_MATCH] * 2 + [messages.LOCKED] * 2
    door.wait(30)
    assert identify()
    assert counts() == {"ada": 0, "shared": 4}


def test_a_match_clears_its_own_count_and_takes_one_off_the_shared(door, bob, push_as):
    push_as(bob, "bob")
    abandon_tries(door, 2)
    abandon_tries(door, 4, "bob")
    abandon_identifying(door, 3)
    assert verify()
    door.power_cycle()
    assert counts() == {"ada": 0, "bob": 4, "shared": 2}


def test_a_locked_person_locks_nobody_else_and_identify_cannot_name_them(door, signal, bob, push_as):
    abandon_tries(door, 5)
    assert (identify().outcome, counts()) == (Outcome.LOCKED, {"ada": 5, "shared": 0})
    push_as(bob, "bob")
    found = identify()
    assert (found.outcome, [each.person for each in found.candidates]) == (Outcome.NO_MATCH, ["bob"])
    door.play(signal["bob"])
    assert verify("bob")
    assert verify().outcome is Outcome.LOCKED


def test_the_one_count_of_format_1_holds_against_everyone(door, bob, push_as):
    push_as(bob, "bob")
    door.replace_file("tries", encode_record(b"\6", b""))
    door.power_cycle()
    assert [try_.wait_seconds for try_ in (verify(), verify("bob"), identify())] == [60] * 3
    door.wait(60)
    assert verify()
    door.power_cycle()
    assert counts() == {"ada": 0, "bob": 6, "shared": 5}


def test_the_wait_doubles_up_to_an_hour_and_asking_does_not_add_to_it(door):
    abandon_tries(door, 4)
    waits = []
    for _ in range(10):
        abandon_tries(door, 1)
        waits.append(verify().wait_seconds)
        door.wait(waits[-1] - 1)
        assert verify().wait_seconds == 1
        door.wait(1)
    assert waits == [30, 60, 120, 240, 480, 960, 1920, 3600, 3600, 3600]


def test_a_boot_starts_the_wait_again(door):
    abandon_tries(door, 5)
    door.wait(29)
    door.power_cycle()
    assert verify().wait_seconds == 30


def test_unlock_ends_it(door):
    abandon_tries(door, 5)
    boards.unlock("door")
    door.power_cycle()
    assert verify()


def test_a_count_outlasts_pushes_and_goes_with_its_person(door, store, bob, push_as):
    abandon_tries(door, 5)
    push_as(bob, "bob")
    boards.push("ada", device="door")
    store.delete_person("bob")
    assert verify().outcome is Outcome.LOCKED
    store.delete_person("ada")
    assert failures() == 0


@pytest.mark.parametrize("seconds", [0, 2, 5])
@pytest.mark.parametrize("how", ["cancel", "new connection", "power cut"])
def test_breaking_off_wins_no_try(door, how, seconds):
    with door.session() as connection:
        start_verifying(connection)
        door.wait(seconds)
        if how == "cancel":
            connection.ask(messages.CANCEL)
        elif how == "power cut":
            door.power_cycle()
    assert (failures(), door.outcomes) == (1, [])


def test_ctrl_c_stops_the_probe(door):
    def interrupt(step, done, total):
        if done > 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        boards.verify_on_device("ada", device="door", progress=interrupt)
    door.wait(15)
    assert (failures(), door.outcomes) == (1, [])


def test_a_radio_that_disconnects_wins_no_try(door, store):
    radio = door.over_radio()
    radio.try_key(radio.handshake(), store.device("door").key)
    start_verifying(radio)
    with pytest.raises(BoardRefusal, match="busy"):
        boards.unlock("door")
    radio._link.close()
    assert (failures(), door.outcomes) == (1, [])


def test_a_retry_is_given_back_and_holds_nothing_of_the_template(door, signal, bob, push_as):
    push_as(bob, "bob")
    abandon_tries(door, 4)
    door.play(signal["lifted"])
    answers = []
    for person in ("ada", "bob"):
        with door.session() as connection:
            start_verifying(connection, person)
            *_, (_, verdict) = connection.replies(messages.VERDICT)
        answers.append(verdict[1:4] + verdict[6:])
    assert answers == [(messages.RETRY, messages.NO_CONTACT, 0, 0, 0, 0)] * 2
    door.power_cycle()
    assert failures() == 4


def test_a_retry_after_a_served_wait_starts_no_new_one(door, signal):
    abandon_tries(door, 5)
    door.wait(30)
    door.play(signal["lifted"])
    assert verify().outcome is Outcome.RETRY
    door.play(None)
    with pytest.raises(DeviceError, match="silent"):
        verify()
    assert (failures(), door.core.state) == (5, states.READY)


def test_the_try_is_in_flash_before_the_probe_and_nothing_is_written_during_it(door):
    door.power_cycle()
    idle = door.files()
    door.press()
    door.wait(0.1)
    counted = door.flash_contents()
    assert door.files()["tries"] != idle["tries"]
    with pytest.raises(BoardRefusal, match="busy"):
        boards.unlock("door")  # the first handshake since the boot
    door.wait(9)
    assert (door.core.state, door.flash_contents()) == (states.LISTENING, counted)
    door.wait(3)
    assert (door.outcomes, door.files()["tries"]) == ([messages.MATCH], idle["tries"])

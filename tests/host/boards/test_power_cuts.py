"""The power is cut at each write in turn. Under MicroPython these are littlefs's own writes, and are torn."""

import itertools
from contextlib import suppress
from dataclasses import replace

import pytest

from mindlatch import boards
from mindlatch.errors import DeviceError
from mindlatch.verdict import Outcome
from mindlatch_edge import board as states
from mindlatch_protocol import messages
from support.boards import failures, start_verifying, verify


def cuts(board, store, action):
    """Yield after each cut and the boot that follows it, until `action` runs whole."""
    flash, devices, pushes = board.snapshot(), store.devices(), store.pushes()
    for moment in itertools.count(1):
        board.outcomes.clear()
        board.cut_power_at_write(moment)
        with suppress(DeviceError):
            action()
        if board.core:
            assert moment > 2
            return
        board.power_cycle()
        yield
        board.restore(flash)
        with store.transaction():
            for device in store.devices():
                store.delete_device(device.name)
            for device in devices:
                store.save_device(device)
            for pushed in pushes:
                store.save_push(pushed)


def held(board):
    """The hash of each template that the board holds, none of which may be damaged."""
    with board.session() as connection:
        connection.send(messages.STATUS)
        entries = [
            fields for kind, fields in connection.replies(messages.BOARD_STATE) if kind == messages.ENTRY
        ]
    assert not any(trouble for *_, trouble in entries)
    return tuple(digest for _, digest, *_ in entries)


def test_pairing(blank, store):
    seen = set()
    for _ in cuts(blank, store, lambda: boards.pair("door", port=blank.port)):
        seen.add(blank.core.state)
        boards.pair("door", port=blank.port)
        assert failures() == 0
    assert states.UNPAIRED in seen
    assert seen <= {states.UNPAIRED, states.READY}


def test_the_first_handshake_after_a_boot(door, store):
    door.power_cycle()
    for _ in cuts(door, store, lambda: boards.unlock("door")):
        assert (door.core.state, len(held(door))) == (states.READY, 1)


def test_pushing_over_an_earlier_template(door, store, bob):
    old = held(door)
    store.save_template(replace(bob, person="ada"))
    seen, names = set(), sorted(door.files())
    for _ in cuts(door, store, lambda: boards.push("ada", device="door")):
        seen.add(held(door))
        assert sorted(door.files()) == names
    new = held(door)
    assert old in seen
    assert old != new
    assert seen <= {old, new}


def test_deleting(door, store):
    (name,) = (name for name in door.files() if name.startswith("t-"))
    file_key, (pushed,) = door.files()[name][9:25], store.pushes()

    def erase():
        with door.session() as connection:
            connection.ask(messages.ERASE, pushed.digest[:16])

    old = held(door)
    for _ in cuts(door, store, erase):
        assert held(door) in (old, ())
        erase()  # as the host does until it has heard that it is done
        assert file_key not in door.flash_contents()


def test_unpairing(door, store):
    old, key = held(door), store.device("door").key
    for _ in cuts(door, store, lambda: boards.unpair("door")):
        if door.core.state == states.UNPAIRED:
            assert door.files() == {}
            assert key not in door.flash_contents()
        else:
            assert held(door) == old
        boards.unpair("door")


@pytest.mark.parametrize("wearer", ["ada", "eve", "lifted"])
def test_counting_a_try(door, store, signal, wearer):
    door.play(signal["eve"])
    assert verify().outcome is Outcome.NO_MATCH
    door.play(signal[wearer])
    for _ in cuts(door, store, verify):
        allowed = {
            (): (0, 1, 2) if wearer == "ada" else (1, 2),
            (messages.MATCH,): (0,),
            (messages.NO_MATCH,): (2,),
            (messages.RETRY,): (1,),
        }
        assert failures() in allowed[tuple(door.outcomes)]


def damaged_forms(content):
    places = (0, 8, 9, len(content) // 2, len(content) - 1)
    flipped = (content[:at] + bytes([content[at] ^ 4]) + content[at + 1 :] for at in places)
    return [b"", content[:12], content[:-1], content + b"\0", *flipped]


def test_a_damaged_count_allows_no_try_until_unlocked(door):
    clear = door.files()["tries"]
    with door.session() as connection:
        start_verifying(connection)
    for content in [None, *damaged_forms(clear), *damaged_forms(door.files()["tries"])]:
        door.replace_file("tries", content)
        door.power_cycle()
        door.press()
        assert door.core.state == states.DAMAGED
        with pytest.raises(DeviceError, match=r"count of tries .* is damaged"):
            verify()
    assert failures() is None
    boards.unlock("door")
    assert verify()


def test_a_damaged_key_opens_nothing(door):
    for content in damaged_forms(door.files()["key"]):
        door.replace_file("key", content)
        door.power_cycle()
        for command in (
            verify,
            lambda: boards.open_repl(door.port),
            lambda: boards.pair("x", port=door.port),
        ):
            with pytest.raises(DeviceError, match=r"key .* is damaged"):
                command()
        for kind, body in ((ord("P"), bytes(32)), (ord("R"), b"")):
            with door.stranger() as stranger, pytest.raises(DeviceError):
                stranger.ask_unpaired(kind, body)
        assert (door.core.state, door.core.repl_open) == (states.DAMAGED, False)


def test_a_damaged_template_is_reported_and_mended_by_a_push(door):
    (name,) = (name for name in door.files() if name.startswith("t-"))
    sound = door.files()[name]
    for content in damaged_forms(sound):
        door.replace_file(name, content)
        for command in (verify, lambda: boards.identify_on_device(device="door")):
            with pytest.raises(DeviceError, match=r"template .* is damaged"):
                command()
    status = boards.device_status("door")
    assert ([(each.person, each.state) for each in status.templates], status.failures) == (
        [("ada", "damaged")],
        0,
    )
    boards.push("ada", device="door")
    assert verify()

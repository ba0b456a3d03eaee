"""What only the real firmware can show: its flash, its USB console and its clock."""

import re

from mindlatch import boards
from mindlatch.boards.session import open_session
from mindlatch.headsets._acquisition import gather_enrolment
from mindlatch_edge.storage import MAGIC
from mindlatch_protocol import messages
from support.boards import start_verifying, verify
from support.door import door, door_as_set_up

__all__ = ["door", "door_as_set_up"]


def secrets_in(pico):
    """The start of each block that holds a key: the board's own, or that of a template's file."""
    image = pico.image.read_bytes()
    return {image[found.end() + 1 :][:16] for found in re.finditer(MAGIC, image) if found.start() % 4096 == 0}


def test_deleting_and_unpairing_leave_no_key_in_the_flash_chip(door, store):
    key = store.device("door").key
    (file_key,) = secrets_in(door) - {key[:16]}
    store.delete_person("ada")
    assert boards.erase_pending() == []
    assert file_key not in door.image.read_bytes()
    boards.unpair("door")
    assert key not in door.image.read_bytes()


def test_a_lockout_outlives_a_power_cut_and_runs_by_the_boards_clock(door, store):
    with open_session(store, store.device("door"), None) as session:
        for _ in range(5):
            start_verifying(session.connection)
            session.connection.ask(messages.CANCEL)
    door.power_on()
    first, at_first = verify().wait_seconds, door.counters().nanos
    door.sleep(5)
    second, at_second = verify().wait_seconds, door.counters().nanos
    assert first >= 30 - at_first / 1e9
    assert 5 <= first - second <= (at_second - at_first) / 1e9 + 2


def test_a_host_that_vanishes_in_mid_stream_does_not_hinder_the_next(door, store):
    with open_session(store, store.device("door"), None) as session:
        session.connection.send(messages.STREAM, 512)
    door.sleep(2)
    with boards.stream_from_device("door") as source:
        assert gather_enrolment(source, seconds=10).usable().sum() >= 10 * 512

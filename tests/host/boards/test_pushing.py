import hashlib
from dataclasses import replace

import pytest

from mindlatch import boards
from mindlatch.boards.refusals import BoardRefusal
from mindlatch.errors import DeviceError, InputError, MindlatchError
from mindlatch.recognition.enrolment import enrol
from mindlatch.recognition.exporting import export_tables
from mindlatch.simulation import simulate
from mindlatch_protocol import messages
from support.boards import MicroPythonBoard, PythonBoard, verify
from support.fixed_graphs import with_words

FILE_KEY = b"sixteen byte key"
REGISTERS_AT = 47  # the word of a table file that gives their count


def states():
    return [(held.person, held.state) for held in boards.device_status("door").templates]


def templates_in(board):
    return {name: content for name, content in board.files().items() if name.startswith("t-")}


def upload(connection, data, digest=None, person=bytes(16)):
    connection.ask(messages.PUSH, person, digest or hashlib.sha256(data).digest(), len(data), FILE_KEY)
    for offset in range(0, len(data), 500):
        connection.ask(messages.CHUNK, offset, data[offset : offset + 500])
    connection.ask(messages.COMMIT)


def test_tables_that_the_board_cannot_run_are_not_kept(paired, ada):
    sound, before = export_tables(ada, headset="mindwave"), paired.files()
    uploads = [
        (messages.BAD_TABLES, sound, bytes(31) + b"\1"),
        (messages.BAD_TABLES, sound[:100] + bytes([sound[100] ^ 1]) + sound[101:], None),
        (messages.BAD_TABLES, sound[:-2], None),
        (messages.BAD_TABLES, bytes(messages.MAX_TABLE_BYTES + 1), None),
        (messages.WRONG_HEADSET, export_tables(ada, headset="openearable"), None),
    ]
    with paired.session() as connection:
        for why, data, digest in uploads:
            with pytest.raises(BoardRefusal) as refusal:
                upload(connection, data, digest)
            assert refusal.value.why == why
            with pytest.raises(BoardRefusal):
                connection.ask(messages.COMMIT)
    assert paired.files() == before
    assert FILE_KEY not in paired.flash_contents()


@pytest.mark.parametrize("how", ["cancel", "button", "power cut"])
def test_an_upload_that_is_broken_off_leaves_nothing_in_flash(door, how):
    with door.session() as connection:
        before = templates_in(door)
        connection.ask(messages.PUSH, bytes(16), bytes(32), 9000, FILE_KEY)
        for offset in range(0, 5000, 500):
            connection.ask(messages.CHUNK, offset, bytes(500))
        assert FILE_KEY in door.flash_contents()
        {
            "cancel": lambda: connection.ask(messages.CANCEL),
            "button": door.press,
            "power cut": door.power_cycle,
        }[how]()
    assert FILE_KEY not in door.flash_contents()
    assert sorted(door.files()) == sorted(["key", "tries", *before])


def test_an_upload_takes_no_more_heap_for_a_large_template_than_for_a_small(tmp_path):
    with MicroPythonBoard(tmp_path / "board") as board:
        boards.pair("door", port=board.port)
        in_use = []
        with board.session() as connection:
            for size in (5000, 32000):
                connection.ask(messages.PUSH, bytes(16), bytes(32), size, FILE_KEY)
                for offset in range(0, size - 500, 500):
                    connection.ask(messages.CHUNK, offset, bytes(500))
                in_use.append(board.meters().heap_bytes)
    assert in_use[1] - in_use[0] < 600


def test_prune_erases_what_an_older_backup_does_not_know(door, store, cli, signal, bob, push_as, tmp_path):
    push_as(bob, "cy")
    assert cli("backup", tmp_path / "backup").code == 0
    push_as(bob, "bob")
    store.save_template(replace(bob, person="ada"))
    boards.push("ada", device="door")
    assert cli("restore", tmp_path / "backup", "--replace").code == 0
    assert "mindlatch prune door" in cli("status", "door").err
    erased = cli("prune", "door", "--json").json["erased"]
    assert sorted(str(held["person"]) for held in erased) == ["None", "ada"]
    assert states() == [("ada", "missing"), ("cy", "current")]
    assert "no unknown" in cli("prune", "door").out


def test_a_renamed_person_keeps_their_copy_from_a_newcomer_with_the_old_name(door, store, ada, bob, push_as):
    (pushed,) = store.pushes()
    store.save_template(replace(ada, person="bea"))
    store._database.write("UPDATE pushes SET person = 'bea'")
    push_as(bob, "ada")
    assert boards.push("bea", device="door").digest[:16] == pushed.digest[:16]
    assert states() == [("ada", "current"), ("bea", "current")]
    assert (bool(verify("bea")), bool(verify("ada"))) == (True, False)


def test_channels_that_the_headset_lacks_are_refused_by_name(paired, store):
    store.save_template(enrol("ada", simulate(1, rate_hz=256, channels=("TP9", "TP10"))))
    before = paired.flash_contents()
    with pytest.raises(InputError, match=r"TP9.*Fp1|Fp1.*TP9"):
        boards.push("ada", device="door")
    assert (paired.flash_contents(), store.pushes()) == (before, [])


def test_a_full_flash_is_refused_with_the_sizes(tmp_path, store, ada):
    with MicroPythonBoard(tmp_path / "board", blocks=13) as board:
        boards.pair("door", port=board.port)
        store.save_template(ada)
        with pytest.raises(InputError, match=r"tables take \d+ bytes, and 0 bytes of flash"):
            boards.push("ada", device="door")
        assert store.pushes() == []


def test_tables_that_outgrow_the_heap_are_refused_and_the_board_goes_on(tmp_path, ada):
    greedy = with_words(export_tables(ada, headset="mindwave"), {REGISTERS_AT: 24000})
    with MicroPythonBoard(tmp_path / "board", heap="110K") as board:
        boards.pair("door", port=board.port)
        with board.session() as connection, pytest.raises(BoardRefusal) as refusal:
            upload(connection, greedy)
        assert refusal.value.why == messages.NO_MEMORY
        assert states() == []


def test_the_number_of_templates_is_limited(door, ada, push_as):
    with door.session() as connection:
        data = export_tables(ada, headset="mindwave")
        for number in range(messages.MAX_TEMPLATES - 1):
            upload(connection, data, person=bytes([number]) * 16)
    with pytest.raises(MindlatchError, match="limit of 16 templates") as refusal:
        push_as(ada, "one more")
    assert refusal.value.exit_code == 2
    boards.push("ada", device="door")
    assert states() == [("ada", "current")] + [(None, "unknown")] * 15


def test_a_new_enrolment_leaves_the_board_outdated_until_pushed(door, store, ada, caplog):
    store.save_template(ada)
    assert verify()
    assert "earlier template" in caplog.text
    assert states() == [("ada", "outdated")]
    boards.push("ada", device="door")
    assert states() == [("ada", "current")]


def test_deleting_erases_that_person_alone_from_the_flash(door, store, ada, push_as):
    ((name, content),) = templates_in(door).items()
    push_as(ada, "twin")  # the very same tables
    file_key, tables = content[9:25], export_tables(ada, headset="mindwave")
    store.delete_person("ada")
    assert boards.erase_pending() == []
    assert name not in door.files()
    assert file_key not in door.flash_contents()
    assert tables[len(tables) // 2 :][:32] not in door.flash_contents()
    assert store.pending_erasures("door") == []
    assert verify("twin")


def test_a_board_out_of_reach_erases_at_its_next_connection(door, store):
    door.cut_power()
    store.delete_person("ada")
    assert boards.erase_pending() == ["door"]
    door.power_cycle()
    boards.unlock("door")
    assert sorted(door.files()) == ["key", "tries"]


@pytest.mark.parametrize("person", ["ada", "bob"], ids=["again", "first"])
def test_a_push_whose_last_answer_was_lost_is_still_erased(door, store, bob, person):
    store.save_template(replace(bob, person=person))
    before = templates_in(door)
    door.to_host = lambda frame: [frame] if templates_in(door) == before else []
    with pytest.raises(DeviceError):
        boards.push(person, device="door")
    door.mend_cable()
    assert (person, "outdated") in states()
    store.delete_person(person)
    assert [name for name, _ in states()] == (["ada"] if person == "bob" else [])


def test_a_board_flashed_for_another_headset_says_so(tmp_path, store, ada):
    with PythonBoard(tmp_path / "board") as board:
        boards.pair("door", port=board.port)
        store.save_template(ada)
        boards.push("ada", device="door")
        board.about["headset"] = "openearable"
        with pytest.raises(DeviceError, match="for the mindwave headset"):
            verify()
        assert (states(), store.device("door").headset) == ([("ada", "for another headset")], "openearable")

import pytest

from mindlatch import boards
from mindlatch.boards.refusals import BoardRefusal
from mindlatch.errors import AuthenticationError, DeviceError, InputError
from mindlatch_edge import board as states
from mindlatch_protocol import frames, messages
from support.boards import PythonBoard, parsed, verify


def test_pairing_names_the_board_and_outlives_a_power_cut(blank, store):
    assert blank.core.state == states.UNPAIRED
    device = boards.pair("door", port=blank.port)
    assert (device.board, device.headset, len(device.key)) == ("pico", "mindwave", 32)
    blank.power_cycle()
    assert blank.core.state == states.READY
    assert boards.greet(blank.port).device == "door"
    assert [(event.event, event.device) for event in store.events()] == [("pair", "door")]


def test_a_paired_board_takes_no_other_key(paired, store):
    before = paired.files()
    with pytest.raises(InputError, match="already paired, as 'door'"):
        boards.pair("gate", port=paired.port)
    with paired.stranger() as stranger, pytest.raises(BoardRefusal, match="already paired"):
        stranger.ask_unpaired(frames.PAIR, bytes(32))
    assert paired.files() == before
    assert [device.name for device in store.devices()] == ["door"]


def test_pairing_and_the_repl_need_usb(blank, store):
    for request in ((frames.PAIR, bytes(32)), (frames.REPL, b"")):
        with pytest.raises(BoardRefusal, match="USB only"):
            blank.over_radio().ask_unpaired(*request)
    with pytest.raises(InputError, match="USB only"):
        boards.pair("door", port="AA:BB:CC:DD:EE:FF")
    key = boards.pair("door", port=blank.port).key
    radio = blank.over_radio()
    assert radio.try_key(radio.handshake(), key)
    with pytest.raises(BoardRefusal, match="USB only"):
        radio.ask(messages.OPEN_REPL)
    assert not blank.core.repl_open


def test_an_unpaired_board_opens_its_repl_for_anyone_until_a_reset(blank):
    assert boards.open_repl(blank.port)
    assert blank.core.repl_open
    blank.power_cycle()
    assert not blank.core.repl_open


def test_a_paired_board_opens_its_repl_only_under_the_key(paired, monkeypatch, tmp_path):
    with paired.stranger() as stranger, pytest.raises(BoardRefusal):
        stranger.ask_unpaired(frames.REPL)
    paired.receive(b"\x03\x03\x01\x02\x04\r\n")
    with monkeypatch.context() as elsewhere:
        elsewhere.setenv("MINDLATCH_HOME", str(tmp_path / "another computer"))
        with pytest.raises(AuthenticationError, match="erase jumper"):
            boards.open_repl(paired.port)
    assert not paired.core.repl_open
    assert boards.open_repl(paired.port)
    assert paired.core.repl_open


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
@pytest.mark.parametrize("frames_passed", [1, 2, 3])
def test_pairing_cut_off_anywhere_is_finished_by_pairing_again(blank, direction, frames_passed):
    passes = iter([True] * frames_passed)
    setattr(blank, direction, lambda frame: [frame] if next(passes, False) else [])
    with pytest.raises(DeviceError):
        boards.pair("door", port=blank.port)
    blank.mend_cable()
    boards.pair("door", port=blank.port)
    assert boards.device_status("door").failures == 0


def test_a_name_in_use_keeps_its_key(paired, store, tmp_path):
    before = store.device("door")
    with PythonBoard(tmp_path / "other") as other:
        with pytest.raises(InputError, match="another board"):
            boards.pair("door", port=other.port)
        with pytest.raises(DeviceError, match="not paired"):
            boards.unpair("door", port=other.port)
        boards.pair("gate", port=other.port)
        with pytest.raises(AuthenticationError, match="does not hold the key of 'door'"):
            boards.unlock("door", port=other.port)
    assert store.device("door") == before


def test_unpairing_leaves_no_trace_of_any_key(door, store):
    door.power_cycle()
    assert verify()
    key = store.device("door").key
    assert key in door.flash_contents()
    boards.unpair("door")
    assert (door.files(), store.devices(), store.pushes()) == ({}, [], [])
    assert key not in door.flash_contents()


def test_unpairing_whose_answer_was_lost_can_be_run_again(paired, store):
    heard_before = len(paired.heard)
    paired.to_host = lambda frame: [frame] if len(paired.heard) < heard_before + 3 else []
    with pytest.raises(DeviceError, match="`forget=True`"):
        boards.unpair("door")
    paired.mend_cable()
    assert not boards.greet(paired.port).paired
    boards.unpair("door")
    assert store.devices() == []


def test_a_lost_key_is_recovered_by_erasing_everything(door, store):
    boards.unpair("door", forget=True)
    with pytest.raises(AuthenticationError, match="erase jumper"):
        boards.pair("door", port=door.port)
    door.core.erase()
    boards.pair("door", port=door.port)
    assert boards.device_status("door").templates == ()


def test_an_erased_board_pairs_again_under_its_name(door, store):
    old = store.device("door")
    door.core.erase()
    with pytest.raises(DeviceError, match="not paired"):
        verify()
    assert boards.pair("door", port=door.port).key != old.key
    assert store.pushes() == []


def test_the_counters_in_a_boards_value_never_repeat(paired):
    counters = []
    for _ in range(3):
        with paired.stranger() as stranger:
            counters += [stranger.handshake().board_value[:8] for _ in range(3)]
        paired.power_cycle()
    assert counters == sorted(set(counters))


def test_a_hello_holds_nothing_that_a_prompt_obeys(blank):
    for _ in range(30):
        boards.greet(blank.port)
    assert parsed(blank.heard[0])[0] == frames.HELLO
    assert not set(b"".join(blank.heard)) & {*range(1, 7), *b"'\"([{"}


def test_a_bare_prompt_and_silence_are_told_apart(tmp_path):
    with PythonBoard(tmp_path / "board") as board:
        board.to_board = lambda data: board.sent.extend(data + b"SyntaxError\r\n>>> ") or []
        with pytest.raises(DeviceError, match="prompt"):
            boards.pair("door", port=board.port)
        assert board.now_ms <= 1000
        assert not boards.open_repl(board.port)
        board.to_board, started_ms = lambda data: [], board.now_ms
        with pytest.raises(DeviceError, match="silent"):
            boards.pair("door", port=board.port)
        assert board.now_ms - started_ms == 10_000


def test_a_port_that_sends_other_bytes_is_not_called_silent(tmp_path):
    with PythonBoard(tmp_path / "board") as board:
        board.to_board = lambda data: board.sent.extend(bytes.fromhex("AAAA04800200007D")) or []
        with pytest.raises(DeviceError, match=r"sends bytes, but no answer.*not a headset's"):
            boards.pair("door", port=board.port)
        assert board.now_ms == 10_000

"""The blink code on a board. EEG and blinks are simulated here, and real in tests/rig/test_blink_code.py."""

import hashlib
import itertools
from dataclasses import replace

import pytest

from mindlatch import boards, practise_code
from mindlatch.boards.refusals import BoardRefusal
from mindlatch.boards.session import Session, claim_of
from mindlatch.codes import BlinkCode, BlinkShape, CueKind, SimulatedWearer
from mindlatch.codes._cues import cue_of
from mindlatch.errors import DeviceError, InputError
from mindlatch.headsets.encoding import encode_notifications, to_counts
from mindlatch.recognition.enrolment import enrol
from mindlatch.recognition.exporting import export_tables
from mindlatch.simulation import simulate
from mindlatch.verdict import Outcome
from mindlatch_edge.blinks import entry
from mindlatch_edge.storage import encode_record
from mindlatch_protocol import messages
from support.boards import PythonBoard, failures, start_verifying, wearing

CHANNELS = ("TP9", "AF7", "AF8", "TP10")
SHAPE = BlinkShape(channels=("Fp1",), sign=1, microvolts=120)
on_cpython = pytest.mark.parametrize("blank", [PythonBoard], indirect=True)


def set_code(store, person, digits):
    store.save_code(person, digits and BlinkCode.of(digits, SHAPE, "normal"))
    return boards.update_boards(person)


@pytest.fixture
def door(door, store):
    assert set_code(store, "ada", "3615") == []
    return door


class Visitor(SimulatedWearer):
    def __init__(self, board, person, digits):
        super().__init__(wearing(person, blinks=False), digits)
        self.cues = []
        board.wear(self)

    def show_cue(self, cue):
        self.cues.append(cue)
        super().show_cue(cue)

    def verify(self, person="ada"):
        return boards.verify_on_device(person, device="door", seconds=5, show_cue=self.show_cue)

    def identify(self):
        return boards.identify_on_device(device="door", seconds=5, show_cue=self.show_cue)

    @property
    def symbols(self):
        return "".join(cue.symbol for cue in self.cues if cue.symbol)


def test_a_match_needs_the_code_and_the_eeg_and_a_mismatch_does_not_say_which_failed(door):
    seen, orders = [], set()
    for person, digits in (("ada", "4615"), ("ada", "3614"), ("eve", "3615")):
        visitor = Visitor(door, person, digits)
        started_ms = door.now_ms
        with door.session() as connection:
            connection.send(messages.SHOW_CUES)
            start_verifying(connection)
            for kind, fields in connection.replies(messages.VERDICT):
                assert kind in (messages.HEARTBEAT, messages.CUE, messages.VERDICT)
                if kind == messages.CUE:
                    visitor.show_cue(cue_of(*fields))
        seen.append((fields, [(cue.kind, cue.round) for cue in visitor.cues]))
        orders |= {visitor.symbols[at : at + 6] for at in range(0, 24, 6)}
        assert door.now_ms - started_ms < 40_000
    assert seen[0] == seen[1] == seen[2]
    assert (fields[1], fields[6], failures()) == (messages.NO_MATCH, 0, 3)
    assert len(orders) > 8
    assert {"".join(sorted(order)) for order in orders} == {"123456"}
    verdict = Visitor(door, "ada", "3615").verify()
    assert (verdict.outcome, verdict.score >= verdict.threshold, failures()) == (Outcome.MATCH, True, 0)
    assert door.cues == []  # the LED's flashes would not be the host's shuffled digits


@on_cpython
def test_the_host_gives_no_score_for_a_mismatch(door):
    verdict = Visitor(door, "ada", "1365").verify()
    assert (verdict.outcome, verdict.score) == (Outcome.NO_MATCH, None)


@on_cpython
def test_orders_do_not_repeat_after_a_boot_even_with_no_randomness(door, monkeypatch):
    monkeypatch.setattr("mindlatch_edge.pairing.os", type("os", (), {"urandom": bytes}))
    shown = set()
    for _ in range(2):
        door.power_cycle()
        visitor = Visitor(door, "ada", "3615")
        assert visitor.verify()
        shown.add(visitor.symbols)
    assert len(shown) == 2


@on_cpython
def test_an_entry_that_cannot_be_read_is_given_back(door):
    visitor = Visitor(door, "ada", "")
    verdict = visitor.verify()
    assert (verdict.outcome, verdict.reason, failures()) == (Outcome.RETRY, "code not read", 0)
    assert [cue.kind for cue in visitor.cues].count(CueKind.REPEAT) == 3


@on_cpython
@pytest.mark.parametrize("with_bob", [False, True])
@pytest.mark.parametrize("trouble", ["lifted", "silent"])
def test_a_broken_wearing_is_a_retry_which_counts_once_someone_has_been_scored(
    door, signal, bob, push_as, trouble, with_bob
):
    if with_bob:
        push_as(bob, "bob")
    visitor = Visitor(door, "ada", "3615")

    def show_cue(cue):
        visitor.show_cue(cue)
        if cue.round == 2 and cue.kind is CueKind.PAUSE:
            door.play(signal.get(trouble))

    found = boards.identify_on_device(device="door", seconds=5, show_cue=show_cue)
    assert (found.outcome, visitor.cues[-1].round, failures()) == (Outcome.RETRY, 2, with_bob)


@on_cpython
def test_identify_tries_those_with_no_code_first_and_then_the_longest_code(door, store, bob, push_as, caplog):
    push_as(bob, "bob")
    assert "'bob' has no blink code, and so opens the board 'door' on EEG alone" in caplog.text
    visitor = Visitor(door, "bob", "")
    assert (visitor.identify().person, visitor.cues) == ("bob", [])
    stranger = Visitor(door, "eve", "3615")
    found = stranger.identify()
    assert (found.person, [each.person for each in found.candidates]) == (None, ["bob"])
    assert len(stranger.symbols) == 24

    set_code(store, "bob", "25142")
    assert "at least 5 digits" in caplog.text
    for person, digits, named in (("ada", "3615", "ada"), ("bob", "25142", "bob"), ("ada", "25142", None)):
        visitor = Visitor(door, person, digits)
        found = visitor.identify()
        assert (found.person, len(found.candidates), len(visitor.symbols)) == (named, bool(named), 30)


def test_the_button_shows_the_digits_in_order_on_the_led_and_to_a_listener(door):
    visitor, presses = Visitor(door, "ada", "3615"), iter([door.press])
    reports = boards.listen_to_device(
        "door", show_cue=visitor.show_cue, progress=lambda *_: next(presses, int)()
    )
    assert (next(reports).person, visitor.symbols) == ("ada", "123456" * 4)
    reports.close()
    assert door.cues == [entry.PAUSE, entry.WAIT, *[entry.SYMBOL] * 6] * 4 + [entry.END]


def test_a_watch_opens_with_the_code(door):
    for digits, state in (("3616", "gone"), ("3615", "present")):
        visitor = Visitor(door, "ada", digits)
        reports = boards.watch_on_device("ada", device="door", show_cue=visitor.show_cue)
        assert {report.state for report in itertools.islice(reports, 3)} == {state}
        reports.close()


def test_a_muse_takes_the_code_too(blank, tmp_path, store):
    def session(number):
        return simulate(1, session=number, seconds=40, rate_hz=256, channels=CHANNELS, blinks=False)

    def notifications():
        for number in itertools.count():
            for source, data in encode_notifications("muse", to_counts(wearer.take(12).microvolts, "muse")):
                yield source, number.to_bytes(2) + data[2:]

    template = enrol("ada", session(0))
    thresholds = dict.fromkeys(template.calibration.thresholds, -100.0)  # only the code is on trial here
    store.save_template(replace(template, calibration=replace(template.calibration, thresholds=thresholds)))
    shape = BlinkShape(channels=("TP9", "TP10"), sign=-1, microvolts=120)
    store.save_code("ada", BlinkCode.of("3615", shape, "normal"))
    with type(blank)(tmp_path / "muse", headset="muse") as board:
        boards.pair("door", port=board.port)
        boards.push("ada", device="door")
        for digits, outcome in (("3615", Outcome.MATCH), ("3625", Outcome.NO_MATCH)):
            wearer = SimulatedWearer(session(1), digits)
            board.play(notifications(), per_second=4 * 256 / 12)
            verdict = boards.verify_on_device("ada", device="door", seconds=5, show_cue=wearer.show_cue)
            assert verdict.outcome is outcome


@on_cpython
def test_a_caller_that_shows_no_cues_is_refused_before_a_try(door):
    for call in (
        lambda: boards.verify_on_device("ada", device="door"),
        lambda: boards.identify_on_device(device="door"),
    ):
        with pytest.raises(InputError, match="`show_cue`"):
            call()
    assert failures() == 0


def test_an_older_host_can_neither_skip_the_code_nor_replace_it(door, store, ada, bob, push_as, signal):
    """It sends only the requests of the first revision, and can read only its replies."""
    claim, data = claim_of(*store.pushes()), export_tables(ada, headset="mindwave")
    with door.session() as connection:
        for request in (
            (messages.VERIFY, bytes(16), 5, *claim),
            (messages.IDENTIFY, bytes(16), 5),
            (messages.PUSH, claim[0], hashlib.sha256(data).digest(), len(data), bytes(16)),
        ):
            with pytest.raises(BoardRefusal) as refusal:
                connection.ask(*request)
            assert refusal.value.why == messages.NEEDS_CODE
    push_as(bob, "bob")
    with door.session() as connection:
        connection.send(messages.IDENTIFY, bytes(16), 5)
        replies = list(connection.replies(messages.VERDICT))
    assert max(kind for kind, _ in replies) <= messages.PRESENCE
    assert replies[-1][1][1] == messages.NO_MATCH


@on_cpython
def test_an_older_runtime_cannot_read_the_template_and_is_not_sent_it(door, store, monkeypatch):
    (content,) = (content for name, content in door.files().items() if name.startswith("t-"))
    assert content[8] != 1  # the only version of a record that it takes
    monkeypatch.setattr(Session, "is_older", True)
    visitor = Visitor(door, "ada", "3615")
    for call in (visitor.verify, visitor.identify, lambda: boards.push("ada", device="door")):
        with pytest.raises(InputError, match="cannot ask for; upgrade it"):
            call()


@on_cpython
def test_cutting_the_code_out_of_its_file_leaves_a_damaged_template(door):
    ((name, content),) = ((name, content) for name, content in door.files().items() if name.startswith("t-"))
    size = int.from_bytes(content[9:11])
    door.replace_file(name, encode_record(content[11 : 11 + 68], b"") + content[11 + size + 4 :])
    with pytest.raises(DeviceError, match="damaged"):
        Visitor(door, "ada", "").verify()


@on_cpython
def test_a_change_that_misses_a_board_is_warned_of_and_that_board_is_not_believed(
    door, store, bob, push_as, caplog
):
    push_as(bob, "bob")
    door.cut_power()
    assert set_code(store, "bob", "2514") == ["door"]
    assert "The board 'door' still opens for 'bob' as before" in caplog.text
    door.power_cycle()
    visitor = Visitor(door, "bob", "2514")
    with pytest.raises(InputError, match="has not reached the board"):
        visitor.verify("bob")
    assert visitor.identify().outcome is Outcome.NO_MATCH
    status = boards.device_status("door")
    assert ([held.state for held in status.templates], status.with_code) == (
        ["current", "outdated"],
        ("ada",),
    )


@on_cpython
def test_removing_the_code_reaches_the_board(door, store):
    assert set_code(store, "ada", None) == []
    assert boards.verify_on_device("ada", device="door", seconds=5)


@on_cpython
def test_practice_reads_the_boards_headset_and_counts_as_no_try(door):
    visitor = Visitor(door, "ada", "2514")
    practice = practise_code("ada", "2514", device="door", show_cue=visitor.show_cue)
    assert (practice.read, failures()) == ("2514", 0)

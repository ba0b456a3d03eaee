"""What the board makes of what its headset sends."""

import random

import numpy as np
import pytest

from mindlatch import boards
from mindlatch.boards.connection import Connection
from mindlatch.boards.session import Session
from mindlatch.errors import DeviceError, InputError
from mindlatch.headsets.encoding import encode_notifications, thinkgear_packet, thinkgear_report, to_counts
from mindlatch.verdict import Outcome
from mindlatch_protocol import messages
from support.boards import enrolled, failures, start_verifying, thinkgear, verify, wearing

GOOD, POOR, NONE = (thinkgear_report(value) for value in (0, 26, 200))


def seconds_of(person, count=12):
    """A simulated person's raw packets, a second at a time, with no reports."""
    counts = to_counts(wearing(person, seconds=count).microvolts, "mindwave")[0].reshape(count, 512)
    return [
        b"".join(thinkgear_packet(b"\x80\x02" + int(n).to_bytes(2, signed=True)) for n in row)
        for row in counts
    ]


@pytest.fixture(scope="module")
def own():
    return seconds_of("ada")


@pytest.fixture(scope="module")
def other():
    return seconds_of("eve")


def reported(seconds):
    return b"".join(second + GOOD for second in seconds)


def score_of(board, stream):
    board.play(stream)
    return verify().score


def test_owner_stranger_and_lifted_headset_also_after_a_power_cut(door, signal, store):
    for _ in range(2):
        verdicts = [door.play(signal[wearer]) or verify() for wearer in ("ada", "eve", "lifted")]
        assert [verdict.outcome for verdict in verdicts] == [Outcome.MATCH, Outcome.NO_MATCH, Outcome.RETRY]
        assert verdicts[0].score >= verdicts[0].threshold > verdicts[1].score
        assert (verdicts[2].score, verdicts[2].reason) == (None, "no contact")
        door.power_cycle()
    assert [event.outcome for event in store.events() if event.event == "verify"] == [
        "match",
        "no_match",
        "retry",
    ] * 2


def test_the_score_is_the_fixed_engines(door, own, ada):
    from mindlatch.recognition.verification import verify as verify_on_host

    on_host = verify_on_host(ada, wearing("ada", seconds=12), seconds=5, engine="fixed")
    assert score_of(door, GOOD + reported(own)) == on_host.score


def test_only_signal_after_the_challenge_and_a_good_report_counts(door, own, other):
    clean = score_of(door, GOOD + reported(own))
    door.play(reported(other))
    door.wait(20)
    assert score_of(door, other[0] + NONE + other[1] + POOR + other[2] + GOOD + reported(own)) == clean


@pytest.mark.parametrize("bad_second", [2, 4], ids=["middle", "last"])
def test_a_poor_second_is_left_out(door, own, other, bad_second):
    before, after = GOOD + reported(own[:bad_second]), POOR + reported(own[bad_second + 1 :])
    scores = [score_of(door, before + second + after) for second in (own[bad_second], other[0])]
    assert scores[0] == scores[1] is not None


@pytest.mark.parametrize("lost_in", [0, 2, 4])
def test_contact_lost_in_any_second_of_the_probe_is_a_retry(door, own, lost_in):
    door.play(GOOD + reported(own[:lost_in]) + own[lost_in] + NONE + reported(own))
    assert (verify().reason, failures()) == ("no contact", 0)


def test_a_probe_that_ends_in_mid_second_waits_for_that_seconds_report(door, own):
    """The lost samples leave it short at the tenth report, so it ends early in the eleventh second."""
    lossy = [own[0], own[1][: 8 * 100] + b"\x12\x34" + own[1][8 * 300 :], *own[2:10]]
    for report, outcome in ((GOOD, Outcome.MATCH), (NONE, Outcome.RETRY)):
        door.play(GOOD + reported(lossy) + own[10] + report + reported(own))
        assert boards.verify_on_device("ada", device="door", seconds=10).outcome is outcome


def test_no_window_spans_a_gap(door, own):
    """A step in the signal's level at the gap would ring through any window that spanned it."""

    def score_with_step(step):
        counts = to_counts(wearing("ada", seconds=12).microvolts, "mindwave")[0][1536:] + step
        packets = [thinkgear_packet(b"\x80\x02" + int(n).to_bytes(2, signed=True)) for n in counts]
        after = [b"".join(packets[start : start + 512]) for start in range(0, len(packets), 512)]
        door.play(GOOD + reported(own[:3]) + b"\x12\x34" + reported(after))
        return boards.verify_on_device("ada", device="door", seconds=10).score

    assert score_with_step(900) == pytest.approx(score_with_step(0), abs=0.01)


@pytest.mark.parametrize(
    ("stream", "per_second", "cause"),
    [
        (lambda own: None, 4132, "headset is silent"),
        (lambda own: GOOD + reported(own[:2]), None, "headset is silent"),
        (lambda own: random.Random(1).randbytes(9000), 4132, "baud rate"),
        (lambda own: GOOD, len(GOOD), "no raw samples"),
        (lambda own: reported(own), 1000, "too few samples: 12"),
    ],
    ids=["silent", "falls silent", "wrong baud", "no raw", "too few"],
)
def test_a_failed_headset_is_named_soon_and_costs_no_try(door, own, stream, per_second, cause):
    door.play(stream(own), per_second=per_second or 4132)
    started_ms = door.now_ms
    with door.session() as connection:
        start_verifying(connection)
        if not per_second:
            door.wait(2)
            door.play(None)
        with pytest.raises(DeviceError, match=cause):
            list(connection.replies(messages.VERDICT))
    assert door.now_ms - started_ms < 8000
    assert failures() == 0


@pytest.mark.parametrize(
    ("stream", "reason"),
    [
        (lambda own: b"".join(own), "no contact"),
        (lambda own: GOOD + b"".join(own), "no contact"),
        (lambda own: own[0] + POOR, "poor signal"),
        (lambda own: own[0][:-80] + GOOD, "too little signal"),
        (lambda own: thinkgear_packet(b"\x80\x02\0\x07") * 512 + GOOD, "poor signal"),
        (lambda own: thinkgear_packet(b"\x80\x02\x07\xff") * 512 + GOOD, "poor signal"),
    ],
    ids=["no reports", "reports stop", "always poor", "always short", "flat", "railed"],
)
def test_signal_that_allows_no_decision_is_a_retry(door, own, stream, reason):
    door.play(stream(own))
    verdict = verify()
    assert (verdict.outcome, verdict.reason, verdict.score) == (Outcome.RETRY, reason, None)


def test_a_real_headset_that_is_not_worn(door, data):
    door.play((data / "files" / "thinkgear_not_worn.bin").read_bytes())
    assert verify().reason == "no contact"


def test_a_board_that_loses_power_in_mid_probe_is_reported_in_ten_seconds(door):
    with door.session() as connection:
        start_verifying(connection)
        connection.receive()
        door.cut_power()
        started_ms = door.now_ms
        with pytest.raises(DeviceError, match="fell silent"):
            list(connection.replies(messages.VERDICT))
    assert door.now_ms - started_ms == pytest.approx(10_000, abs=50)


def test_a_long_probe_outlasts_the_time_out_on_heartbeats(door):
    shown = []
    assert boards.verify_on_device(
        "ada", device="door", seconds=30, progress=lambda *step: shown.append(step)
    )
    assert shown[-1][1:] == (pytest.approx(29.5, abs=1), 30)


def test_identify_ranks_everyone_and_can_answer_nobody(door, signal, bob, push_as):
    push_as(bob, "bob")
    push_as(enrolled("cy", None), "cy")  # under no model
    for wearer, person in (("bob", "bob"), ("ada", "ada"), ("eve", None)):
        door.play(signal[wearer])
        found = boards.identify_on_device(device="door", seconds=5)
        assert (found.person, bool(found)) == (person, person is not None)
        assert [candidate.rank for candidate in found.candidates] == [1, 2, 3]
    door.play(signal["ada"])
    best = boards.identify_on_device(device="door", seconds=5).candidates[0]
    door.play(signal["ada"])
    assert (best.person, best.score) == ("ada", verify().score)


def test_identify_names_nobody_that_the_store_does_not_know(door, store, bob, push_as, caplog):
    push_as(bob, "bob")
    store._database.write("DELETE FROM pushes WHERE person = 'ada'")  # as after restoring an older backup
    found = boards.identify_on_device(device="door", seconds=5)
    assert (found.outcome, [each.person for each in found.candidates]) == (Outcome.NO_MATCH, ["bob"])
    assert "does not know" in caplog.text


def test_the_button_identifies_with_no_host(door, signal):
    door.said.clear()
    for wearer in ("ada", "eve", "lifted"):
        door.play(signal[wearer])
        door.press()
        door.wait(12)
    assert (door.outcomes, door.said) == ([messages.MATCH, messages.NO_MATCH, messages.RETRY], [])


def test_a_bluetooth_headset_is_verified_too(blank, tmp_path, store, ada):
    with type(blank)(tmp_path / "ear", headset="openearable") as board:
        boards.pair("door", port=board.port)
        store.save_template(ada)
        boards.push("ada", device="door")
        for person, outcome in (("ada", Outcome.MATCH), ("eve", Outcome.NO_MATCH)):
            counts = to_counts(wearing(person, seconds=10, rate_hz=241).microvolts, "openearable")
            board.play(encode_notifications("openearable", counts), per_second=241 / 5)
            assert verify().outcome is outcome


def test_a_board_streams_its_samples_to_enrol_from(paired):
    from mindlatch.headsets._acquisition import gather_enrolment

    worn = wearing("ada", seconds=40)
    paired.play(thinkgear(worn))
    with boards.stream_from_device("door") as source:
        recorded = gather_enrolment(source, seconds=30)
    got = recorded.microvolts[0, recorded.usable()]
    start = int(np.argmin([np.abs(worn.microvolts[0, at : at + 64] - got[:64]).max() for at in range(2048)]))
    assert got == pytest.approx(worn.microvolts[0, start : start + 30 * 512], abs=0.11)
    assert not paired.core.wants_samples


def test_a_stream_stops_when_its_host_vanishes(paired):
    paired.play(thinkgear(wearing("ada", seconds=2)))
    with paired.session() as connection:
        connection.send(messages.STREAM, 512)
    paired.wait(19)
    assert paired.core.wants_samples
    paired.wait(2)
    assert not paired.core.wants_samples


@pytest.mark.parametrize("seconds", [4, 61, 7.5, float("nan"), float("inf")])
def test_a_probe_length_that_a_board_cannot_take_is_refused(seconds):
    with pytest.raises(InputError, match="whole number from 5 to 60"):
        boards.verify_on_device("ada", device="door", seconds=seconds)


def test_a_runtime_of_the_first_revision_gets_only_requests_that_it_knows(door, monkeypatch):
    sent, send = set(), Connection.send
    monkeypatch.setattr(Session, "is_older", True)
    monkeypatch.setattr(Connection, "send", lambda *call: sent.add(call[1]) or send(*call))
    boards.push("ada", device="door")
    assert boards.verify_on_device("ada", device="door", seconds=5, show_cue=print)
    assert boards.device_status("door").person_failures == {"ada": 0}
    assert messages.CANCEL in sent  # it clears its count only after the verdict
    assert max(sent) <= messages.WATCH_FROM_NOW

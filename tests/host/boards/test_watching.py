from contextlib import closing
from itertools import islice

import pytest

from mindlatch.boards import pair, push, watch_on_device
from mindlatch.errors import AuthenticationError, DeviceError
from mindlatch.headsets.encoding import encode_notifications, to_counts
from mindlatch.recordings import Contact
from mindlatch.simulation import simulate
from mindlatch_protocol import frames, messages
from mindlatch_protocol.headsets.catalog import HEADSETS
from support.boards import MicroPythonBoard, failures, parsed, thinkgear, verify, wearing
from support.wearers import changes, cross_faded, spoilt

PRESENT = ("present", None)


def watch(person="ada", **options):
    """A watch has no end of its own, so a wearer who is never gone must not hang the test."""
    with closing(watch_on_device(person, device="door", seconds=5, **options)) as reports:
        yield from islice(reports, 40)


def until_raised(reports, error):
    told = []
    with pytest.raises(error):
        told.extend(islice(reports, 20))
    return told


def test_a_swap_ends_in_gone_and_nothing_is_left_on_the_board(door, signal):
    files, reports = door.files(), watch()
    assert next(reports).verdict
    assert all(list(islice(reports, 5)))
    door.play(signal["eve"])
    swapped_ms = door.now_ms
    assert changes(reports)[-1] == ("gone", "mismatch")
    assert door.now_ms - swapped_ms <= 30_000
    assert door.outcomes == [messages.MATCH, messages.NO_MATCH]
    assert not door.core.wants_samples
    assert door.files() == files


def test_a_lifted_mindwave_is_noticed_within_3_s(door, signal):
    reports = watch()
    assert next(reports)
    door.play(signal["lifted"])
    lifted_ms = door.now_ms
    assert changes(reports) == [("gone", "no contact")]
    assert door.now_ms - lifted_ms <= 3000


@pytest.mark.parametrize(("how", "reason"), [(0.0, "flat signal"), (Contact.POOR, "poor signal")])
def test_a_lost_signal_ends_in_gone(door, how, reason):
    recording = spoilt(wearing("ada", seconds=30), 9, 30, how)
    door.play(thinkgear(recording, recording.contact))
    told = changes(watch())
    assert (told[0], told[-1]) == (PRESENT, ("gone", reason))


def test_the_lockout_covers_the_opening_verification(door, signal):
    door.play(signal["eve"])
    assert [last.outcome for _ in range(6) for last in watch()] == 5 * ["no_match"] + ["locked"]
    assert verify().outcome == "locked"
    door.play(signal["ada"])
    door.wait(30)
    assert next(watch())
    assert failures() == 0


def test_a_fault_after_the_match_brings_back_no_old_failures(door, signal):
    door.play(signal["eve"])
    assert not verify()
    door.play(signal["ada"])
    reports = watch()
    assert next(reports)
    door.play(None)
    assert changes(until_raised(reports, DeviceError))[-1] == ("gone", "fault")
    assert failures() == 0


def test_from_now_needs_no_template_and_neither_matches_nor_clears_the_count(door, signal):
    door.play(signal["eve"])
    assert not verify()
    door.play(thinkgear(cross_faded(wearing("eve", seconds=35), wearing("bob", seconds=35))))
    reports = list(watch(None, from_now=True))
    assert (reports[0].state, round(reports[0].seconds)) == ("present", 30)
    assert reports[-1].reason == "mismatch"
    assert messages.MATCH not in door.outcomes
    assert failures() == 1


def test_a_silent_link_ends_in_gone_and_the_board_stops(door):
    reports = watch()
    assert next(reports)
    door.to_host = door.to_board = lambda frame: []
    assert changes(until_raised(reports, DeviceError)) == [("gone", "fault")]
    door.wait(11)
    assert not door.core.wants_samples


def test_an_altered_report_ends_in_gone(door):
    def alter_one(frame):
        door.mend_cable()
        kind, body = parsed(frame)
        return [frames.encode_frame(kind, body[:-1] + bytes([body[-1] ^ 1]))]

    reports = watch()
    assert next(reports)
    door.to_host = alter_one
    assert changes(until_raised(reports, AuthenticationError)) == [("gone", "fault")]


def test_reports_that_are_held_back_cannot_hide_a_departure(door):
    held = []

    def dawdle(frame):
        held.append(frame)
        return [held.pop(0)] if door.now_ms // 1000 % 4 == 0 else []

    reports = watch()
    assert next(reports)
    door.to_host = dawdle
    start_ms = door.now_ms
    assert changes(until_raised(reports, AuthenticationError)) == [("gone", "fault")]
    assert door.now_ms - start_ms <= 20_000


@pytest.mark.parametrize(
    "requests",
    [
        [(messages.WATCH_FROM_NOW,)],
        [(messages.PLAN, 100, 6, 0), (messages.WATCH_FROM_NOW,)],
        [(messages.PLAN, 100, 6, 0), (messages.CHUNK, 0, bytes(107))],
        [(messages.PLAN, 100, 6, 0), (messages.CHUNK, 0, bytes(106)), (messages.COMMIT,)],
        [(messages.PLAN, 100, 6, 0), (messages.CHUNK, 0, bytes(106)), (messages.WATCH_FROM_NOW,)],
        [(messages.PUSH, bytes(16), bytes(32), 100, bytes(16)), (messages.WATCH_FROM_NOW,)],
    ],
)
def test_a_missing_or_bad_plan_is_refused(paired, requests):
    with paired.session() as connection:
        for request in requests[:-1]:
            connection.ask(*request)
        with pytest.raises(DeviceError, match=r"did not understand|cannot run"):
            connection.ask(*requests[-1])
    assert not paired.core.wants_samples


def test_the_heap_does_not_grow(tmp_path, store, ada, signal):
    with MicroPythonBoard(tmp_path / "board") as board:
        pair("door", port=board.port)
        store.save_template(ada)
        push("ada", device="door")
        board.play(signal["ada"])
        reports, sizes = watch(), []
        for _ in range(2):
            assert all(list(islice(reports, 18)))
            sizes.append(board.meters().heap_bytes)
        reports.close()
    assert sizes[1] - sizes[0] < 500


@pytest.mark.parametrize(("kind", "rate_hz"), [("muse", 256), ("ganglion", 200), ("openearable", 241)])
def test_every_bluetooth_headset_can_be_watched(tmp_path, kind, rate_hz):
    channels = HEADSETS[kind].channels
    first, second = (simulate(who, seconds=35, rate_hz=rate_hz, channels=channels) for who in (1, 3))
    swap = cross_faded(first, second)
    notifications = encode_notifications(kind, to_counts(swap.microvolts, kind))
    with MicroPythonBoard(tmp_path / "board", headset=kind) as board:
        pair("door", port=board.port)
        board.play(notifications, per_second=len(notifications) / swap.seconds)
        reports = list(watch(None, from_now=True))
    assert reports[0]
    assert reports[-1].reason == "mismatch"
    assert 35 < reports[-1].seconds <= 65

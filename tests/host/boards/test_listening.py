import pytest

from mindlatch import boards
from mindlatch.boards.refusals import BoardRefusal
from mindlatch.boards.session import Session
from mindlatch.errors import AuthenticationError, DeviceError, InputError
from mindlatch.verdict import Outcome
from mindlatch_protocol import messages


class Stop(Exception):
    pass


def listen(*steps, seconds=40):
    """Take one of `steps` each second. Give up some `seconds` after the last."""
    steps = iter([*steps, *[int] * seconds])

    def progress(*_):
        if not (step := next(steps, None)):
            raise Stop
        step()

    return boards.listen_to_device("door", progress=progress)


def test_each_press_is_reported_and_logged(door, signal, store):
    reports, found = listen(int, door.press, seconds=100), []
    for wearer in ("eve", "lifted", "silent", "ada"):
        found.append(next(reports))
        door.play(signal.get(wearer))
        door.press()
    reports.close()
    assert [(each.outcome, each.person, each.reason) for each in found] == [
        (Outcome.MATCH, "ada", None),
        (Outcome.NO_MATCH, None, None),
        (Outcome.RETRY, None, "no contact"),
        (Outcome.RETRY, None, "fault"),
    ]
    assert "headset is silent" in found[-1].detail
    assert [(event.person, event.outcome) for event in store.events(last=4)][:2] == [
        ("ada", "match"),
        (None, "no_match"),
    ]


def test_a_try_that_began_before_the_challenge_is_not_reported(door):
    door.press()
    with pytest.raises(Stop):
        next(listen(seconds=14))
    assert door.outcomes == [messages.MATCH]


def test_a_verdict_that_has_waited_too_long_is_dropped(door, caplog):
    with pytest.raises(Stop):
        next(listen(door.press, lambda: door.wait(19), seconds=2))
    assert door.outcomes == [messages.MATCH]
    assert "too late" in caplog.text


def test_a_replayed_verdict_is_not_reported_again(door):
    reports = listen(door.press, seconds=15)
    assert next(reports)
    door.sent += b"".join(door.said[-3:])
    with pytest.raises(Stop):
        next(reports)


def test_a_lost_frame_or_an_unplug_ends_it(door):
    def lose_one():
        door.to_host = lambda frame: door.mend_cable() or []

    with pytest.raises(AuthenticationError):
        next(listen(door.press, lose_one))
    with pytest.raises(DeviceError, match="silent"):
        next(listen(door.cut_power))


def test_a_board_tells_one_host_and_forgets_it_when_it_has_gone(door, store):
    radio = door.over_radio()
    radio.try_key(radio.handshake(), store.device("door").key)
    radio.ask(messages.LISTEN, bytes(16))
    with pytest.raises(BoardRefusal, match="busy"):
        next(listen())
    door.wait(21)
    door.press()
    door.wait(12)
    assert (door.outcomes, radio._link.read(0)) == ([messages.MATCH], b"")


def test_an_older_runtime_is_refused(paired, monkeypatch):
    monkeypatch.setattr(Session, "is_older", True)
    with pytest.raises(InputError, match="cannot report its button"):
        next(listen())

"""Grace, later wearings and the blink code in a watch on a board. EEG and blinks are simulated."""

from contextlib import closing
from itertools import islice

import pytest

from mindlatch import boards
from mindlatch.boards.session import Session
from mindlatch.codes import BlinkCode, BlinkShape, SimulatedWearer
from mindlatch.errors import InputError
from mindlatch_protocol import messages
from support.boards import MicroPythonBoard, PythonBoard, failures, wearing
from support.wearers import changes

PRESENT, MISMATCH = ("present", None), ("gone", "mismatch")
on_cpython = pytest.mark.parametrize("blank", [PythonBoard], indirect=True)


def watch(**options):
    return closing(boards.watch_on_device("ada", device="door", seconds=5, **options))


def next_change(reports):
    (change,) = islice(changes_in(islice(reports, 12)), 1)
    return change


def changes_in(reports):
    return ((presence.state, presence.reason) for presence in reports if not presence.heartbeat)


def wear_in_turn(board, *streams):
    """ThinkGear streams, each once, but for the last."""
    data = b"".join(streams) + 5 * streams[-1]
    board.play(iter([(0, data[at : at + 103]) for at in range(0, len(data), 103)]), per_second=40)


@on_cpython
@pytest.mark.parametrize(
    ("person", "grace", "last"),
    [("ada", 5, PRESENT), ("eve", 5, MISMATCH), ("ada", 1, ("gone", "no contact"))],
)
def test_grace_excuses_a_break_only_if_it_is_brief_and_the_wearer_returns(door, signal, person, grace, last):
    wear_in_turn(door, signal["ada"], signal["lifted"], signal[person])
    with watch(grace=grace) as reports:
        assert [next_change(reports) for _ in range(3)] == [PRESENT, ("unsure", "no contact"), last]


def test_again_gives_each_wearing_one_try(door, signal):
    ada, eve, lifted = signal["ada"], signal["eve"], signal["lifted"]
    wear_in_turn(door, ada, lifted, eve, ada, lifted, ada)
    with watch(again=True) as reports:
        told = [next_change(reports) for _ in range(4)]
        assert told == [PRESENT, ("gone", "no contact"), ("gone", "no match"), PRESENT]
        assert next(reports).seconds > 66
    assert door.outcomes == [messages.MATCH, messages.NO_MATCH, messages.NO_MATCH, messages.MATCH]


@pytest.fixture
def coded(door, store):
    shape = BlinkShape(channels=("Fp1",), sign=1, microvolts=120)
    store.save_code("ada", BlinkCode.of("3615", shape, "normal"))
    assert boards.update_boards("ada") == []
    return door


@pytest.mark.parametrize(
    ("blank", "digits", "last", "symbols", "failed"),
    [
        (PythonBoard, "3614", MISMATCH, 24, 1),
        (PythonBoard, "", MISMATCH, 6, 0),
        (MicroPythonBoard, "3615", PRESENT, 24, 0),
    ],
    indirect=["blank"],
)
def test_a_mismatch_is_confirmed_by_the_code_alone(coded, digits, last, symbols, failed):
    def put_on(person, digits):
        nonlocal wearer
        coded.wear(wearer := SimulatedWearer(wearing(person, blinks=False), digits))
        cues.clear()

    def show_cue(cue):
        cues.append(cue)
        wearer.show_cue(cue)

    wearer, cues = None, []
    put_on("ada", "3615")
    with watch(confirm=True, show_cue=show_cue) as reports:
        assert next(reports).verdict
        assert all(islice(reports, 4))
        put_on("eve", "")
        assert ("unsure", "confirming") in changes_in(islice(reports, 12))
        put_on("ada", digits)
        assert next_change(reports) == last
        assert changes(islice(reports, 2)) == []
    assert (sum(cue.symbol is not None for cue in cues), failures()) == (symbols, failed)


@on_cpython
def test_only_from_now_goes_without_the_code(coded):
    for options in ({}, {"from_now": True, "confirm": True}):
        with watch(**options) as reports, pytest.raises(InputError, match="has a blink code"):
            next(reports)
    with watch(from_now=True) as reports:
        assert next(reports)


@on_cpython
def test_an_older_runtime_watches_by_the_released_messages_and_is_refused_the_rest(door, signal, monkeypatch):
    monkeypatch.setattr(Session, "is_older", True)
    monkeypatch.delitem(messages._LAYOUTS, messages.TUNE)
    for options in ({"grace": 2}, {"again": True}):
        with watch(**options) as reports, pytest.raises(InputError, match="upgrade it"):
            next(reports)
    wear_in_turn(door, signal["ada"], signal["eve"])
    with watch() as reports:
        told = changes(islice(reports, 14))
    assert (told[0], told[-1]) == (PRESENT, MISMATCH)


@on_cpython
def test_a_code_that_is_set_during_a_watch_stops_later_matches_without_it(door, signal, store):
    wear_in_turn(door, signal["ada"], signal["lifted"], signal["ada"])
    with watch(again=True) as reports:
        assert [next_change(reports) for _ in range(2)] == [PRESENT, ("gone", "no contact")]
        store.save_code("ada", BlinkCode.of("3615", BlinkShape(channels=("Fp1",), sign=1, microvolts=120)))
        with pytest.raises(InputError, match="has not reached the board"):
            next(reports)
    assert door.outcomes.count(messages.MATCH) == 1

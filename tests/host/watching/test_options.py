"""Grace, later wearings, the clock and the blink code, on the host. EEG and blinks are simulated."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

import mindlatch
from mindlatch.codes import BlinkCode, BlinkShape, SimulatedWearer
from mindlatch.errors import DeviceError, InputError
from mindlatch.headsets.blocks import join
from mindlatch.recordings import Contact, write_recording
from mindlatch.simulation import simulate
from mindlatch.store import Store
from mindlatch.watching import _feed
from support.wearers import changes, cross_faded, part, spoilt

PRESENT, MISMATCH, LIFTED = ("present", None), ("gone", "mismatch"), ("gone", "no contact")
OWNER = simulate(1, session=1, seconds=80, rate_hz=256)
STRANGER = simulate(2, seconds=40, rate_hz=256)
SWAP = cross_faded(part(OWNER, 0, 40), STRANGER)


def worn(*parts):
    """Recordings one after the other. A number is that many seconds off the skin."""
    return join(
        [
            spoilt(part(OWNER, 0, each), 0, each, Contact.NONE)
            if isinstance(each, int)
            else spoilt(each, 0, 0, Contact.GOOD)
            for each in parts
        ]
    )


@pytest.fixture
def store(ada):
    with Store() as store:
        store.save_template(ada)
        yield store


@pytest.mark.parametrize(("how", "reason"), [(Contact.NONE, "no contact"), (0.0, "flat signal")])
@pytest.mark.parametrize("live", [False, True])
def test_grace_excuses_a_break_only_if_it_is_brief_and_the_wearer_returns(ada, how, reason, live):
    def course(recording, grace):
        broken = spoilt(recording, 32, 40, how)
        return changes(mindlatch.watch(ada, [broken] if live else broken, grace=grace))

    assert course(OWNER, 8) == [PRESENT, ("unsure", reason), PRESENT]
    assert course(OWNER, 3)[-1] == ("gone", reason)
    assert course(SWAP, 8) == [PRESENT, ("unsure", reason), MISMATCH]


def test_breaks_add_up_and_do_not_make_a_stranger_the_reference(ada):
    visits = [each for start in range(0, 40, 10) for each in (1, part(STRANGER, start, start + 10))]
    assert changes(mindlatch.watch(ada, worn(part(OWNER, 0, 30), *visits), grace=2.5))[1:] == [
        ("unsure", "no contact"),
        LIFTED,
    ]
    reports = mindlatch.watch(ada, worn(part(OWNER, 0, 30), *visits, STRANGER), grace=60)
    assert changes(reports)[1:] == [("unsure", "no contact"), MISMATCH]


def test_grace_is_whole_again_once_the_wearer_is_found_to_fit(ada):
    recording = worn(part(OWNER, 0, 30), 2, part(OWNER, 30, 55), 2, part(OWNER, 55, 80))
    assert changes(mindlatch.watch(ada, recording, grace=2))[::2] == 3 * [PRESENT]


@pytest.mark.parametrize("live", [False, True])
def test_again_verifies_each_wearing_once(store, live):
    recording = worn(part(OWNER, 0, 15), 3, STRANGER, part(OWNER, 0, 20), 3, part(OWNER, 20, 40))
    reports = list(mindlatch.watch("ada", [recording] if live else recording, again=True))
    assert changes(reports) == [PRESENT, LIFTED, ("gone", "no match"), PRESENT]
    assert [report.seconds for report in reports] == sorted(report.seconds for report in reports)
    assert reports[-1].seconds == 101


def test_again_runs_the_command_at_each_gone_and_logs_it(store, cli, tmp_path):
    file = write_recording(worn(part(OWNER, 0, 15), 3, part(OWNER, 15, 35), 3), tmp_path / "day.edf")
    result = cli("watch", "ada", file, "--again", "--json", "--on-gone", f"echo ran >> {tmp_path}/ran")
    lines = [json.loads(line) for line in result.out.splitlines()]
    assert [line["state"] for line in lines if "heartbeat" not in line] == 2 * ["present", "gone"]
    assert (result.code, (tmp_path / "ran").read_text()) == (3, "ran\nran\n")
    assert cli("log").out.count("gone (no contact)") == 2


@pytest.fixture
def clock(monkeypatch):
    """Its `now` is set by hand."""

    class Clock:
        now = 1000.0

        def monotonic(self):
            return self.now

    monkeypatch.setattr(_feed, "time", clock := Clock())
    return clock


def dwindling(clock, seconds, samples):
    """The owner for a while, and then only `samples` in each half second."""
    yield part(OWNER, 0, seconds)
    for start in itertools.count(256 * seconds, samples):
        clock.now += 0.5
        yield OWNER.cut(start, start + samples)


@pytest.mark.parametrize("samples", [0, 4])
def test_a_source_that_dries_up_is_gone_by_the_clock(ada, clock, samples):
    reports = mindlatch.watch(ada, dwindling(clock, 20, samples))
    assert changes(reports) == [PRESENT, ("unsure", "poor signal"), ("gone", "poor signal")]
    assert clock.now <= 1016


def test_a_source_that_never_gives_a_sample_is_a_fault(clock):
    reports = mindlatch.watch(None, dwindling(clock, 0, 0), from_now=True)
    assert changes([next(reports)]) == [("gone", "fault")]
    with pytest.raises(DeviceError, match="No samples"):
        next(reports)


def test_a_slow_caller_is_not_taken_for_a_silent_headset(ada, clock):
    for presence in mindlatch.watch(ada, [part(OWNER, at, at + 1) for at in range(30)]):
        clock.now += 60
        assert presence


class Visitor(SimulatedWearer):
    """Their signal changes at 60 s, until they are asked to confirm. Then they enter `later`."""

    def __init__(self, later):
        still = simulate(1, session=1, seconds=200, rate_hz=256, blinks=False)
        times = np.arange(still.samples) / 256
        tones = sum(15 * np.sin(2 * np.pi * hz * times) for hz in (5, 20, 28, 36))
        changed = replace(still, microvolts=still.microvolts + tones * (times > 60))
        self._still, self._later, self.cues = still, later, []
        super().__init__(changed, "3615")

    def is_asked(self):
        self._signal, self.digits = self._still, self._later

    def show_cue(self, cue):
        self.cues.append(cue)
        super().show_cue(cue)

    def watch(self, **options):
        for presence in mindlatch.watch("ada", self, show_cue=self.show_cue, **options):
            if presence.reason == "confirming":
                self.is_asked()
                self.cues.clear()
            yield presence
            if presence.seconds > 150:
                return


@pytest.fixture
def coded(store):
    store.save_code(
        "ada", BlinkCode.of("3615", BlinkShape(channels=("Fp1",), sign=1, microvolts=120), "normal")
    )
    return store


def test_a_watch_opens_with_the_code_and_a_wrong_one_shows_no_score(coded):
    visitor = Visitor("")
    visitor.digits = "3614"
    (refused,) = visitor.watch()
    assert (refused.reason, refused.verdict.score) == ("no match", None)
    told = changes(Visitor("").watch())
    assert (told[0], told[-1]) == (PRESENT, MISMATCH)


@pytest.mark.parametrize("from_now", [False, True])
def test_the_right_code_confirms_and_gives_a_fresh_reference(coded, from_now):
    reports = list(Visitor("3615").watch(confirm=True, from_now=from_now))
    assert changes(reports)[-2:] == [("unsure", "confirming"), PRESENT]
    assert [bool(report.verdict) for report in reports if report.verdict is not None] == [True] * (
        2 - from_now
    )


@pytest.mark.parametrize(("digits", "symbols", "failures"), [("3614", 24, 1), ("", 6, 0)])
def test_a_wrong_code_or_an_unanswered_first_round_is_gone(coded, digits, symbols, failures):
    visitor = Visitor(digits)
    reports = list(visitor.watch(confirm=True))
    assert changes(reports)[-2:] == [("unsure", "confirming"), MISMATCH]
    assert reports[-1].outcome == "no_match"
    assert sum(cue.symbol is not None for cue in visitor.cues) == symbols
    assert coded._failures("ada")[0] == failures


def test_what_cannot_ask_for_the_code_refuses_and_from_now_asks_for_none(coded):
    for start in (
        lambda: mindlatch.watch("ada", OWNER, show_cue=print),
        lambda: mindlatch.watch("ada", [OWNER]),
        lambda: mindlatch.watch("ada", OWNER, from_now=True, again=True, show_cue=print),
        lambda: mindlatch.watch(coded.template("ada"), OWNER),
        lambda: mindlatch.watching.watch(coded.template("ada"), [OWNER]),
    ):
        with pytest.raises(InputError, match="has a blink code"):
            next(start())
    assert next(mindlatch.watch("ada", OWNER, from_now=True))


def test_with_no_code_to_confirm_with_a_mismatch_is_gone(store, caplog):
    assert changes(mindlatch.watch("ada", SWAP, confirm=True))[-1] == MISMATCH
    assert "no blink code" in caplog.text


@pytest.mark.parametrize("change", ["code set", "delete"])
def test_a_later_wearing_is_judged_by_what_the_store_holds_by_then(store, change):
    recording = worn(part(OWNER, 0, 15), 3, part(OWNER, 20, 40))
    reports = mindlatch.watch("ada", [recording], again=True, show_cue=lambda cue: None)
    assert next(reports)
    if change == "delete":
        store.delete_person("ada")
        assert changes(itertools.islice(filter(lambda each: not each, reports), 1)) == [LIFTED]
        with pytest.raises(InputError, match="ada"):
            next(reports)
    else:
        store.save_code("ada", BlinkCode.of("3615", BlinkShape(channels=("Fp1",), sign=1, microvolts=120)))
        assert changes(reports)[-2:] == [LIFTED, ("gone", "too little signal")]

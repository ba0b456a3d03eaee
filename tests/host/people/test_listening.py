import itertools
import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

import mindlatch
from mindlatch import boards
from mindlatch.boards.simulated import SimulatedBoard
from mindlatch.codes import BlinkCode, BlinkShape, SimulatedWearer
from mindlatch.errors import DeviceError
from mindlatch.headsets.encoding import thinkgear_report
from mindlatch.people import _listening, _lockout
from mindlatch.recordings import Contact
from mindlatch.store import Store
from support.boards import enrolled, thinkgear, wearing
from support.fake_headsets import SerialDevice


class Stop(Exception):
    pass


@pytest.fixture(scope="module")
def templates(simulated_model):
    return {person: enrolled(person, simulated_model) for person in ("ada", "bob")}


@pytest.fixture(autouse=True)
def store(templates, monkeypatch):
    monkeypatch.setattr(_listening, "RECONNECT_S", 0)
    with Store() as store:
        store.save_template(templates["ada"])
        yield store


def worn(person, seconds=13, contact=Contact.GOOD):
    """Seconds of a person's signal. With no `contact`, the headset reports none."""
    whole = wearing(person, seconds=seconds)
    whole = replace(whole, contact=None if contact is None else np.full(whole.samples, contact, np.uint8))
    return [whole.cut(512 * second, 512 * (second + 1)) for second in range(seconds)]


OFF = worn("eve", 2, Contact.NONE)


@pytest.fixture
def hear(monkeypatch):
    """Listen through connections, each a series of blocks that ends in an unplug."""

    def listen(*connections, **options):
        told, connections = [], iter(connections)

        @contextmanager
        def open_headset(kind, port):
            def blocks(series):
                yield from series
                raise DeviceError("unplugged")

            class Headset:
                def __iter__(self, stream=blocks(next(connections, None) or ())):  # noqa: B008
                    return (block for block in stream)

            yield Headset()

        def progress(step, *_):
            if step != "Listening" and next(outages) > 5:
                raise Stop

        outages = itertools.count()
        monkeypatch.setattr(_listening, "open_headset", open_headset)
        answers = mindlatch.listen(
            headset="mindwave", on_event=lambda event, _: told.append(event), progress=progress, **options
        )
        with pytest.raises(Stop):  # noqa: PT012
            for answer in answers:
                told.append(f"match {answer.person}" if answer else answer.outcome)
        return told

    return listen


def outcomes(told):
    return [each for each in told if each not in set(mindlatch.ListenEvent)]


def test_each_wearing_is_one_try_and_an_outage_is_told_once(hear):
    poor = worn("ada", 2, Contact.POOR)
    first = [*OFF, *poor, *worn("ada"), *poor, *worn("ada"), *OFF, *worn("eve")]
    assert hear(None, first, None, None, worn("ada")) == [
        "disconnected", "connected", "put_on", "match ada", "taken_off", "put_on", "no_match",
        "disconnected", "connected", "put_on", "match ada", "disconnected",
    ]  # fmt: skip


def test_a_headset_that_slips_starts_again_once_it_is_seated(hear):
    assert outcomes(hear([*worn("ada", 4), OFF[0], *worn("ada")])) == ["retry", "match ada"]


def test_without_contact_reports_a_flat_signal_is_off(hear):
    on = worn("ada", 25, None)
    flat = [replace(block, microvolts=block.microvolts * 0) for block in on[:3]]
    assert outcomes(hear([*flat, *on, *flat, *worn("eve", 13, None)])) == ["match ada", "no_match"]


@pytest.mark.parametrize("others", [(), ("bob",)])
def test_five_failures_lock_out_even_the_owner_across_restarts(hear, store, templates, others):
    for person in others:
        store.save_template(templates[person])
    assert outcomes(hear([*worn("eve"), *OFF] * 5, worn("ada"))) == ["no_match"] * 5 + ["locked"]
    assert outcomes(hear(worn("ada"))) == ["locked"]
    assert store.events(last=1)[0].outcome == "locked"
    mindlatch.unlock_person("ada")
    assert outcomes(hear(worn("ada"))) == ["match ada"]


def test_a_named_person_is_the_only_one_who_matches(hear, store, templates):
    store.save_template(templates["bob"])
    assert outcomes(hear(worn("bob"), worn("ada"))) == ["match bob", "match ada"]
    assert outcomes(hear(worn("bob"), worn("ada"), person="ada")) == ["no_match", "match ada"]


def give_code(store, person, digits):
    store.save_code(
        person, BlinkCode.of(digits, BlinkShape(channels=("Fp1",), sign=1, microvolts=120), "normal")
    )


def visit(hear, person, digits, seconds=120):
    wearer, cues = SimulatedWearer(wearing(person, blinks=False), digits), []
    blocks = (wearer.take(32) for _ in range(16 * seconds))
    told = hear(blocks, show_cue=lambda cue: (cues.append(cue), wearer.show_cue(cue)))
    assert cues[-1].kind == "end"
    return outcomes(told)


def test_a_code_is_asked_for_and_counted_once(hear, store):
    give_code(store, "ada", "3615")
    assert visit(hear, "ada", "3615") == ["match ada"]
    assert visit(hear, "ada", "3616") == ["no_match"]
    assert visit(hear, "ada", "3615", seconds=25) == []
    assert store._failures("ada")[0] == 1


def test_not_blinking_buys_no_free_tries_at_those_who_have_no_code(hear, store, templates):
    store.save_template(templates["bob"])
    give_code(store, "ada", "3615")
    assert visit(hear, "eve", "") == ["retry"]
    assert visit(hear, "eve", "", seconds=25) == []
    assert visit(hear, "eve", "2514") == ["no_match"]
    assert store._failures(None)[0] == 3
    assert (outcomes(hear(worn("bob"))), store._failures(None)[0]) == (["match bob"], 2)
    store._save_failures(None, 5, time.time())
    assert _lockout.wait_seconds(store, None)
    assert outcomes(hear(worn("bob"))) == ["locked"]


def test_a_code_for_another_headset_does_not_stop_the_count(hear, store, templates):
    store.save_template(templates["bob"])
    store.save_code("ada", BlinkCode.of("3615", BlinkShape(channels=("TP9",), sign=-1, microvolts=120)))
    assert outcomes(hear(worn("eve"), show_cue=print)) == ["no_match"]
    assert store._failures(None)[0] == 1


def test_a_board_is_heard_again_after_a_power_cut(tmp_path):
    told = []

    def on_event(event, detail):
        told.append(event)
        board.press() if event == "connected" else board.power_cycle()

    with SimulatedBoard(tmp_path / "board") as board:
        boards.pair("door", port=board.port)
        boards.push("ada", device="door")
        board.play(thinkgear(wearing("ada")))
        answers = mindlatch.listen(device="door", on_event=on_event)
        assert next(answers).person == "ada"
        board.cut_power()
        board.play(thinkgear(wearing("eve")))
        assert next(answers).outcome == "no_match"
        answers.close()
    assert told == ["connected", "disconnected", "connected"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "--headset or --device"),
        (("ada", "--device", "door"), "leave out the person"),
        (("--device", "door"), "door"),
        (("zoe", "--headset", "mindwave", "--port", "absent"), "zoe"),
        (("--headset", "crown"), "brainflow"),
        (("--headset", "mindwave", "--port", "absent", "--seconds", "0"), "--seconds"),
    ],
)
def test_bad_usage_ends_it_with_one_line(cli, arguments, words):
    result = cli("listen", *arguments)
    assert (result.code, result.out) == (2, "")
    assert words in result.error


def test_the_command_runs_its_hooks_without_waiting_and_outlives_an_unplug(tmp_path):
    def plugged_in(person):
        stream = thinkgear(wearing(person))

        def script(device):
            device.send(thinkgear_report(200))
            while not device.closing.is_set():
                device.send(stream)

        device = SerialDevice(script)
        port.unlink(missing_ok=True)
        port.symlink_to(device.port)
        return device

    def next_line(event):
        return next(line for line in map(json.loads, process.stdout) if line["event"] == event)

    port, told = tmp_path / "port", tmp_path / "told"
    hook = f'echo "$MINDLATCH_OUTCOME:$MINDLATCH_PERSON" >> "{told}"'
    slow_hook = f'{hook}; until [ "$(wc -l < "{told}")" -eq 2 ]; do sleep 0.2; done'
    options = "--headset", "mindwave", "--port", port, "--on-match", slow_hook, "--on-no-match", hook
    command = [sys.executable, "-m", "mindlatch", "listen", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "port" in next_line("disconnected")["detail"]
            for person, outcome in (("ada", "match"), ("eve", "no_match")):
                with plugged_in(person):
                    assert next_line("verdict")["outcome"] == outcome
                next_line("disconnected")
        finally:
            process.send_signal(signal.SIGTERM)
        assert "Traceback" not in process.communicate()[1]
    assert (process.returncode, told.read_text().split()) == (130, ["match:ada", "no_match:"])

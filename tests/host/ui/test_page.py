"""The page in real Chromium, with a fake MindWave that plays real EEG and real blinks.

With MINDLATCH_TEST_SHOTS set to a folder, each step leaves a screenshot there.
"""

import os
import time
from contextlib import contextmanager

import pytest

import mindlatch
from mindlatch import Store
from mindlatch.boards import scanning
from mindlatch.boards.simulated import SimulatedBoard
from mindlatch.headsets.ports import SerialPort
from mindlatch.simulation import simulate
from mindlatch.ui import _actions
from support import real_blinks
from support.fake_headsets import SerialDevice
from support.page import chromium
from support.worn_mindwave import WornMindWave

NAME = "<img src=x onerror=alert(1)>"
CODE = "3615"
FILES = "mindwave/sub-{0}/ses-{1}/eeg/sub-{0}_ses-{1}_task-{2}_run-1_eeg.edf"


class Head(WornMindWave):
    def __init__(self, data, station):
        self._data, self._station = data, station
        self._blinks = real_blinks.load_takes(data, "mindwave")[0]
        self.cues = []
        self.become(1, "20170407", "restclosed")

    def become(self, person, session, task="mood", digits="", half=0):
        signal = mindlatch.read_recording(self._data / FILES.format(person, session, task))
        self.wearer = real_blinks.SplicedWearer(self._blinks.half(half), digits, signal=signal)

    def hurries(self):
        return self._station._request is not None


@pytest.fixture
def head(data, server, monkeypatch):
    head, show = Head(data, server[1]), _actions._show_cue

    def seen(station, cue):
        show(station, cue)
        head.cues.append(cue)
        head.wearer.show_cue(cue)

    monkeypatch.setattr(_actions, "_show_cue", seen)
    monkeypatch.setattr(real_blinks, "ADDED_REACTION_S", 0)  # the bytes that are on their way add as much
    with SerialDevice(head.play) as head.device:
        monkeypatch.setattr(scanning, "list_ports", lambda: [SerialPort(head.device.port, "MindWave", None)])
        monkeypatch.setattr(scanning.bluetooth, "listen", lambda seconds: [])
        yield head


@pytest.fixture
def open_tab(address):
    faults = []

    def open_tab(**options):
        page = browser.new_page(viewport={"width": 1280, "height": 760}, **options)
        page.set_default_timeout(240_000)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("pageerror", faults.append)
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on(
            "request", lambda sent: sent.url.startswith(address.partition("?")[0]) or faults.append(sent.url)
        )
        page.goto(address)
        page.wait_for_selector("#connect option", state="attached")
        return page

    with chromium() as browser:
        yield open_tab
    assert faults == []


def shot(page, name):
    if folder := os.environ.get("MINDLATCH_TEST_SHOTS"):
        page.screenshot(path=f"{folder}/{name}.png")


def press(page, name, role="button"):
    """Everything is done by keyboard."""
    page.get_by_role(role, name=name, exact=role == "button").first.press("Enter")


def step(page, name):
    press(page, name, "link")
    page.wait_for_selector(f"nav a[aria-current]:has-text('{name}')")


def outcome(page):
    page.wait_for_selector("#outcome h2")
    return page.inner_text("#outcome")


def connect(page):
    step(page, "Headset")
    press(page, "Find my headset")
    page.locator("#found button").press("Enter")
    page.wait_for_selector("#fits tr")


def enrol(page, name, seconds):
    step(page, "Enrol")
    page.fill("#enrol-form [name=person]", name)
    page.fill("#enrol-form [name=seconds]", str(seconds))
    page.keyboard.press("Enter")


@contextmanager
def cues_on_screen(page, head):
    """The page must show every symbol that the wearer was given, in order."""
    page.evaluate(
        """() => {
            window.shown = [];
            window.watcher?.disconnect();
            window.watcher = new MutationObserver(all => shown.push(...all.map(x => x.addedNodes[0].data)));
            watcher.observe(document.getElementById("cue-symbol"), {childList: true});
        }"""
    )
    head.cues.clear()
    yield
    given = [cue.symbol for cue in head.cues if cue.symbol]
    assert len(given) >= 24
    assert [text.lower() for text in page.evaluate("shown") if text not in ("Pause", "Again", "·")] == given


def test_from_the_box_to_a_verdict(open_tab, head, tmp_path):
    page = open_tab()
    shot(page, "1-headset")
    head.poor_signal = 200
    connect(page)
    page.wait_for_selector("#fits :text('put the headset on')")
    head.poor_signal = 0
    page.wait_for_selector("#fits :text('✓ Good')")
    shot(page, "2-signal")

    enrol(page, NAME, 60)
    page.wait_for_selector("#activity :text('Close your eyes')")
    shot(page, "3-countdown")
    assert f"Enrolled {NAME}, with 1 session" in outcome(page)
    head.become(1, "20170408", "restopen")
    page.fill("#enrol-form [name=seconds]", "20")
    press(page, "Add a day")
    page.wait_for_selector("#outcome h2, #question[open]")
    if page.is_visible("#question"):
        press(page, "Yes, add it")
    assert "with 2 sessions" in outcome(page)
    shot(page, "3-enrolled")

    page.fill("#guest-form [name=seconds]", "15")
    for guest in range(2, 7):
        head.become(guest, "b")
        press(page, "Record a guest")
        assert f"Recorded guest-{guest - 1}" in outcome(page)
    press(page, "Measure the threshold")
    assert "Measured the threshold" in outcome(page)
    shot(page, "3-guests")

    step(page, "Blink code")
    head.become(1, "20170407", "restclosed", CODE)  # "restopen" has blinks of its own
    page.check("#sound")
    page.fill("#code-form [name=digits]", "1111")
    press(page, "Set the code")
    assert "That did not work" in outcome(page)
    page.fill("#code-form [name=digits]", CODE)
    with cues_on_screen(page, head):
        press(page, "Set the code")
        page.wait_for_selector("#cue-symbol:not(.word):not(.rest):visible")
        shot(page, "4-cue")
        assert "is set" in outcome(page)
    shot(page, "4-code")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mindlatch, "random_code", lambda: CODE[::-1])
        head.wearer.digits = CODE[::-1]
        press(page, "Practise with a throwaway code")
        assert f"Read right: {CODE[::-1]}" in outcome(page)

    # This recording was not enrolled, and these blinks were not learnt from.
    step(page, "Verify")
    head.become(1, "20170408", "restclosed", CODE, half=1)
    with cues_on_screen(page, head):
        press(page, "Verify")
        assert f"Match: this is {NAME}" in outcome(page)
    assert "stranger" in page.inner_text("#expectations")
    shot(page, "5-match")

    with SimulatedBoard(tmp_path / "flash") as board:
        mindlatch.pair("door", port=board.port)
        press(page, "Disconnect")
        page.wait_for_selector("#board-sources li")
        step(page, "People and boards")
        press(page, "Push to door")
        assert "door can now verify" in outcome(page)
        shot(page, "6-people")
        step(page, "Verify")
        page.select_option("#verify-form [name=device]", "door")
        for digits, verdict in (("3614", "✕ No match"), (CODE, "✓ Match")):
            head.become(1, "20170408", "restclosed", digits, half=1)
            board.wear(head.wearer)
            press(page, "Verify")
            assert verdict in outcome(page)
            shot(page, f"5-board-{digits}")

        step(page, "People and boards")
        press(page, f"Delete {NAME}")
        shot(page, "6-question")
        page.keyboard.press("Escape")
        assert page.inner_text(".person h3") == NAME
        assert page.locator("main img").count() == 0
        press(page, f"Delete {NAME}")
        press(page, "Delete")
        assert f"Deleted {NAME}" in outcome(page)
        assert mindlatch.device_status("door").templates == ()
    with Store() as store:
        assert store.people() == []


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_try_belongs_to_its_tab_and_counts_if_that_is_closed(open_tab, head, server):
    with Store() as store:
        mindlatch.enrol_in_store(store, "ada", simulate(1, headset="mindwave"))
        wearer = mindlatch.SimulatedWearer(simulate(1, headset="mindwave", blinks=False), CODE)
        mindlatch.set_code("ada", CODE, wearer, show_cue=wearer.show_cue, store=store)
    first, second = open_tab(), open_tab()
    connect(first)
    press(second, "Use a simulated wearer")
    assert "Another tab" in outcome(second)

    step(first, "Verify")
    step(second, "People and boards")
    press(second, "Delete ada")
    head.wearer.digits = CODE
    press(first, "Verify")
    first.wait_for_selector("#cues[open]")
    press(second, "Delete")
    assert "Another tab" in outcome(second)
    assert not second.is_visible("#cues")
    first.close()
    wait_until(lambda: server[1].source is None)
    with Store() as store:
        assert (store.people(), store._failures("ada")[0]) == (["ada"], 1)
    connect(second)


def test_stopping_or_unplugging_keeps_what_was_stored(open_tab, head, server):
    page = open_tab()
    connect(page)
    enrol(page, "ada", 10)
    assert "Enrolled ada" in outcome(page)
    page.fill("#enrol-form [name=seconds]", "3600")
    for end, cause in ((lambda: press(page, "Stop"), "Stopped"), (head.device.closing.set, "disconnected")):
        press(page, "Add a day")
        page.wait_for_selector("#activity :text('Close your eyes')")
        end()
        if head.device.closing.is_set():
            head.device.join()
            head.device.unplug()
        assert cause in outcome(page)
    assert (page.inner_text("#source-name"), server[1].source) == ("No headset is connected", None)
    assert len(mindlatch.list_sessions("ada")) == 1


def test_a_simulated_wearer_and_a_recording_are_marked(open_tab, data):
    page = open_tab(color_scheme="dark")
    press(page, "Use a simulated wearer")
    page.wait_for_selector("#fits tr")
    assert page.inner_text("#source-mark") == "Simulated: not real EEG"
    step(page, "Headset")
    page.set_input_files("#play [name=file]", data / "files/muselsl.csv")
    press(page, "Play the recording")
    page.wait_for_selector("#fits :text('TP10')")
    assert page.inner_text("#source-mark") == "A recording: not live"
    enrol(page, "bo", 10)
    assert "Enrolled bo" in outcome(page)
    shot(page, "dark")
    step(page, "Verify")
    press(page, "Verify")
    assert "Try again: too little signal" in outcome(page)  # what was enrolled is never played as a probe

"""The enrolment page in headless Chromium: how soon a cue shows, and its memory over an hour of signal.

    python benchmarks/page.py [--minutes 60]

The signal is simulated, on four channels. The hour is hurried: every frame is drawn, as fast as they can be.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

import mindlatch
from mindlatch.simulation import simulate
from mindlatch.ui import _actions, _monitor
from mindlatch.ui._station import Source, Station

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from support.page import chromium, served

CHANNELS = ("TP9", "AF7", "AF8", "TP10")
FRAMES_A_SECOND = 15

# The second callback runs once the frame that holds the change has been painted.
NOTE_CUES = """() => {
    window.painted = [];
    const note = () => requestAnimationFrame(() => setTimeout(() => painted.push(Date.now())));
    new MutationObserver(note).observe(document.getElementById("cue-symbol"), {childList: true});
}"""


def muse(**options: Any) -> mindlatch.Recording:
    return simulate(1, rate_hz=256, channels=CHANNELS, headset="muse", blinks=False, **options)


def connect(page: Any, source: mindlatch.headsets.LiveSource) -> None:
    def action(station: Station, *, number: int) -> None:
        station.connect(Source("simulated", "person 1", lambda: nullcontext(source)))

    _actions.ACTIONS["simulate"] = action
    page.click("nav a[href='#headset']")
    page.click("#simulate button")
    page.wait_for_selector("#fits tr")


def cue_delays_ms(page: Any) -> list[float]:
    given, show = [], _actions._show_cue

    def timed(station: Station, cue: mindlatch.Cue) -> None:
        if cue.kind != "end":
            given.append(1000 * time.time())
        show(station, cue)

    _actions._show_cue = timed
    connect(page, mindlatch.SimulatedWearer(muse(session=1), real_time=True))
    page.evaluate(NOTE_CUES)
    page.click("nav a[href='#code']")
    page.click("#code-form [value=practise]")
    page.wait_for_selector("#outcome h2")
    return [painted - sent for sent, painted in zip(given, page.evaluate("painted"), strict=True)]


class LongWearing:
    """Gives one frame's worth of signal each time the page has drawn the last, up to `until_s`."""

    def __init__(self, station: Station) -> None:
        self.seconds, self.until_s, self._station = 0.0, 5.0, station

    def __iter__(self) -> Iterator[mindlatch.Recording]:
        wearer = mindlatch.SimulatedWearer(muse())
        while True:
            while self.seconds >= self.until_s or self._is_drawing():
                time.sleep(0.001)
            block = wearer.take(256 // FRAMES_A_SECOND + 1)
            self.seconds += block.seconds
            yield block

    def _is_drawing(self) -> bool:
        return any("trace" in tab._drawing for tab in self._station._tabs)  # type: ignore[attr-defined]


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def follow(page: Any, station: Station, minutes: float) -> None:
    wearing, tools = LongWearing(station), page.context.new_cdp_session(page)
    _monitor.time = SimpleNamespace(monotonic=lambda: wearing.seconds)  # type: ignore[assignment]
    connect(page, wearing)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})
    started = time.process_time()
    print("Minutes  Server MB  Page heap MB  Page nodes")
    for due_s in np.linspace(0, 60 * minutes, 5) + 10:
        wearing.until_s = due_s
        while wearing.seconds < due_s:
            time.sleep(0.5)
        time.sleep(0.5)  # for the last frame, whose garbage would count
        tools.send("HeapProfiler.collectGarbage")
        found = {each["name"]: each["value"] for each in tools.send("Performance.getMetrics")["metrics"]}
        heap_mb = found["JSHeapUsedSize"] / 1e6
        print(f"{due_s / 60:7.0f}  {resident_mb():9.0f}  {heap_mb:12.1f}  {found['Nodes']:10.0f}")
    shares = (time.process_time() - started) / wearing.seconds, found["TaskDuration"] / wearing.seconds
    print("Of one core, in real time: server {:.0%}, page {:.0%}".format(*shares))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    minutes = parser.parse_args().minutes
    with (
        tempfile.TemporaryDirectory() as home,
        chromium() as browser,
        served(Path(home)) as (address, station),
    ):
        with mindlatch.Store(home) as store:
            mindlatch.enrol_in_store(store, "ada", muse())
        page = browser.new_page()
        page.set_default_timeout(300_000)
        page.goto(address)
        delays = cue_delays_ms(page)
        print(f"Cues painted in {np.median(delays):.0f} ms (median), at most {max(delays):.0f} ms")
        follow(page, station, minutes)


if __name__ == "__main__":
    main()

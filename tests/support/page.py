"""The enrolment page, served in this process, and Chromium to open it in."""

import asyncio
import queue
import shutil
import threading
from contextlib import contextmanager

import pytest

from mindlatch.ui._actions import overview
from mindlatch.ui._server import serve
from mindlatch.ui._station import Station

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-gpu", "--mute-audio"]


@contextmanager
def served(home=None):
    """Yield the page's address, and its station."""
    addresses, stop = queue.SimpleQueue(), threading.Event()

    async def until_stopped(address):
        addresses.put(address)
        await asyncio.to_thread(stop.wait)

    with Station(home, overview) as station:
        thread = threading.Thread(target=lambda: asyncio.run(serve(station, 0, until_stopped)))
        thread.start()
        try:
            yield addresses.get(timeout=60), station
        finally:
            stop.set()
            thread.join()


@contextmanager
def chromium():
    if (program := shutil.which("chromium")) is None:
        pytest.skip("no chromium on PATH")
    sync_api = pytest.importorskip("playwright.sync_api")
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        try:
            yield browser
        finally:
            browser.close()

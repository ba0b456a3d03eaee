"""Headsets that play given bytes: one on a pseudo-terminal, and the BLE ones behind the fake BlueZ."""

import asyncio
import os
import select
import struct
import sys
import threading
import time

import numpy as np
import pytest

from mindlatch.links.bluetooth import full_uuid
from mindlatch_protocol.headsets import wire
from mindlatch_protocol.headsets.catalog import HEADSETS
from support.fake_bluez import Peripheral

if sys.platform == "linux":
    import fcntl
    import termios
    import tty

NAMES = {
    "mindwave-ble": "MindWave Mobile",
    "openearable": "OpenEarable-1A2B",
    "ganglion": "Ganglion-7f3c",
    "muse": "Muse-41D2",
}
BLE_FORMS = [  # each kind, with each revision that changes its wire format
    ("mindwave-ble", b""),
    ("openearable", b""),
    ("openearable", b"clock"),
    ("ganglion", b"2.0.1"),
    ("ganglion", b"3.0.2"),
    ("muse", b""),
]


def noise_counts(kind, seconds, seed=0):
    """Counts of about 20 uV of noise, which never repeat."""
    headset = HEADSETS[kind]
    shape = len(headset.channels), round(seconds * headset.rate_hz)
    return np.rint(np.random.default_rng(seed).normal(0, 20, shape) / headset.microvolts_per_count).astype(
        int
    )


class SerialDevice:
    """Runs `script(device)` on a thread, or sends it if it is bytes, once the host has opened `port`."""

    def __init__(self, script=b""):
        if sys.platform != "linux":
            pytest.skip("needs the pseudo-terminals of Linux")
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        fcntl.ioctl(
            self._master, termios.TIOCPKT, struct.pack("i", 1)
        )  # tells when the host flushes its input
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self.received = b""
        self.flushes = 0
        self.closing = threading.Event()
        self._script = script if callable(script) else lambda device: device.send(script)
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self.closing.set()
        self._thread.join()
        self.unplug()
        os.close(self._slave)

    @property
    def baud(self):
        """What the host has set, as one of termios's constants."""
        return termios.tcgetattr(self._slave)[4]

    def wait_until(self, condition):
        while not condition() and not self.closing.is_set() and self._master is not None:
            if select.select([self._master], [], [], 0.005)[0]:
                packet = os.read(self._master, 4096)
                self.flushes += bool(packet[0] & termios.TIOCPKT_FLUSHREAD)
                self.received += packet[1:]

    def send(self, data, *, piece=4096, pause_s=0):
        while data and not self.closing.is_set():
            if select.select([], [self._master], [], 0.01)[1]:
                data = data[os.write(self._master, data[:piece]) :]
                time.sleep(pause_s)

    @property
    def unread(self):
        return struct.unpack("i", fcntl.ioctl(self._slave, termios.FIONREAD, bytes(4)))[0]

    def wait_for_unread(self, size):
        while self.unread < size:
            time.sleep(0.005)

    def join(self):
        """Wait for a script that ends by unplugging."""
        self._thread.join()

    def unplug_once_read(self):
        self.closing.wait(0.05)
        self.wait_until(lambda: not self.unread)
        self.unplug()

    def unplug(self):
        if self._master is not None:
            os.close(self._master)
            self._master = None

    def _run(self):
        self.wait_until(lambda: self.flushes)
        if not self.closing.is_set():
            self._script(self)
            self.wait_until(lambda: False)


class BleDevice(Peripheral):
    """Plays `notifications` once started as its kind must be, and then falls silent or disconnects.

    They are (source, bytes), sent every `interval_s`; bytes of None pass their turn.
    """

    def __init__(self, kind, notifications, *, revision=None, interval_s=0, then_disconnect=False, **options):
        self.profile = profile = wire.load(kind).PROFILE
        characteristics = {uuid: ["notify"] for uuid in profile.notify}
        if profile.command:
            characteristics[profile.command] = [
                "write" if profile.with_response else "write-without-response"
            ]
        values = {} if revision is None else {full_uuid(0x2A28): revision}
        characteristics |= {uuid: ["read"] for uuid in values}
        super().__init__(options.pop("name", NAMES[kind]), characteristics, values=values, **options)
        self._script = notifications, interval_s, then_disconnect

    def on_subscribe(self, uuid):
        self._play_if_started()

    def on_write(self, uuid, data):
        self._play_if_started()

    def _play_if_started(self):
        if len(self.subscribed) == len(self.profile.notify) and self.written == list(self.profile.start):
            self._playing = asyncio.create_task(self._play(*self._script))

    async def _play(self, notifications, interval_s, then_disconnect):
        started = time.monotonic()
        for number, (source, data) in enumerate(notifications):
            if interval_s or number % 20 == 0:
                await asyncio.sleep(
                    max(started + number * interval_s - time.monotonic(), 0.001 * (not interval_s))
                )
            if not self.subscribed:
                return
            if data is not None:
                self._notify(self.profile.notify[source], data)
        if then_disconnect:
            self.disconnect()

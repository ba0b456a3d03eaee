"""Simulated boards for tests, on CPython and on 32-bit MicroPython, with a cable that can be meddled with."""

import os
import shutil
import struct
import subprocess
from collections import namedtuple
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from mindlatch.boards import device_status, verify_on_device
from mindlatch.boards.connection import Connection, open_connection
from mindlatch.boards.session import claim_of, open_session
from mindlatch.boards.simulated import SimulatedBoard
from mindlatch.headsets.encoding import encode_thinkgear, to_counts
from mindlatch.links import Link
from mindlatch.recognition.enrolment import enrol
from mindlatch.recognition.verification import verify as verify_on_host
from mindlatch.recordings import Contact
from mindlatch.simulation import simulate
from mindlatch.store import Store
from mindlatch_protocol import frames, messages
from support.rig import ROOT, rig_with

TONES_HZ = {"ada": (6, 7, 8, 25), "bob": (15, 16, 17, 35), "eve": (20, 21, 29, 30), "cy": (12, 13, 39, 40)}

Meters = namedtuple("Meters", "heap_bytes writes erases most_erases")


def wearing(person, *, seconds=20, rate_hz=512, **options):
    """Simulated EEG plus a person's own tones, so that no test here hangs on how accurate a recipe is."""
    recording = simulate(
        1, seconds=seconds, rate_hz=rate_hz, headset="mindwave" if rate_hz == 512 else None, **options
    )
    times = np.arange(recording.samples) / rate_hz
    tones = sum(12 * np.sin(2 * np.pi * hz * times) for hz in TONES_HZ[person])
    return replace(recording, microvolts=recording.microvolts + tones)


def enrolled(person, model):
    """A template whose threshold lies midway between its person and the others."""
    template = enrol(person, wearing(person, seconds=65), model=model)
    scores = {other: verify_on_host(template, wearing(other)).score for other in TONES_HZ}
    threshold = (scores.pop(person) + max(scores.values())) / 2
    thresholds = dict.fromkeys(template.calibration.thresholds, threshold)
    return replace(template, calibration=replace(template.calibration, thresholds=thresholds))


def thinkgear(recording, contact=Contact.GOOD):
    return encode_thinkgear(to_counts(recording.microvolts, "mindwave")[0], contact=contact)


def verify(person="ada"):
    return verify_on_device(person, device="door", seconds=5)


def failures():
    return device_status("door").failures


def start_verifying(connection, person="ada"):
    """Send the request, and leave the replies to the caller."""
    with Store() as store:
        (pushed,) = store.pushes("door", person)
    connection.send(messages.VERIFY, bytes(16), 5, *claim_of(pushed))


def parsed(frame):
    """The kind and body of the one frame in these bytes."""
    ((_, kind, body),) = frames.FrameReader().feed(frame, len(frame))
    return kind, body


class PythonBoard(SimulatedBoard):
    """`to_board` and `to_host` turn each frame into the list of frames that arrive in its place."""

    def __init__(self, folder, **options):
        self.heard, self.said = [], []
        self.mend_cable()
        super().__init__(folder, **options)

    def mend_cable(self):
        self.to_board = self.to_host = lambda frame: [frame]

    def receive(self, data):
        self.heard.append(data)
        for frame in self.to_board(data):
            super().receive(frame)

    def transmit(self, frame):
        self.said.append(frame)
        for arriving in self.to_host(frame):
            super().transmit(arriving)

    def files(self):
        return {path.name: path.read_bytes() for path in Path(self.folder).glob("*")}

    def replace_file(self, name, content):
        path = Path(self.folder, name)
        path.unlink() if content is None else path.write_bytes(content)

    def flash_contents(self):
        return b"".join(self.files().values())

    def snapshot(self):
        return self.files()

    def restore(self, snapshot):
        shutil.rmtree(self.folder, ignore_errors=True)
        Path(self.folder).mkdir()
        for name, content in snapshot.items():
            self.replace_file(name, content)
        self.power_cycle()

    @contextmanager
    def session(self, device="door"):
        with Store() as store, open_session(store, store.device(device), self.port) as session:
            yield session.connection

    def stranger(self):
        """A connection from someone on USB who has no key."""
        return open_connection(self.port)

    def over_radio(self):
        return Connection(RadioLink(self), lambda: self.now_ms / 1000, 10)


class RadioLink(Link):
    """A second link that the core takes for Bluetooth, and that carries 20 bytes at a time."""

    name = "radio"

    def __init__(self, board):
        self._board, self._arrived = board, bytearray()
        self.end = board.core.connect(self._arrived.extend, False)

    def read(self, timeout_s):
        if not self._arrived:
            self._board.wait(0.05)
        data = bytes(self._arrived[:20])
        del self._arrived[:20]
        return data

    def write(self, data):
        for start in range(0, len(data), 20):
            self.end.receive(data[start : start + 20], len(data[start : start + 20]))

    def discard_input(self):
        self._arrived.clear()

    def close(self):
        self.end.drop()


class MicroPythonBoard(PythonBoard):
    """The same, with the core in a MicroPython process, on littlefs in a flash image."""

    def __init__(self, folder, *, headset="mindwave", heap="1M", blocks=96, search_path=None):
        self.image = Path(f"{folder}.bin")
        self.image.write_bytes(b"\xff" * 4096 * blocks)
        program = rig_with("micropython32") / "micropython32"
        script = Path(__file__).with_name("littlefs_board.py")
        self._process = subprocess.Popen(
            [program, "-X", f"heapsize={heap}", script, self.image, headset],
            env={**os.environ, "MICROPYPATH": str(search_path or f"{ROOT / 'edge'}:{ROOT / 'protocol'}")},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        super().__init__(folder, headset=headset)

    def __exit__(self, *exception):
        super().__exit__(*exception)
        self._process.kill()
        self._process.communicate()

    def _boot(self):
        self._remote = _RemoteCore(self, self._process)
        self._remote.call("B", 0, self.board_id)
        return self._remote

    def cut_power_at_write(self, moment):
        self._remote.call("X", moment)

    def meters(self):
        return Meters(*struct.unpack("<IIII", self._remote.call("M")))

    def files(self):
        names = self._remote.call("L").split()
        return {name.decode(): self._remote.call("R", 0, name) for name in names}

    def replace_file(self, name, content):
        self._remote.call("D" if content is None else "W", 0, name.encode() + b"\0" + (content or b""))

    def flash_contents(self):
        return self.image.read_bytes()

    snapshot = flash_contents

    def restore(self, snapshot):
        self.image.write_bytes(snapshot)
        self.power_cycle()


class _RemoteCore:
    def __init__(self, board, process):
        self._board, self._process, self._writers = board, process, []

    def _send(self, operation, number, payload):
        self._process.stdin.write(struct.pack("<BiI", ord(operation), number, len(payload)) + payload)

    def call(self, operation, number=0, payload=b""):
        self._send(operation, number, payload)
        self._process.stdin.flush()
        told = []
        while True:
            header = self._process.stdout.read(9)
            assert header[:1] in (b".", b"F", b"O", b"U"), "MicroPython stopped"
            code, number, size = struct.unpack("<BiI", header)
            payload = self._process.stdout.read(size)
            if code == ord("."):
                break
            told.append((code, number, payload))
        self.wants_samples, self.repl_open, self.state = bool(number & 2), bool(number & 4), number >> 3
        if not number & 1:
            self._board.cut_power()
        for code, number, frame in told:
            if code == ord("F"):
                self._writers[number](frame)
            else:
                (self._board.decided if code == ord("O") else self._board.show_cue)(number)
        return payload

    def connect(self, write, usb):
        self._writers.append(write)
        self.call("C", usb)
        return _RemoteLink(self, len(self._writers) - 1)

    def feed(self, data, start, end, source):
        self._send("H", source, bytes(data[start:end]))

    def tick(self, elapsed_ms):
        self.call("T", elapsed_ms)

    def gap(self, invalid=0):
        self.call("G", invalid)

    def press(self):
        self.call("P")

    def erase(self):
        self.call("E")


class _RemoteLink(namedtuple("_RemoteLink", "core number")):
    def receive(self, data, count):
        self.core.call("I", self.number, bytes(data[:count]))

    def drop(self):
        self.core.call("Q", self.number)

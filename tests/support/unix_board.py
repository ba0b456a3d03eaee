"""A board of any build under 32-bit Unix MicroPython: the files that `flash` would copy, on fake hardware."""

import json
import os
import subprocess
import time
from pathlib import Path

from mindlatch.flashing.build import Build
from mindlatch.flashing.profiles import load_profile
from mindlatch.flashing.runtime import make_runtime
from support.rig import rig_with

_TESTS = Path(__file__).parents[1]
_LARGEST_BLOCK_BYTES = 32_000
_FAKES_BYTES = 2000  # the scene and the state of the fake radio, which come out of the same heap
_MACHINE_CODE_BYTES = 14_000  # a Pico keeps viper and Thumb code on its heap, but not Unix or an ESP32


def _slot(entry):
    """An entry of a headset's script, as the fake radio reads it."""
    source, payload = {"lost": (254, ""), "disconnect": (255, "")}[entry] if isinstance(entry, str) else entry
    return bytes((source, len(payload) // 2)) + bytes.fromhex(payload).ljust(30, b"\0")


def _terminal():
    import tty

    board_end, host_end = os.openpty()
    tty.setraw(host_end)
    return board_end, host_end


class UnixBoard:
    """`usb` and `ble` are serial ports. What is written to `ble` reaches the board through its radio.

    Its heap is as large as its profile says, or `heap_bytes`, and is in pieces of 32 KB at most.
    """

    def __init__(self, folder, board, headset, *, mtu=23, heap_bytes=None, **options):
        build = Build(load_profile(board), headset, **options)
        self.heap_bytes = (heap_bytes or build.profile.heap_bytes) + _FAKES_BYTES
        if build.profile.platform == "rp2":
            self.heap_bytes -= _MACHINE_CODE_BYTES
        self._recordings = 0
        runtime = make_runtime(build, "x86")
        files = {f"{runtime.folder}/{path}": content for path, content in runtime.files.items()}
        for path, content in {**files, "main.py": runtime.main, "log": b""}.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(content)
        self.folder = folder
        self._write_scene({"links": build.profile.bluetooth_links, "mtu": mtu, "serial": ""})

    def __enter__(self):
        program = rig_with("micropython32") / "micropython32"
        usb, self._usb = _terminal()
        ble, self._ble = _terminal()
        self.usb, self.ble = os.ttyname(self._usb), os.ttyname(self._ble)
        script = _TESTS / "support" / "fake_hardware" / "boot.py"
        whole, rest = divmod(self.heap_bytes, _LARGEST_BLOCK_BYTES)
        pieces = [str(size) for size in [rest, *[_LARGEST_BLOCK_BYTES] * whole] if size > 64]
        self._process = subprocess.Popen(
            [
                program,
                "-X",
                f"heapsize={2 * self.heap_bytes + 200_000}",
                script,
                self.folder,
                str(ble),
                *pieces,
            ],
            env={"MICROPYPATH": str(_TESTS), "PATH": os.environ["PATH"]},
            stdin=usb,
            stdout=usb,
            pass_fds=[ble],
        )
        os.close(usb)
        os.close(ble)
        self.wait_for("heap")
        ((_, note),) = self.log("heap")
        assert abs(int(note.split()[1]) - self.heap_bytes) < 500
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
        os.close(self._usb)
        os.close(self._ble)

    def set(self, **scene):
        """Change the scene, and wait until the fakes have seen it."""
        self._until(lambda: not (self.folder / "scene").exists())
        self._write_scene(scene)
        self._until(lambda: not (self.folder / "scene").exists())

    def log(self, start=""):
        """The fakes' notes that begin with `start`, each with the board's time in milliseconds."""
        lines = (line.split(" ", 1) for line in (self.folder / "log").read_text().split("\n")[:-1])
        return [(int(time_ms), note) for time_ms, note in lines if note.startswith(start)]

    def wait_for(self, start, count=1):
        self._until(lambda: len(self.log(start)) >= count)

    def _as_file(self, content):
        self._recordings += 1
        (self.folder / f"recording{self._recordings}").write_bytes(content)
        return f"/recording{self._recordings}"

    def _write_scene(self, scene):
        """Signal goes by file, or it would fill the board's heap."""
        if "serial" in scene:
            scene["serial"] = self._as_file(bytes.fromhex(scene["serial"]))
        if "blink" in scene:
            scene["blink"] = self._as_file(b"".join(map(_slot, scene["blink"])))
        if headset := scene.get("headset"):
            scene["headset"] = headset | {"script": self._as_file(b"".join(map(_slot, headset["script"])))}
        (self.folder / "draft").write_text(json.dumps(scene))
        (self.folder / "draft").rename(self.folder / "scene")

    def _until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert self._process.poll() is None or condition(), "the board has stopped"
            assert time.monotonic() < deadline, self.log()[-20:]
            time.sleep(0.01)

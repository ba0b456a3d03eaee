"""An emulated Pico on a pseudo-terminal. It runs the real RPI_PICO firmware.

Usage: python pico.py RIG_DIR FLASH_IMAGE [HEADSET_BYTES]    (prints the port, runs until Ctrl-C)
"""

import base64
import json
import os
import pty
import signal
import socket
import struct
import subprocess
import sys
import termios
import time
import tty
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from mpremote.transport_serial import SerialTransport

CYCLES_PER_MS = 125_000
MINDWAVE_BYTES_PER_SECOND = 4132
FLASH_ADDRESS = 0x10000000
_FLASH_BYTES = 2 << 20
_PATIENCE_SECONDS = 120  # a busy board runs at a tenth of real time, and slower on a busy host


class Counters(NamedTuple):
    """Totals since the power came on. Time is the board's, not the host's."""

    nanos: float
    awake_cycles: int
    headset_bytes: int
    lost_bytes: int  # met a full UART FIFO
    flash_writes: int
    boots: int
    usb_up: bool
    held: bool  # time stands still, after `hold_at_fall`


class Event(NamedTuple):
    """`value` is a pin for "high" and "low", bytes for "to host" and "from host", an index for "headset"."""

    kind: str
    nanos: float
    awake_cycles: int
    value: int


class Pico:
    """The board is on inside a `with` block. Its flash is `image`, which starts as bare MicroPython.

    Its clock runs at up to `speed` times the host's.
    """

    def __init__(self, rig: Path, image: Path, *, speed: float = 1) -> None:
        self.rig, self.image, self.speed = rig, image, speed
        if not image.exists():
            image.write_bytes((rig / "firmware.bin").read_bytes().ljust(_FLASH_BYTES, b"\xff"))
        self._board_end, self._host_end = pty.openpty()
        tty.setraw(self._host_end)
        self.port = os.ttyname(self._host_end)
        self._process: subprocess.Popen[bytes] | None = None
        self._wiring: dict[object, tuple[object, ...]] = {}  # commands that outlast a power cut

    def __enter__(self) -> Self:
        self.power_on()
        return self

    def __exit__(self, *_: object) -> None:
        self.cut_power()
        os.close(self._board_end)
        os.close(self._host_end)

    @property
    def powered(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def power_on(self, *, wait: bool = True) -> None:
        """Start afresh, on the same port. With `wait`, return once USB is up."""
        self.cut_power()
        for end in (self._board_end, self._host_end):
            termios.tcflush(end, termios.TCIFLUSH)
        ours, theirs = socket.socketpair()
        with ours, theirs:
            script = Path(__file__).with_suffix(".mjs")
            self._process = subprocess.Popen(
                ["node", script, self.rig, self.image, str(theirs.fileno()), str(self.speed)],
                stdin=self._board_end,
                stdout=self._board_end,
                pass_fds=[theirs.fileno()],
            )
            ours.settimeout(_PATIENCE_SECONDS)
            self._control = ours.makefile("rw")
        for command in self._wiring.values():
            self._ask(*command)
        self._ask("boot")
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while wait and not self.counters().usb_up:
            if time.monotonic() > deadline:
                raise TimeoutError("the emulated Pico's USB port never came up")
            time.sleep(0.02)

    def cut_power(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._process = None
            with suppress(OSError):
                self._control.close()

    def install(self, uf2: Path) -> None:
        """Do as the bootloader does with a UF2 file: write its pages, leave the rest, and start."""
        self.cut_power()
        with self.image.open("r+b") as image:
            for address, size, data in struct.iter_unpack("<12xII12x480s", uf2.read_bytes()):
                image.seek(address - FLASH_ADDRESS)
                image.write(data[:size])
        self.power_on()

    def cut_power_at_write(self, count: int) -> None:
        """Lose power half way through the `count`th flash erase or program from now."""
        self._ask("cutAtWrite", count)

    def wear(self, stream: bytes, *, bytes_per_second: float = MINDWAVE_BYTES_PER_SECOND) -> None:
        """Loop `stream` on UART0. It advances only while that UART is on. Empty bytes unplug the headset."""
        self._wire("headset", "wear", base64.b64encode(stream).decode(), bytes_per_second)

    def splice(self, position: int, piece: bytes) -> None:
        """Overwrite a part of the stream that is being worn."""
        self._ask("splice", position, base64.b64encode(piece).decode())

    def hold_at_fall(self, pin: int | None) -> None:
        """Run on, and stop time when `pin` next goes low. A test can then answer it however slow it is."""
        self._ask("holdAtFall", pin)

    def drive(self, pin: int, high: bool | None) -> None:
        """Hold a pin high or low, or with None let go of it."""
        self._wire(pin, "drive", pin, high)

    def bridge(self, *pins: int) -> None:
        """Put a jumper across `pins`, or with none take it off."""
        self._wire("jumper", "bridge", pins)

    def counters(self) -> Counters:
        return Counters(**self._ask("counters"))

    def events(self) -> list[Event]:
        """Return what happened on the board's wires since the last call."""
        return [Event(*fields) for fields in self._ask("events")]

    def flash_writes(self) -> list[tuple[int, bytes]]:
        """Return the offset of each erase or program since the last call, and what it left there."""
        return [(offset, base64.b64decode(content)) for offset, content in self._ask("flashWrites")]

    def type(self, keys: bytes) -> None:
        """Send bytes over USB, even while a program holds the port."""
        os.write(self._host_end, keys)

    def sleep(self, seconds: float) -> None:
        """Wait until `seconds` have passed on the board's clock."""
        until = self.counters().nanos + seconds * 1e9
        while self.counters().nanos < until:
            time.sleep(0.02)

    def run(self, script: str, *, files: Mapping[str, bytes] | None = None) -> str:
        """Copy `files` over, run `script` on a fresh heap, and return what it printed. Needs an open REPL."""
        repl = SerialTransport(self.port, timeout=_PATIENCE_SECONDS)
        try:
            repl.enter_raw_repl(timeout_overall=_PATIENCE_SECONDS)
            for path, content in (files or {}).items():
                repl.exec("import os, binascii")
                for folder in reversed(Path(path).parents[:-1]):
                    repl.exec(f"try: os.mkdir({str(folder)!r})\nexcept OSError: pass")
                repl.exec(f"file = open({path!r}, 'wb')")
                for start in range(0, len(content), 3072):
                    chunk = base64.b64encode(content[start : start + 3072])
                    repl.exec(f"file.write(binascii.a2b_base64({chunk!r}))")
                repl.exec("file.close()")
            if files:
                repl.enter_raw_repl(timeout_overall=_PATIENCE_SECONDS)
            output, error = repl.exec_raw(script, timeout=10 * _PATIENCE_SECONDS)
            repl.exit_raw_repl()
        finally:
            repl.serial.close()
        if error:
            raise RuntimeError(f"the script failed on the Pico:\n{output.decode()}{error.decode()}")
        return str(output.decode().replace("\r\n", "\n"))

    def _wire(self, part: object, *command: object) -> None:
        self._wiring[part] = command
        if self.powered:
            self._ask(*command)

    def _ask(self, *command: object) -> Any:
        print(json.dumps(command), file=self._control, flush=True)
        if not (answer := self._control.readline()):
            raise ConnectionError("the emulated Pico has no power")
        return json.loads(answer)


def main(rig: Path, image: Path, headset: Path | None = None) -> None:
    with Pico(rig, image) as pico, suppress(KeyboardInterrupt):
        pico.wear(headset.read_bytes() if headset else b"")
        print(pico.port, flush=True)
        signal.pause()


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))

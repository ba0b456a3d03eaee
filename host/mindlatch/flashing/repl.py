"""A board's raw REPL, through mpremote, with every fault told in one line."""

import ast
import base64
import io
import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any, Self

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from mindlatch.boards import open_repl
from mindlatch.errors import DeviceError
from mindlatch.links import open_link
from mindlatch.links.serial_port import close_port
from mindlatch.store import Store

_CHUNK_BYTES = 3072
_PROMPT = b"raw REPL; CTRL-B to exit\r\n"
_ENTRY_TRIES = 5
_ENTRY_TRY_SECONDS = 1
_PATIENCE_SECONDS = 30
_NO_SPACE = ("ENOSPC", "OSError: 28")
_LINK_FAULTS = (TransportError, OSError, struct.error)


class Repl:
    """Entering a `with` block has Mindlatch open the REPL, if it runs. Leaving it resets the board."""

    def __init__(self, port: str, store: Store | None = None) -> None:
        self.port = port
        self._store = store
        self._last_call = "machine.reset()"

    def __enter__(self) -> Self:
        open_link(self.port).close()  # mpremote would not say why a port cannot be opened
        if not self._connect(tries=1):
            open_repl(self.port, store=self._store)
            if not self._connect(tries=_ENTRY_TRIES):
                raise DeviceError(
                    f"Neither Mindlatch nor MicroPython answers on {self.port}. "
                    "Check the port, or install MicroPython first with `firmware=FILE`."
                )
        return self

    def __exit__(self, *_: object) -> None:
        serial = self._transport.serial
        # Written blind, as the board may be in the middle of anything. The pause lets the port close first:
        # Linux gives a board that comes back another name if its old one is still held.
        script = f"import machine, time\ntime.sleep_ms(200)\n{self._last_call}\x04"
        with suppress(*_LINK_FAULTS):
            serial.timeout = serial.write_timeout = _ENTRY_TRY_SECONDS
            self._break_in()
            serial.write(script.encode())
            serial.read_until(b"OK")
        close_port(serial)

    def leave_for_bootloader(self) -> None:
        self._last_call = "machine.bootloader()"

    def restart(self) -> None:
        """Start on an empty heap, with nothing imported. main.py does not run."""
        with self._faults_explained():
            self._transport.enter_raw_repl(timeout_overall=_PATIENCE_SECONDS)

    def run(self, code: str) -> str:
        with self._faults_explained():
            output, error = self._transport.exec_raw(code, timeout=_PATIENCE_SECONDS)
        if not error:
            return str(output.decode(errors="replace"))
        cause = error.decode(errors="replace").strip().splitlines()[-1]
        if any(sign in cause for sign in _NO_SPACE):
            raise DeviceError(f"The flash of the board on {self.port} is full. Delete files from it first.")
        raise DeviceError(
            f"The board on {self.port} reported '{cause}'. Check `board` and its firmware, and try again."
        )

    def value(self, expression: str) -> Any:
        printed = self.run(f"print(repr({expression}))")
        try:
            return ast.literal_eval(printed.strip())
        except (SyntaxError, ValueError) as error:
            raise self._lost() from error

    def write_file(self, path: str, content: bytes) -> None:
        self.run(f"from binascii import a2b_base64\nfile = open({path!r}, 'wb')")
        for start in range(0, len(content), _CHUNK_BYTES):
            piece = content[start : start + _CHUNK_BYTES]
            self.run(f"file.write(a2b_base64({base64.b64encode(piece)!r}))")
        self.run("file.close()")

    def _connect(self, tries: int) -> bool:
        """Return whether the REPL is open. If it is not, the port is closed again."""
        with self._faults_explained(), ExitStack() as on_failure:
            self._transport = SerialTransport(self.port, timeout=_ENTRY_TRY_SECONDS)
            serial = self._transport.serial
            on_failure.callback(close_port, serial)
            serial.write_timeout = _PATIENCE_SECONDS
            if not any(self._break_in() for _ in range(tries)):
                return False
            serial.timeout = _PATIENCE_SECONDS
            self.restart()
            on_failure.pop_all()
        return True

    def _break_in(self) -> bool:
        """Stop whatever program runs, and wait for a raw prompt. Mindlatch ignores these keys."""
        self._transport.serial.write(b"\r\x03\x03\r\x01")
        return bool(self._transport.serial.read_until(_PROMPT).endswith(_PROMPT))

    def _lost(self) -> DeviceError:
        return DeviceError(
            f"The board on {self.port} stopped answering. Plug it in again and repeat the command: "
            "its key and templates are safe."
        )

    @contextmanager
    def _faults_explained(self) -> Iterator[None]:
        try:
            with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
                yield
        except _LINK_FAULTS as error:
            raise self._lost() from error

"""A serial port: USB, a UART adapter, Bluetooth SPP or a pseudo-terminal."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from mindlatch.errors import DeviceError
from mindlatch.links.link import Link

if sys.platform == "win32":
    _FAULTS = (OSError,)
else:
    import termios

    _FAULTS = (OSError, termios.error)  # pyserial lets the latter through

_WRITE_TIMEOUT_S = 30  # a board takes nothing in while it erases flash


def _why_not_opened(port: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    # On Windows pyserial keeps only the text of the error, and a port in use is "denied".
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return f"There is no port {port}: it was not found. Plug the device in; `mindlatch scan` lists ports."
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"The port {port} is busy: another program has it in use. Close that program."
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"Permission to open {port} was denied. "
            "Join the group that owns it (on Linux, dialout or uucp) and log in again."
        )
    if code == errno.EISDIR or os.path.isfile(port) or "Inappropriate ioctl" in str(error):
        return f"{port} is not a serial port. `mindlatch scan` lists ports."
    cause = os.strerror(code) if code else error
    return f"Cannot open {port}: {cause}. Check that the device is plugged in and switched on."


def close_port(port: serial.Serial) -> None:
    """Close without resetting an ESP32, whose reset pin follows RTS while DTR is low.

    Windows lowers DTR first when a port is closed, so RTS has to be low by then.
    """
    with suppress(*_FAULTS):  # a pseudo-terminal has neither line
        port.rts = False
        port.dtr = False
    with suppress(*_FAULTS):
        port.close()


class SerialLink(Link):
    """Holds the port exclusively, since two readers would each get half of the bytes."""

    def __init__(self, port: str, *, baud: int) -> None:
        self.name = port
        try:
            self._port = serial.Serial(port, baud, timeout=0, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
        except (*_FAULTS, ValueError) as error:
            raise DeviceError(_why_not_opened(port, error)) from error

    @contextmanager
    def _faults_explained(self) -> Iterator[None]:
        if not self._port.is_open:
            raise DeviceError(f"The port {self.name} has been closed. Open it again.")
        try:
            yield
        except serial.SerialTimeoutException as error:
            raise DeviceError(f"The device on {self.name} takes no more data. Reset it.") from error
        except _FAULTS as error:
            raise DeviceError(
                f"The device on {self.name} was disconnected. Check its cable, battery and range."
            ) from error

    def read(self, timeout_s: float) -> bytes:
        with self._faults_explained():
            if waiting := self._port.in_waiting:
                return bytes(self._port.read(waiting))
            if self._port.timeout != max(timeout_s, 0):
                self._port.timeout = max(timeout_s, 0)
            data = bytes(self._port.read(1))
        if data:
            with suppress(*_FAULTS):  # the next read reports it, once this byte is delivered
                data += self._port.read(self._port.in_waiting)
        return data

    def write(self, data: bytes) -> None:
        with self._faults_explained():
            self._port.write(data)

    def discard_input(self) -> None:
        with self._faults_explained():
            self._port.reset_input_buffer()

    def set_baud(self, baud: int) -> None:
        with self._faults_explained():
            self._port.baudrate = baud

    def close(self) -> None:
        close_port(self._port)

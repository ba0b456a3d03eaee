import errno
import os

import pytest
import serial

from mindlatch.errors import DeviceError
from mindlatch.flashing.repl import Repl
from mindlatch.links import is_ble_address, open_link
from support.fake_headsets import SerialDevice


@pytest.mark.parametrize("port", ["F0:F1:F2:F3:F4:f5", "0D3A5C1E-77B2-4E0F-9A61-5B8C2D4E6F70", "ble:door"])
def test_bluetooth_addresses(port):
    assert is_ble_address(port)


@pytest.mark.parametrize(
    "port", ["COM3", "/dev/ttyACM0", "/dev/serial/by-path/pci-00:00:14:00:00:01", "ble:"]
)
def test_serial_ports(port):
    assert not is_ble_address(port)


def test_every_byte_value_passes_both_ways():
    def echo(device):
        device.wait_until(lambda: len(device.received) == 256)
        device.send(device.received)

    with SerialDevice(echo) as device, open_link(device.port) as link:
        assert link.read(0.01) == b""
        link.write(bytes(range(256)))
        echoed = b""
        while len(echoed) < 256 and (more := link.read(10)):
            echoed += more
    assert echoed == bytes(range(256))


def test_a_port_is_busy_until_it_is_closed():
    with SerialDevice() as device:
        with open_link(device.port) as link, pytest.raises(DeviceError, match="is busy"):
            open_link(device.port)
        with pytest.raises(DeviceError, match="has been closed"):
            link.read(0)
        open_link(device.port).close()


@pytest.mark.parametrize("closing", ["a link", "a REPL that does not answer"])
def test_rts_is_lowered_before_dtr_and_both_before_the_port_closes(monkeypatch, closing):
    """The other way round, an ESP32 is held in reset."""
    with SerialDevice() as device:
        lowered = []
        for line in ("rts", "dtr"):
            monkeypatch.setattr(
                serial.Serial,
                line,
                property(fset=lambda port, high, line=line: lowered.append((line, high, port.is_open))),
            )
        if closing == "a link":
            open_link(device.port).close()
        else:
            assert not Repl(device.port)._connect(tries=1)
    assert lowered == [("rts", False, True), ("dtr", False, True)]


def test_a_missing_port_and_what_is_no_port(tmp_path):
    (tmp_path / "file").touch()
    for name, cause in {
        "gone": "There is no port",
        "file": "not a serial port",
        "": "not a serial port",
    }.items():
        with pytest.raises(DeviceError, match=cause):
            open_link(str(tmp_path / name))


def test_a_port_that_is_not_permitted(monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    with SerialDevice() as device, monkeypatch.context() as patch:
        os.chmod(device.port, 0)
        if os.geteuid() == 0:  # root is refused nothing
            patch.setattr(os, "open", refuse)
        with pytest.raises(DeviceError, match=r"Permission to open .* denied.*dialout"):
            open_link(device.port)


@pytest.mark.parametrize(
    "use", [lambda link: link.read(5), lambda link: link.write(b"x"), lambda link: link.discard_input()]
)
def test_unplugging(use):
    with SerialDevice(SerialDevice.unplug) as device, open_link(device.port) as link:
        device.join()
        with pytest.raises(DeviceError, match="was disconnected"):
            use(link)

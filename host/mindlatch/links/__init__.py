"""Byte streams to headsets and boards, over a serial port or Bluetooth LE."""

import re

from mindlatch.links.link import Link

__all__ = ["Link", "is_ble_address", "open_link"]

# macOS hides addresses behind UUIDs of its own.
_BLE_ADDRESS = re.compile(r"([\da-f]{2}:){5}[\da-f]{2}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|ble:.+", re.I)


def is_ble_address(port: str) -> bool:
    """Tell a Bluetooth LE address from the name of a serial port.

    Args:
        port: What a user gave as a port.

    Returns:
        True for `AA:BB:CC:DD:EE:FF`, a macOS device UUID, or `ble:NAME`.
    """
    return _BLE_ADDRESS.fullmatch(port) is not None


def open_link(port: str, *, baud: int = 115200) -> Link:
    """Open a byte stream to a board.

    Args:
        port: A serial port, or the Bluetooth LE address of a board that offers the Nordic UART service.
        baud: The speed of a serial port.

    Returns:
        The open link. Close it, or use it in a `with` block.

    Raises:
        DeviceError: The port or board is missing, busy or not permitted, or Bluetooth is unavailable.
    """
    if is_ble_address(port):
        from mindlatch.links.nordic_uart import NordicUartLink

        return NordicUartLink(port)
    from mindlatch.links.serial_port import SerialLink

    return SerialLink(port, baud=baud)

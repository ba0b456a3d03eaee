"""What is plugged in or in range."""

import logging
from dataclasses import dataclass
from typing import Literal

from mindlatch.boards.pairing import greet
from mindlatch.errors import DeviceError, InputError
from mindlatch.headsets.ble_headset import advertises_as
from mindlatch.headsets.ports import SerialPort, list_ports
from mindlatch.links import bluetooth, nordic_uart
from mindlatch.store import Store
from mindlatch_protocol.headsets.catalog import HEADSETS

logger = logging.getLogger(__name__)

_HELLO_S = 1.5
_LONGEST_SCAN_S = 120


@dataclass(frozen=True, kw_only=True)
class Found:
    """One port or device that `scan` found.

    Attributes:
        port: What `port` takes in other calls.
        link: "serial" or "ble".
        kind: "headset", "board", or "port" for a serial port that looks like neither.
        name: What the system or the device calls it.
        headset: For a headset, its kind, as `open_headset` takes it.
        detail: How sure the guess is, a board's pairing state, or the strength of its signal.
    """

    port: str
    link: Literal["serial", "ble"]
    kind: Literal["headset", "board", "port"]
    name: str
    headset: str | None = None
    detail: str = ""


def _pairing_state(port: SerialPort, store: Store | None) -> str:
    try:
        greeting = greet(port.device, timeout_s=_HELLO_S, store=store)
    except DeviceError as error:
        return str(error)
    if greeting.damaged:
        return "its stored state is damaged"
    if not greeting.paired:
        return "not paired"
    return f"paired as '{greeting.device}'" if greeting.device else "paired with another computer"


def _describe_port(port: SerialPort, store: Store | None) -> Found:
    # Bytes sent to an unknown device could do anything, so only what looks like a board is spoken to.
    if port.may_be_board:
        return Found(
            port=port.device,
            link="serial",
            kind="board",
            name=port.description,
            detail=_pairing_state(port, store),
        )
    if port.may_be_mindwave:
        return Found(
            port=port.device,
            link="serial",
            kind="headset",
            name=port.description,
            headset="mindwave",
            detail="a guess from the port's name or USB id",
        )
    return Found(port=port.device, link="serial", kind="port", name=port.description)


def _describe_advertiser(heard: bluetooth.Advertiser) -> Found | None:
    kinds = (kind for kind in HEADSETS if HEADSETS[kind].link == "ble" and advertises_as(heard, kind))
    is_board = heard.name.casefold().startswith("mindlatch")
    headset = None if is_board else next(kinds, None)
    if not (headset or is_board or nordic_uart.SERVICE_UUID in heard.services):
        return None
    return Found(
        port=heard.address,
        link="ble",
        kind="headset" if headset else "board",
        name=heard.name,
        headset=headset,
        detail=f"{heard.rssi_dbm} dBm" + ("" if headset or is_board else "; a guess from its Nordic UART"),
    )


def scan(*, seconds: float = 5, store: Store | None = None) -> list[Found]:
    """Find serial ports, and the headsets and boards that advertise over Bluetooth LE.

    Args:
        seconds: How long to listen, up to 120. With 0, Bluetooth is left alone.
        store: The store in which to look for a board's name, by default the one in `MINDLATCH_HOME`.

    Returns:
        Every serial port, then what was heard. If Bluetooth is not available, a warning says why.

    Raises:
        InputError: `seconds` is out of range.
    """
    if not 0 <= seconds <= _LONGEST_SCAN_S:
        raise InputError(f"`seconds` is {seconds:g}; choose from 0 to {_LONGEST_SCAN_S}.")
    found = [_describe_port(port, store) for port in list_ports()]
    try:
        heard = bluetooth.listen(seconds) if seconds else []
    except DeviceError as error:
        logger.warning(f"Only serial ports were searched. {error}")
        return found
    return found + [device for device in map(_describe_advertiser, heard) if device]

"""The whole of `mindlatch flash`, step by step."""

import logging
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from mindlatch._progress import Progress, quiet
from mindlatch.boards import greet
from mindlatch.errors import DeviceError, InputError
from mindlatch.flashing.build import Build, Off
from mindlatch.flashing.chip import examine
from mindlatch.flashing.firmware import install_firmware
from mindlatch.flashing.installer import Installer
from mindlatch.flashing.profiles import load_profile
from mindlatch.flashing.repl import Repl
from mindlatch.flashing.runtime import make_runtime
from mindlatch.links import is_ble_address, open_link
from mindlatch.store import Store

_RESTART_SECONDS = 30
_RESET_SECONDS = 0.4
_T = TypeVar("_T")

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Flashed:
    """What now runs on a board. `device` is its name in the store, if it is paired."""

    board: str
    headset: str
    version: str
    micropython: str
    files: int
    copied: int
    ble: bool
    match_pin: int | None
    button_pin: int | None
    headset_address: str | None
    paired: bool
    device: str | None


def flash(
    *,
    port: str,
    board: str,
    headset: str,
    firmware: str | os.PathLike[str] | None = None,
    erase: bool = False,
    ble: bool | None = None,
    match_pin: int | Off | None = None,
    button_pin: int | Off | None = None,
    headset_address: str | None = None,
    progress: Progress = quiet,
    store: Store | None = None,
) -> Flashed:
    """Install or upgrade the runtime on the board at a USB `port`. Its key and templates stay.

    `board` is a profile's name or a TOML file. `firmware` is a MicroPython build to install first; with
    `erase`, that wipes the board, which is the way back from a lost key. `ble` is whether hosts may connect
    over Bluetooth LE. An option left at None stays as the board had it, and "off" clears it.
    """
    build = Build(load_profile(board), headset, ble, match_pin, button_pin, headset_address)
    if is_ble_address(port):
        raise InputError(
            f"A board is flashed over USB, and {port} is a Bluetooth address. Give its serial port."
        )
    if erase and firmware is None:
        raise InputError("`erase=True` wipes MicroPython too, so it needs `firmware=FILE`.")
    if firmware is not None:
        progress("Installing MicroPython", 0, 1)
        install_firmware(
            Path(firmware),
            build.profile,
            port,
            erase=erase,
            enter_bootloader=lambda: _enter_bootloader(port, store),
        )
        _once_restarted(lambda: open_link(port).close())

    progress("Connecting", 0, 1)
    with Repl(port, store) as repl:
        installer = Installer(repl)
        build = build.inheriting(installer.earlier or {})
        chip = examine(repl, build)
        runtime = make_runtime(build, chip.architecture)
        for compiled in runtime.files.values():
            chip.check_loads(compiled)
        copied = installer.install(runtime, progress)

    progress("Restarting", 0, 1)
    greeting = _once_restarted(lambda: greet(port, store=store))
    earlier_headset = (installer.earlier or {}).get("headset", headset)
    if greeting.paired and earlier_headset != headset:
        logger.warning("Its templates were made for the %s headset: push them again.", earlier_headset)
    return Flashed(
        board=build.profile.name,
        headset=headset,
        version=runtime.version,
        micropython=chip.micropython,
        files=len(runtime.files),
        copied=copied,
        ble=build.serves_ble,
        match_pin=build.match,
        button_pin=build.button,
        headset_address=build.address.hex(":").upper() if build.address else None,
        paired=greeting.paired,
        device=greeting.device,
    )


def _enter_bootloader(port: str, store: Store | None) -> None:
    try:
        open_link(port).close()
    except DeviceError as error:
        raise DeviceError(f"{error} For a new board, hold BOOTSEL while you plug it in.") from error
    with Repl(port, store) as repl:
        repl.leave_for_bootloader()


def _once_restarted(attempt: Callable[[], _T]) -> _T:
    """A board's port goes away for a while when it resets."""
    deadline = time.monotonic() + _RESTART_SECONDS
    while True:
        time.sleep(_RESET_SECONDS)
        try:
            return attempt()
        except DeviceError as error:
            if time.monotonic() > deadline:
                raise DeviceError(f"The board did not come back after its reset. {error}") from error

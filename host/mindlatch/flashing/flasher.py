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
from mindlatch.flashing.compiler import find_mpy_cross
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
    """What now runs on a board.

    Attributes:
        board: The name of its profile.
        headset: The kind of headset that it reads.
        version: The version of the runtime.
        micropython: The version of MicroPython.
        files: How many files the runtime has.
        copied: How many of them the board did not hold already.
        ble: Whether hosts may connect over Bluetooth LE.
        match_pin: The GPIO that a match raises, if any.
        button_pin: The GPIO of the button, if any.
        headset_address: The one Bluetooth LE headset that it connects to, if it is bound to one.
        paired: Whether it holds a key.
        device: Its name in the store, if it is paired with this computer.
        cue_pin: The GPIO of the LED or buzzer that gives a blink code's cues, if any.
        frozen: Whether it runs the copy of the runtime that is frozen into its firmware.
    """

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
    cue_pin: int | None = None
    frozen: bool = False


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
    cue_pin: int | Off | None = None,
    headset_address: str | None = None,
    progress: Progress = quiet,
    store: Store | None = None,
) -> Flashed:
    """Install or upgrade the runtime on a board, keeping its key and templates.

    `ble`, the pins and `headset_address` stay as the board had them if they are None, and "off" clears a pin
    or the address. An interrupted call leaves the old runtime or the new one, and can be repeated.

    Args:
        port: The board's USB serial port.
        board: The name of a profile, such as "pico", or the path of a TOML file laid out like one.
        headset: The kind of headset, such as "mindwave".
        firmware: A MicroPython build to install first, as a .uf2 or .bin file.
        erase: With `firmware`, wipe the board, key and templates too. This recovers from a lost key.
        ble: Whether hosts may connect over Bluetooth LE. At first they may, if the board has a link to spare.
        match_pin: A GPIO to raise for a second on a match.
        button_pin: A GPIO with a button to ground, which starts an identification.
        cue_pin: A GPIO with an LED or an active buzzer, which is raised for each cue of a blink code.
        headset_address: The only Bluetooth LE headset to connect to.
        progress: Called with the name of a step, the work done and its total.
        store: The store that holds the key of a paired board, by default the one in `MINDLATCH_HOME`.

    Returns:
        What the board now runs.

    Raises:
        InputError: The options, the firmware and the board do not fit together, or a tool is missing.
        DeviceError: The board cannot be reached, is paired with another computer, or fails its self-test.
        StoreError: The store cannot be used.
    """
    build = Build(load_profile(board), headset, ble, match_pin, button_pin, headset_address, cue_pin)
    if is_ble_address(port):
        raise InputError(
            f"A board is flashed over USB, and {port} is a Bluetooth address. Give its serial port."
        )
    if erase and firmware is None:
        raise InputError("`erase=True` wipes MicroPython too, so it needs `firmware=FILE`.")
    find_mpy_cross()  # before the board is changed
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
        frozen = chip.fingerprint == runtime.fingerprint
        copied = installer.install(runtime, progress, frozen=frozen)
    if chip.fingerprint and not frozen:
        logger.warning(
            "The firmware holds another version of the runtime, so the board runs from files and uses more "
            "memory. Build the firmware again from this version."
        )

    progress("Restarting", 0, 1)
    hello = _once_restarted(lambda: greet(port, store=store))
    earlier_headset = (installer.earlier or {}).get("headset", headset)
    if hello.paired and earlier_headset != headset:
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
        paired=hello.paired,
        device=hello.device,
        cue_pin=build.cue,
        frozen=frozen,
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

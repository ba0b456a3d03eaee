"""Installing MicroPython itself: through a Pico's UF2 drive, or with esptool."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from mindlatch.errors import DeviceError, InputError
from mindlatch.flashing.profiles import BoardProfile
from mindlatch.flashing.uf2 import bootloader_drives, decode_uf2, encode_uf2, with_rest_erased

_MAX_FIRMWARE_BYTES = 64 << 20
_ESP_IMAGE_MAGIC = b"\xe9"
_ESP_CHIP_ID_AT = 12
# By the chip ID in an image: the chip, and the offset that it boots from.
_ESP_CHIPS = {b"\x00": ("ESP32", 0x1000), b"\x05": ("ESP32-C3", 0), b"\x09": ("ESP32-S3", 0)}
_DRIVE_WAIT_SECONDS = 20
_ESPTOOL_SECONDS = 600


def install_firmware(
    path: Path, profile: BoardProfile, port: str, *, erase: bool, enter_bootloader: Callable[[], None]
) -> None:
    """The board's files stay unless `erase`. `enter_bootloader` is called if a Pico is not yet in it."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_FIRMWARE_BYTES)
    except OSError as error:
        raise InputError(f"Cannot read the firmware {path}: {error.strerror}.") from error
    family = profile.uf2_family
    try:
        if family is None:
            _check_esp_image(content, profile)
        else:
            blocks = decode_uf2(content)
            if not any(block.family == family for block in blocks):
                raise ValueError("it is for another chip")
            if erase:
                content = encode_uf2(with_rest_erased(blocks, family, profile.flash_bytes))
    except ValueError as error:
        raise InputError(
            f"{path} cannot go on the {profile.name} board: {error}. "
            f"Download MicroPython's {profile.firmware_name} build as a {'.uf2' if family else '.bin'} file."
        ) from error
    if family is None:
        _run_esptool(path, profile.esptool_offset, port, erase)
    else:
        _copy_to_drive(content, _find_drive(family, enter_bootloader))


def _check_esp_image(content: bytes, profile: BoardProfile) -> None:
    if not content.startswith(_ESP_IMAGE_MAGIC):
        raise ValueError("it is not an ESP32 image")
    known = _ESP_CHIPS.get(content[_ESP_CHIP_ID_AT : _ESP_CHIP_ID_AT + 1])
    if known is None:
        return
    chip, offset = known
    if profile.chip not in (None, chip):
        raise ValueError(f"it is for an {chip}")
    if profile.esptool_offset != offset:
        raise InputError(
            f"This firmware is for an {chip}, which would not boot from {profile.esptool_offset:#x}. "
            f"Use `board={chip.lower()}`, or set esptool_offset to {offset:#x} in the {profile.name} profile."
        )


def _find_drive(family: int, enter_bootloader: Callable[[], None]) -> Path:
    if not bootloader_drives(family):
        enter_bootloader()
    deadline = time.monotonic() + _DRIVE_WAIT_SECONDS
    while not (drives := bootloader_drives(family)):
        if time.monotonic() > deadline:
            raise DeviceError(
                "The board's bootloader drive did not appear. Hold BOOTSEL while you plug the board in, "
                "mount the drive if your system does not, and repeat the command."
            )
        time.sleep(0.2)
    if len(drives) > 1:
        raise DeviceError(
            f"Several boards are in their bootloaders ({', '.join(map(str, drives))}). Unplug all but one."
        )
    return drives[0]


def _copy_to_drive(content: bytes, drive: Path) -> None:
    written = False
    try:
        with (drive / "firmware.uf2").open("wb") as file:
            file.write(content)
            file.flush()
            written = True
            os.fsync(file.fileno())
    except OSError as error:
        # The board restarts on the last block, and the drive goes with it.
        if not written:
            raise DeviceError(
                f"Cannot copy the firmware to {drive}: {error.strerror}. "
                "Hold BOOTSEL while you plug the board in, and repeat the command."
            ) from error


def _run_esptool(path: Path, offset: int, port: str, erase: bool) -> None:
    """esptool is under the GPL, so it is a program that the user installs and never a dependency."""
    search_path = os.pathsep.join((os.environ.get("PATH", ""), str(Path(sys.executable).parent)))
    program = shutil.which("esptool", path=search_path) or shutil.which("esptool.py", path=search_path)
    if program is None:
        raise InputError("Installing firmware on an ESP32 needs esptool. Run: pipx install esptool")
    command = [program, "--port", port, "--baud", "460800", "write_flash", *["--erase-all"] * erase]
    complaint = "it took too long"
    with suppress(subprocess.TimeoutExpired):
        done = subprocess.run(
            [*command, hex(offset), path.resolve()],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=_ESPTOOL_SECONDS,
        )
        if done.returncode == 0:
            return
        lines = done.stdout.strip().splitlines() or [f"exit code {done.returncode}"]
        complaint = next((line for line in lines if "error" in line.lower()), lines[-1]).strip(" .")
    raise DeviceError(f"esptool failed: {complaint}. Hold the board's BOOT button, and repeat the command.")

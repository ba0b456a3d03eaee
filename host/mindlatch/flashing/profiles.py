"""What each kind of board offers, read from the TOML files in hw/."""

import tomllib
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar

from mindlatch.errors import InputError

_FORMAT = 1
_MAX_FILE_BYTES = 65536
_LEAST_HEAP_BYTES = 90_000
_PLATFORMS = ("rp2", "esp32")
_T = TypeVar("_T")


@dataclass(frozen=True)
class BoardProfile:
    """Pins are GPIO numbers. Firmware goes on as a UF2 file if there is a `uf2_family`, else by esptool.

    `heap_bytes` is MicroPython's heap with Bluetooth on, and `chip` is which of the ESP32 family it is. A
    profile may leave both out.
    """

    name: str
    platform: str
    bluetooth_links: int
    led: int | str
    jumper: tuple[int, ...]
    free_pins: tuple[int, ...]
    uart: tuple[int, ...]  # unit, tx, rx
    firmware_name: str
    uf2_family: int | None
    flash_bytes: int
    esptool_offset: int
    heap_bytes: int | None = None
    chip: str | None = None


def board_names() -> list[str]:
    files = resources.files("mindlatch_hw").iterdir()
    return sorted(file.name.removesuffix(".toml") for file in files if file.name.endswith(".toml"))


def load_profile(board: str) -> BoardProfile:
    """`board` is a name from `board_names`, or the path of a TOML file laid out like theirs."""
    try:
        if board in board_names():
            content = (resources.files("mindlatch_hw") / f"{board}.toml").read_bytes()
        elif board.lower().endswith(".toml"):
            with Path(board).open("rb") as file:
                content = file.read(_MAX_FILE_BYTES)
        else:
            raise InputError(
                f"There is no board '{board}'. Choose from {', '.join(board_names())}, or give a TOML file."
            )
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return _decode_profile(Path(board).stem, tomllib.loads(content.decode(encoding, errors="replace")))
    except OSError as error:
        raise InputError(f"Cannot read the board profile {board}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"The board profile {board} is not valid: {error}.") from error


def _field(table: dict[str, Any], key: str, kind: type[_T]) -> _T:
    value = table.get(key)
    if not isinstance(value, kind):
        raise ValueError(f"`{key}` is missing or is not of type {kind.__name__}")
    return value


def _pins(table: dict[str, Any], key: str) -> tuple[int, ...]:
    pins = tuple(_field(table, key, list))
    if not all(type(pin) is int for pin in pins):
        raise ValueError(f"`{key}` must list GPIO numbers")
    return pins


def _decode_profile(name: str, table: dict[str, Any]) -> BoardProfile:
    if _field(table, "format", int) != _FORMAT:
        raise ValueError(f"its format is {table['format']}, and this version reads {_FORMAT}")
    platform, jumper = _field(table, "platform", str), _pins(table, "jumper")
    if platform not in _PLATFORMS:
        raise ValueError(f"`platform` must be {' or '.join(_PLATFORMS)}")
    if len(jumper) != 2 or jumper[0] == jumper[1]:
        raise ValueError("`jumper` must be two different pins")
    heap_bytes = _field(table, "heap_bytes", int) if "heap_bytes" in table else None
    if heap_bytes is not None and heap_bytes < _LEAST_HEAP_BYTES:
        raise ValueError(f"`heap_bytes` is {heap_bytes}, and the runtime needs at least {_LEAST_HEAP_BYTES}")
    uart, firmware = _field(table, "uart", dict), _field(table, "firmware", dict)
    takes_uf2 = platform == "rp2"
    return BoardProfile(
        name=name,
        platform=platform,
        bluetooth_links=_field(table, "bluetooth_links", int),
        led=table["led"] if isinstance(table.get("led"), str) else _field(table, "led", int),
        jumper=jumper,
        free_pins=_pins(table, "free_pins"),
        uart=tuple(_field(uart, key, int) for key in ("unit", "tx", "rx")),
        firmware_name=_field(firmware, "name", str),
        uf2_family=_field(firmware, "uf2_family", int) if takes_uf2 else None,
        flash_bytes=_field(firmware, "flash_bytes", int) if takes_uf2 else 0,
        esptool_offset=0 if takes_uf2 else _field(firmware, "esptool_offset", int),
        heap_bytes=heap_bytes,
        chip=_field(table, "chip", str) if "chip" in table else None,
    )

"""Asking a board what it is, and whether a build can run on it."""

import re
from dataclasses import dataclass

from mindlatch._names import quoted
from mindlatch.errors import InputError
from mindlatch.flashing.build import Build
from mindlatch.flashing.repl import Repl

_OLDEST_MICROPYTHON = (1, 25)
# In the order of the numbers that `sys.implementation._mpy` gives them.
_ARCHITECTURES = "- x86 x64 armv6 armv6m armv7m armv7em armv7emsp armv7emdp xtensa xtensawin rv32imc".split()  # noqa: SIM905

_QUESTIONS = """\
import sys
try:
    import bluetooth
except ImportError:
    bluetooth = None
try:
    from mindlatch_frozen import FINGERPRINT
except ImportError:
    FINGERPRINT = None
about = sys.implementation
"""
_ANSWERS = (
    "(sys.platform, getattr(about, '_machine', sys.platform), about.version[:3], "
    "getattr(about, '_mpy', 0), bluetooth is not None, FINGERPRINT)"
)


@dataclass(frozen=True)
class Chip:
    """`fingerprint` is that of the runtime frozen into its firmware, if there is one."""

    machine: str
    micropython: str
    architecture: str
    mpy_version: tuple[int, int]
    fingerprint: str | None = None

    def check_loads(self, compiled: bytes) -> None:
        """Refuse a .mpy file that this firmware would. Only one with machine code gives a minor version."""
        major, minor, has_machine_code = compiled[1], compiled[2] & 3, compiled[2] >> 2
        if major != self.mpy_version[0] or (has_machine_code and minor != self.mpy_version[1]):
            raise InputError(
                f"MicroPython {self.micropython} cannot load what the installed mpy-cross writes. "
                f"Run: pip install {quoted(f'mpy-cross=={self.micropython}.*')}"
            )


def _esp32_series(name: str) -> str:
    """The "S3" of "ESP32S3" or "ESP32-S3-FN8". The first ESP32 has none."""
    found = re.search(r"ESP32-?([A-Z]\d)", name.rpartition(" with ")[2].upper())
    return found[1] if found and not found[1].startswith(("D", "U")) else ""  # D0WD and U4WDH are the first


def examine(repl: Repl, build: Build) -> Chip:
    repl.run(_QUESTIONS)
    platform, machine, version, mpy, has_bluetooth, fingerprint = repl.value(_ANSWERS)
    profile, micropython = build.profile, ".".join(map(str, version))
    remedy = f"install MicroPython's {profile.firmware_name} build with `firmware=FILE`."
    if platform != profile.platform or (
        profile.chip and _esp32_series(profile.chip) != _esp32_series(machine)
    ):
        raise InputError(
            f"The {machine} on {repl.port} does not fit the {profile.name} profile. Correct `board`."
        )
    if version < _OLDEST_MICROPYTHON:
        raise InputError(f"The board runs MicroPython {micropython}, and 1.25 or later is needed: {remedy}")
    if not has_bluetooth and (build.headset_is_wireless or build.serves_ble):
        raise InputError(f"The firmware on this {machine} has no Bluetooth. Correct `board`, or {remedy}")
    number = mpy >> 10 & 0xF
    if not 0 < number < len(_ARCHITECTURES):
        raise InputError(f"The firmware on this {machine} cannot load machine code: {remedy}")
    return Chip(machine, micropython, _ARCHITECTURES[number], (mpy & 0xFF, mpy >> 8 & 3), fingerprint)

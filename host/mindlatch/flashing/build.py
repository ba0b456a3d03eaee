"""A build: one board, one headset, and what else is wired to it."""

import re
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Literal

from mindlatch.errors import InputError
from mindlatch.flashing.profiles import BoardProfile
from mindlatch_protocol.headsets.catalog import HEADSETS

Off = Literal["off"]

_PIN_ROLES = {"match_pin": "match pin", "button_pin": "button", "cue_pin": "cue pin"}


@dataclass(frozen=True)
class Build:
    """An option of None has not been chosen. Making a build that cannot work raises InputError."""

    profile: BoardProfile
    headset: str
    ble: bool | None = None
    match_pin: int | Off | None = None
    button_pin: int | Off | None = None
    headset_address: str | None = None
    cue_pin: int | Off | None = None

    def __post_init__(self) -> None:
        if self.headset not in HEADSETS:
            raise InputError(f"There is no headset '{self.headset}'. Choose from {', '.join(HEADSETS)}.")
        self._check_links()
        self._check_pins()

    @property
    def headset_is_wireless(self) -> bool:
        return HEADSETS[self.headset].link == "ble"

    @property
    def serves_ble(self) -> bool:
        """Unless told otherwise, a board serves hosts over Bluetooth LE if it has a link to spare."""
        return self._spare_links > 0 if self.ble is None else self.ble

    @property
    def match(self) -> int | None:
        return self.match_pin if isinstance(self.match_pin, int) else None

    @property
    def button(self) -> int | None:
        return self.button_pin if isinstance(self.button_pin, int) else None

    @property
    def cue(self) -> int | None:
        return self.cue_pin if isinstance(self.cue_pin, int) else None

    @property
    def address(self) -> bytes | None:
        if self.headset_address in (None, "off"):
            return None
        return bytes.fromhex(str(self.headset_address).replace(":", ""))

    def choices(self) -> dict[str, Any]:
        """What the board remembers for its next upgrade."""
        return {
            "format": 1,
            "board": self.profile.name,
            "headset": self.headset,
            "ble": self.ble,
            **{option: getattr(self, option) for option in _PIN_ROLES},
            "headset_address": self.headset_address,
        }

    def inheriting(self, earlier: dict[str, Any]) -> "Build":
        """Fill what has not been chosen from an earlier build's `choices`, as far as those still apply."""
        if earlier.get("board") != self.profile.name:
            return self
        same_headset = earlier.get("headset") == self.headset
        options = list(_PIN_ROLES)
        options += ["ble"] if same_headset or earlier.get("ble") is False else []
        options += ["headset_address"] if same_headset else []
        unchosen = [key for key in options if key in earlier and getattr(self, key) is None]
        return replace(self, **{key: earlier[key] for key in unchosen})

    @property
    def _spare_links(self) -> int:
        return self.profile.bluetooth_links - self.headset_is_wireless

    def _check_links(self) -> None:
        board = self.profile.name
        if self._spare_links < 0:
            raise InputError(
                f"The {self.headset} headset needs Bluetooth LE, which the {board} board lacks. "
                "Use a pico-w, pico2-w or esp32 board."
            )
        if self.ble and not self.profile.bluetooth_links:
            raise InputError(f"The {board} board has no Bluetooth. Leave out `ble`, and use USB.")
        if self.ble and not self._spare_links:
            raise InputError(
                f"The {board} board holds one Bluetooth LE link, and the {self.headset} headset takes it. "
                "Leave out `ble` and use USB, or use an esp32 board."
            )
        if self.headset_address in (None, "off"):
            return
        if not self.headset_is_wireless:
            raise InputError(
                f"The {self.headset} headset reaches the board by UART. "
                "Leave out `headset_address`, and bind the HC-05 to that address."
            )
        if not re.fullmatch(r"([0-9a-f]{2}:){5}[0-9a-f]{2}", str(self.headset_address), re.IGNORECASE):
            raise InputError(
                f"'{self.headset_address}' is not a Bluetooth address. Write it as 12:34:56:78:9A:BC."
            )

    def _check_pins(self) -> None:
        free = self.profile.free_pins
        chosen = [(role, getattr(self, option)) for option, role in _PIN_ROLES.items()]
        wired = [(role, pin) for role, pin in chosen if pin not in (None, "off")]
        for role, pin in wired:
            if pin not in free:
                raise InputError(
                    f"The {role} cannot be on GPIO {pin} of the {self.profile.name} board. "
                    f"Choose from {', '.join(map(str, free))}."
                )
        for (role, pin), (other_role, other_pin) in combinations(wired, 2):
            if pin == other_pin:
                raise InputError(f"The {role} and the {other_role} are both on GPIO {pin}. Move one of them.")

"""A segment of EEG in memory."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import InputError
from mindlatch_protocol.headsets.decoder import GOOD_CONTACT, NO_CONTACT, POOR_CONTACT


class Contact(IntEnum):
    """What the headset itself said of its electrodes."""

    GOOD = 0
    POOR = 1
    NONE = 2


CONTACT_OF_EVENT = {GOOD_CONTACT: Contact.GOOD, POOR_CONTACT: Contact.POOR, NO_CONTACT: Contact.NONE}

_RENAMED_SITES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}


def headset_family(kind: str) -> str:
    """Equal for one headset over different links, such as `mindwave` and `mindwave-ble`."""
    return kind.partition("-")[0]


def channel_key(name: str) -> str:
    """The form in which `Fp1`, `FP1`, `Fp1.`, `EEG Fp1` and `EEG.Fp1` are equal, as are `Ch1` and `EEG 1`."""
    key = re.sub(r"^(eeg|raw)[ ._:-]+|-ref$", "", name.strip().casefold().rstrip(". "))
    if numbered := re.fullmatch(r"(exg channel|channel|chan|ch|eeg|unknown)?[ _-]*([0-9]{1,4})", key):
        # OpenBCI's files count from 0, but its boards and its screen count from 1.
        return f"ch{int(numbered[2]) + (numbered[1] == 'exg channel')}"
    return _RENAMED_SITES.get(key, key)


def find_channel(name: str, among: Sequence[str]) -> int | None:
    """The place of the channel called `name`, by any spelling. The exact one wins."""
    if name in among:
        return among.index(name)
    key = channel_key(name)
    return next((row for row, other in enumerate(among) if channel_key(other) == key), None)


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """Evenly spaced samples. `microvolts` is [channels, samples], and NaN marks a gap.

    `contact` holds a `Contact` per sample where the headset reports one. `headset` is the kind of headset
    where that is known, and `source` is how messages name the recording.
    """

    microvolts: NDArray[np.float64]
    rate_hz: float
    channels: tuple[str, ...]
    contact: NDArray[np.uint8] | None = None
    headset: str | None = None
    source: str = "the recording"

    @property
    def samples(self) -> int:
        return int(self.microvolts.shape[1])

    @property
    def seconds(self) -> float:
        return self.samples / self.rate_hz

    def pick(self, channels: Sequence[str]) -> "Recording":
        """These channels alone, in this order and under these names."""
        rows = [find_channel(name, self.channels) for name in channels]
        missing = [name for name, row in zip(channels, rows, strict=True) if row is None]
        if missing:
            raise InputError(
                f"{self.source} has no channel {', '.join(missing)}; "
                f"choose from {', '.join(self.channels)} with `channels`."
            )
        picked = [row for row in rows if row is not None]
        return replace(self, microvolts=self.microvolts[picked], channels=tuple(channels))

    def cut(self, start: int, stop: int) -> "Recording":
        """The samples from `start` up to `stop`."""
        contact = None if self.contact is None else self.contact[start:stop]
        return replace(self, microvolts=self.microvolts[:, start:stop], contact=contact)

    def usable(self) -> NDArray[np.bool_]:
        """Per sample: every channel has a value, and the headset reported nothing amiss."""
        present = np.asarray(np.isfinite(self.microvolts).all(axis=0))
        return present if self.contact is None else present & (self.contact == Contact.GOOD)


def join(blocks: Sequence[Recording]) -> Recording:
    """Consecutive blocks, of which there must be one at least, as one recording."""
    contact = [block.contact for block in blocks if block.contact is not None]
    return replace(
        blocks[-1],
        microvolts=np.concatenate([block.microvolts for block in blocks], axis=1),
        contact=np.concatenate(contact) if len(contact) == len(blocks) else None,
    )

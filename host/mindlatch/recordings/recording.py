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
    """What the headset itself said of its electrodes.

    Attributes:
        GOOD: Nothing was amiss.
        POOR: The signal was noisy, or samples were lost somewhere in that second.
        NONE: The electrodes were off the skin.
    """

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
    """The index of the channel called `name`, by any spelling. The exact one wins."""
    if name in among:
        return among.index(name)
    key = channel_key(name)
    return next((row for row, other in enumerate(among) if channel_key(other) == key), None)


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """Evenly spaced samples of EEG.

    Attributes:
        microvolts: The signal, as [channels, samples]. NaN marks a gap.
        rate_hz: Samples a second.
        channels: The name of each row.
        contact: A `Contact` per sample, if the headset reports one.
        headset: The kind of headset, if that is known.
        source: How messages name the recording.
        polled_share: If the file kept too few of its headset's samples to be used, the share that it kept.
        channels_chosen: Whether a `channels` argument chose them, so that the file may have others.
    """

    microvolts: NDArray[np.float64]
    rate_hz: float
    channels: tuple[str, ...]
    contact: NDArray[np.uint8] | None = None
    headset: str | None = None
    source: str = "the recording"
    polled_share: float | None = None
    channels_chosen: bool = False

    @property
    def samples(self) -> int:
        """The length of each channel, gaps included."""
        return int(self.microvolts.shape[1])

    @property
    def seconds(self) -> float:
        """The length in time, gaps included."""
        return self.samples / self.rate_hz

    def pick(self, channels: Sequence[str]) -> "Recording":
        """Keep some channels.

        Args:
            channels: Their names, in any usual spelling.

        Returns:
            These channels alone, in this order and under these names.

        Raises:
            InputError: One of them is not there.
        """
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
        """Keep a segment, without copying it.

        Args:
            start: Its first sample.
            stop: The sample after its last.

        Returns:
            The segment, which is shorter if the recording ends sooner.
        """
        contact = None if self.contact is None else self.contact[start:stop]
        return replace(self, microvolts=self.microvolts[:, start:stop], contact=contact)

    def usable(self) -> NDArray[np.bool_]:
        """Tell which samples a decision may rest on.

        Returns:
            Per sample, whether every channel has a value and the headset reported nothing amiss.
        """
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

"""A decoder's counts and events, turned into consecutive segments of a recording."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mindlatch.errors import InputError
from mindlatch.recordings.formats.thinkgear import missing_from_second
from mindlatch.recordings.recording import CONTACT_OF_EVENT, Contact, Recording
from mindlatch.recordings.recording import join as join
from mindlatch_protocol.headsets.catalog import HEADSETS, Headset
from mindlatch_protocol.headsets.decoder import GAP, NO_CONTACT, NOTHING
from mindlatch_protocol.limits import REPORT_OVERDUE_SECONDS

if TYPE_CHECKING:
    from typing_extensions import TypeIs

LiveSource: TypeAlias = Iterable[Recording]
"""Signal as it arrives, from the moment an iteration starts.

Blocks follow each other without overlap and are never revised. NaN marks a gap, and an empty block comes
while nothing is ready. Where the rate is measured, the latest block has the best estimate. A fault
raises `DeviceError`.
"""

_REPORTING_KINDS = ("mindwave", "mindwave-ble")
_LONGEST_GAP_S = 60


def headset_named(kind: str) -> Headset:
    if kind not in HEADSETS:
        raise InputError(f"There is no headset {kind!r}; choose from {', '.join(HEADSETS)} with `headset`.")
    return HEADSETS[kind]


def is_live(source: object) -> "TypeIs[LiveSource]":
    """Whether `source` yields blocks, rather than being something that `as_recording` takes."""
    if isinstance(source, list | tuple):
        return all(isinstance(block, Recording) for block in source)
    return isinstance(source, Iterable) and not isinstance(source, str | np.ndarray)


class BlockBuilder:
    """Holds samples back until no later contact report or sign of loss can invalidate them.

    That is until a MindWave's next report, and for `hold_s` with any headset. Samples whose report is
    overdue count as having no contact.
    """

    def __init__(self, kind: str | Headset, *, source: str = "the headset", hold_s: float = 0) -> None:
        self._headset = headset_named(kind) if isinstance(kind, str) else kind
        self._source = source
        self._reports_contact = self._headset.kind in _REPORTING_KINDS
        self.rate_hz = float(self._headset.rate_hz)
        self.microvolts_per_count = self._headset.microvolts_per_count
        self._hold_frames = round(hold_s * self.rate_hz)
        self._frames = np.empty((0, len(self._headset.channels)))
        self._added: list[NDArray[np.float64]] = []
        self._contact = bytearray()  # of the first frames, as far as reports have come
        self._latest_contact = Contact.GOOD
        self._unreported = 0  # frames received since the last report
        self._breaks: list[int] | None = None  # gaps of unknown length among those, if they can be counted

    def add(self, counts: ArrayLike, event: int = NOTHING, invalid: int = 0, lost: int = 0) -> None:
        """Take in interleaved counts, and the decoder's event that followed them."""
        self._added.append(np.array(counts, np.float64).reshape(-1, self._frames.shape[1]))
        self._unreported += len(self._added[-1])
        if self._reports_contact and self._unreported > REPORT_OVERDUE_SECONDS * self.rate_hz:
            self._latest_contact = Contact.NONE
            self._assume_contact(len(self._held()))
        if event == GAP:
            is_unknown = self._breaks is not None and not invalid and not lost
            self._breaks = [*(self._breaks or ()), self._unreported] if is_unknown else None
            self._unreported = max(0, self._unreported - invalid)
            frames = self._held()
            if invalid:
                frames[np.flatnonzero(np.isfinite(frames[:, 0]))[-invalid:]] = np.nan
            if invalid and self._reports_contact and not lost:
                lost = round(self.rate_hz) - invalid  # what the second falls short by
            length = min(max(lost, 1), round(_LONGEST_GAP_S * self.rate_hz))
            self._added.append(np.full((length, frames.shape[1]), np.nan))
        elif event in CONTACT_OF_EVENT:
            self._lengthen_last_break()
            self._latest_contact, self._unreported = CONTACT_OF_EVENT[event], 0
            if len(self._held()) == len(self._contact) and event == NO_CONTACT:
                self._added.append(np.full((1, self._frames.shape[1]), np.nan))  # to carry the report
            self._assume_contact(len(self._held()))

    def take(self) -> Recording:
        """The samples that are final, which may be none."""
        held = len(self._held())
        if not self._reports_contact:
            return self._release(held - self._hold_frames)
        return self._release(min(len(self._contact), held - self._hold_frames))

    def finish(self) -> Recording:
        """All that is left, with the contact last reported."""
        self._assume_contact(len(self._held()))
        return self._release(len(self._frames))

    def preview(self) -> NDArray[np.float64]:
        """The microvolts that are held, [channels, samples]: not yet known to be valid."""
        return self._held().T * self.microvolts_per_count

    def _held(self) -> NDArray[np.float64]:
        if self._added:
            self._frames = np.concatenate([self._frames, *self._added])
            self._added.clear()
        return self._frames

    def _lengthen_last_break(self) -> None:
        """A report shows by how much its second fell short."""
        if self._breaks:
            frames, missing = self._held(), missing_from_second(self._unreported + len(self._breaks))
            index = len(frames) - (self._unreported - self._breaks[-1])
            if index >= len(self._contact):
                self._frames = np.insert(frames, [index] * missing, np.nan, axis=0) if missing else frames
        self._breaks = []

    def _assume_contact(self, frames: int) -> None:
        self._contact += bytes([self._latest_contact]) * (frames - len(self._contact))

    def _release(self, frames: int) -> Recording:
        frames = max(frames, 0)
        block = Recording(
            microvolts=self._frames[:frames].T * self.microvolts_per_count,
            rate_hz=self.rate_hz,
            channels=self._headset.channels,
            contact=np.array(self._contact[:frames], np.uint8) if self._reports_contact else None,
            headset=self._headset.kind if self._headset.kind in HEADSETS else None,
            source=self._source,
        )
        self._frames = self._frames[frames:]
        del self._contact[:frames]
        return block

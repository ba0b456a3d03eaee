"""The bytes of a MindWave's serial port, saved as they came; and what its logs share with them."""

import logging
import re
from array import array
from bisect import bisect_left
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import InputError
from mindlatch.recordings._archives import ZIP
from mindlatch.recordings._file import File
from mindlatch.recordings.channels import select
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import check_size
from mindlatch.recordings.recording import CONTACT_OF_EVENT, Contact
from mindlatch.recordings.timing import COUNTED_PAUSE_SECONDS, Timeline, find_timeline
from mindlatch.recordings.traces import Traces, polled_share, required_rate
from mindlatch.recordings.units import COUNTS
from mindlatch_protocol.headsets.catalog import HEADSETS
from mindlatch_protocol.headsets.decoder import GAP
from mindlatch_protocol.headsets.thinkgear import ThinkGearDecoder
from mindlatch_protocol.limits import REPORT_OVERDUE_SECONDS

logger = logging.getLogger(__name__)

_MINDWAVE = HEADSETS["mindwave"]
_SECOND = int(_MINDWAVE.rate_hz)
_SLACK_SAMPLES = 2  # how far a whole second may be from 512 samples
_PACKET = re.compile(rb"\xaa\xaa(?:\x04\x80\x02|\x20\x02.\x83\x18)", re.DOTALL)
_BYTES_A_SECOND = 4132  # 512 raw packets and one report
_CHUNK_BYTES = 1 << 16
_LOST = -(2**31)  # no 16-bit count has this value


def missing_from_second(samples: int) -> int:
    """How many were lost between two of the reports that come once a second, which may be lost too."""
    missing = -samples % _SECOND
    return missing if missing < _SECOND - _SLACK_SAMPLES else 0


class Capture:
    """Collects a MindWave's samples and reports. The reports are its counter: each closes 512 samples."""

    def __init__(self, source: str, hints: Hints) -> None:
        select(source, _MINDWAVE.channels, [0], hints)
        self._source, self._hints = source, hints
        self._decoder = ThinkGearDecoder(1024)
        self._counts, self._stamps = array("i"), array("d")
        self._reports: list[tuple[int, Contact]] = []
        self._second_ends: list[int] = []
        self._breaks: list[int] = []

    def has_enough(self) -> bool:
        """Whether reading may stop. Raises `InputError` if there is too much."""
        samples = max(len(self._counts), len(self._reports), len(self._second_ends))
        check_size(self._source, samples=samples, channels=1, rate_hz=_SECOND)
        return len(self._counts) >= self._hints.samples_to_read(_SECOND)

    def add(self, count: int | None) -> None:
        """None is a break, in which at least one sample was lost."""
        if count is not None and -(2**15) <= count < 2**16:
            self._counts.append(count)
        elif self._counts:
            self._breaks.append(len(self._counts))
            self._counts.append(_LOST)

    def report(self, contact: Contact, *, ends_second: bool = True) -> None:
        self._reports.append((len(self._counts), contact))
        if ends_second:
            self.end_second()

    def end_second(self) -> None:
        self._second_ends.append(len(self._counts))

    def stamp(self, seconds: float) -> None:
        """Give the time at which the samples since the last stamp arrived."""
        self._stamps.extend([seconds] * (len(self._counts) - len(self._stamps)))

    def decode(self, data: bytes) -> None:
        decoder, start = self._decoder, 0
        while start < len(data):
            start = decoder.feed(data, start, len(data))
            self._counts.extend(decoder.samples[: decoder.frames])
            if decoder.event in CONTACT_OF_EVENT:
                self.report(CONTACT_OF_EVENT[decoder.event])
            elif decoder.event == GAP and not decoder.invalid:
                self.add(None)

    def traces(self, format: str, *, needs_reports: bool) -> Traces:
        """`needs_reports` where the file has all that the headset sent, so that none may be missing."""
        counts = np.frombuffer(self._counts, np.int32)
        if not (counts != _LOST).any():
            raise InputError(
                f"{self._source} holds ThinkGear band powers but no raw signal; "
                "capture it again in raw mode, at 57600 baud."
            )
        values = np.where(counts == _LOST, np.nan, counts)[None]
        contact = self._contact() if self._reports or needs_reports else None
        seconds = np.diff(self._second_ends)
        seconds = seconds[seconds > 0]
        measured_hz = float(np.percentile(seconds, 75)) if len(seconds) > 2 else None
        share = polled_share(measured_hz, self._hints, stated_hz=None, headset=_MINDWAVE.kind)
        counted = Timeline(measured_hz, {} if contact is None or share else self._count_losses(contact))
        timed = self._timeline(counted)
        if measured_hz is None:
            share = polled_share(timed.measured_hz, self._hints, stated_hz=None, headset=_MINDWAVE.kind)
        for timeline in (counted, timed):
            values = timeline.spread(self._source, values, _SECOND)
            contact = None if contact is None else timeline.spread_reports(contact)
        return Traces(
            source=self._source,
            format=format,
            values=values,
            rate_hz=required_rate(self._source, _SECOND, self._hints),
            channels=self._hints.channels or _MINDWAVE.channels,
            units=[COUNTS],
            contact=contact,
            headset=_MINDWAVE.kind,
            polled_share=share,
        )

    def _contact(self) -> NDArray[np.uint8]:
        """A report speaks of the samples before it, and the last one also of those after it.

        Where one is overdue, nothing shows that the headset was worn, so that counts as no contact.
        """
        reports = [
            *self._reports,
            (len(self._counts), self._reports[-1][1] if self._reports else Contact.NONE),
        ]
        lengths = np.diff([end for end, _ in reports], prepend=0)
        is_overdue = lengths > REPORT_OVERDUE_SECONDS * _SECOND
        if is_overdue.any():
            logger.warning(
                "A ThinkGear capture lacks contact reports (poor-signal packets); capture every byte."
            )
        contacts = np.where(is_overdue, Contact.NONE, [contact for _, contact in reports])
        return np.repeat(contacts.astype(np.uint8), lengths)

    def _count_losses(self, contact: NDArray[np.uint8]) -> dict[int, int]:
        """What each second falls short by, after its last break. Marks `contact` where there is no break."""
        lost = {}
        for start, end in pairwise(self._second_ends):
            missing, latest = missing_from_second(end - start), bisect_left(self._breaks, end) - 1
            if missing and latest >= 0 and self._breaks[latest] >= start:
                lost[self._breaks[latest]] = missing
            elif missing > _SLACK_SAMPLES and contact[end - 1] == Contact.GOOD:
                # They went missing somewhere in it. Its values are sound, so they are kept but not used.
                contact[start:end] = np.maximum(contact[start:end], Contact.POOR)
        return lost

    def _timeline(self, counted: Timeline) -> Timeline:
        """The whole seconds that only the stamps show to be missing, once the `counted` loss is in place."""
        if len(self._stamps) < _SECOND:
            return Timeline(None)
        self.stamp(self._stamps[-1])
        seconds = counted.spread(self._source, np.array(self._stamps)[None], _SECOND)[0]
        for row in np.flatnonzero(np.isnan(seconds))[::-1].tolist():
            seconds[row] = seconds[min(row + 1, len(seconds) - 1)]
        return find_timeline(seconds=seconds, least_gap_s=COUNTED_PAUSE_SECONDS)


def is_capture(file: File) -> bool:
    return len(_PACKET.findall(file.head)) > 2 and not file.head.startswith(ZIP)


def read_capture(file: File, hints: Hints) -> Traces:
    capture = Capture(file.source, hints)
    check_size(file.source, samples=file.size / _BYTES_A_SECOND * _SECOND, channels=1, rate_hz=_SECOND)
    with file.open() as stream:
        while not capture.has_enough() and (chunk := stream.read(_CHUNK_BYTES)):
            capture.decode(chunk)
    return capture.traces("ThinkGear capture", needs_reports=True)

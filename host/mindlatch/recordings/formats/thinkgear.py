"""The bytes of a MindWave's serial port, saved as they came."""

import logging
from array import array
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import InputError
from mindlatch.recordings.channels import select
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import check_size
from mindlatch.recordings.recording import CONTACT_OF_EVENT, Contact
from mindlatch.recordings.traces import Traces, required_rate
from mindlatch.recordings.units import COUNTS
from mindlatch_protocol.headsets.catalog import HEADSETS
from mindlatch_protocol.headsets.decoder import GAP
from mindlatch_protocol.headsets.thinkgear import ThinkGearDecoder
from mindlatch_protocol.limits import REPORT_OVERDUE_SECONDS

logger = logging.getLogger(__name__)

_MINDWAVE = HEADSETS["mindwave"]
_BYTES_A_SECOND = 4132  # 512 raw packets and one report
_CHUNK_BYTES = 1 << 20
_LOST = -(2**31)  # no 16-bit count has this value


def read_thinkgear(path: Path, hints: Hints) -> Traces:
    source = str(path)
    select(source, _MINDWAVE.channels, [0], hints.channels)
    seconds = path.stat().st_size / _BYTES_A_SECOND
    check_size(source, samples=seconds * _MINDWAVE.rate_hz, channels=1, rate_hz=_MINDWAVE.rate_hz)
    counts, contact = _decode(path)
    if not (counts != _LOST).any():
        raise InputError(
            f"{source} holds ThinkGear band powers but no raw signal; "
            "capture it again in raw mode, at 57600 baud."
        )
    return Traces(
        source=source,
        format="ThinkGear capture",
        values=np.where(counts == _LOST, np.nan, counts)[None],
        rate_hz=required_rate(source, _MINDWAVE.rate_hz, hints),
        channels=hints.channels or _MINDWAVE.channels,
        units=[COUNTS],
        contact=contact,
        headset=_MINDWAVE.kind,
    )


def _decode(path: Path) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    decoder = ThinkGearDecoder(1024)
    counts = array("i")
    reports: list[tuple[int, Contact]] = []
    short_seconds = []
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            start = 0
            while start < len(chunk):
                start = decoder.feed(chunk, start, len(chunk))
                counts.extend(decoder.samples[: decoder.frames])
                if decoder.event in CONTACT_OF_EVENT:
                    reports.append((len(counts), CONTACT_OF_EVENT[decoder.event]))
                elif decoder.event == GAP and decoder.invalid:
                    short_seconds.append(slice(len(counts) - decoder.invalid, len(counts)))
                elif decoder.event == GAP and counts:
                    counts.append(_LOST)
    contact = _contact_per_sample(reports, len(counts))
    # Samples went missing somewhere in these. Their values are sound, so they are kept but not used.
    for second in short_seconds:
        contact[second] = np.maximum(contact[second], Contact.POOR)
    return np.frombuffer(counts, np.int32), contact


def _contact_per_sample(reports: list[tuple[int, Contact]], samples: int) -> NDArray[np.uint8]:
    """A report speaks of the samples before it, and the last one also of those after it.

    Where one is overdue, nothing shows that the headset was worn, so that counts as no contact.
    """
    reports = [*reports, (samples, reports[-1][1] if reports else Contact.NONE)]
    lengths = np.diff([end for end, _ in reports], prepend=0)
    is_overdue = lengths > REPORT_OVERDUE_SECONDS * _MINDWAVE.rate_hz
    if is_overdue.any():
        logger.warning("A ThinkGear capture lacks contact reports (poor-signal packets); capture every byte.")
    contacts = np.where(is_overdue, Contact.NONE, [contact for _, contact in reports])
    return np.repeat(contacts.astype(np.uint8), lengths)

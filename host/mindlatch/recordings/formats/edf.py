"""EDF, EDF+, BDF and BDF+."""

import logging
import math
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import InputError
from mindlatch.recordings._file import File
from mindlatch.recordings._reports import apply_reports
from mindlatch.recordings.channels import select_signals, unique_names
from mindlatch.recordings.formats.edf_layout import (
    END_TEXT,
    WRITER_MARK,
    Layout,
    Signal,
    read_layout,
    starts_like_edf,
)
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import check_size, is_possible_rate
from mindlatch.recordings.roles import is_named_as_eeg
from mindlatch.recordings.spans import Span, decode_spans
from mindlatch.recordings.traces import Traces, required_rate
from mindlatch.recordings.units import unit_named
from mindlatch_protocol.headsets.catalog import HEADSETS

logger = logging.getLogger(__name__)

_SECONDS = rb"\d{1,12}(?:\.\d*)?"
_RECORD_START = re.compile(rb"([+-]%b)\x14" % _SECONDS)
_ANNOTATION = re.compile(rb"([+-]%b)(?:\x15(%b))?\x14([^\0]*)" % (_SECONDS, _SECONDS))


def is_edf(file: File) -> bool:
    return starts_like_edf(file.head) or (file.name.endswith(".edf") and file.head.startswith(b"0   "))


def read_edf(file: File, hints: Hints) -> Traces:
    try:
        with file.open() as stream:
            layout = read_layout(stream)
        return _read_signals(file, layout, hints)
    except ValueError as error:
        raise InputError(
            f"{file.source} has a damaged EDF header: {error}. Copy or export it again."
        ) from error


def _read_signals(file: File, layout: Layout, hints: Hints) -> Traces:
    source = file.source
    notes = dict(word.partition("=")[::2] for word in layout.recording_words)
    is_ours = WRITER_MARK in notes
    headset = notes["headset"] if is_ours and notes.get("headset") in HEADSETS else None
    chosen = _choose(source, layout, hints, headset)
    signals = list(chosen.values())
    per_record, own_hz = signals[0].samples, layout.rate_hz(signals[0])
    if not is_possible_rate(own_hz):
        raise ValueError(f"it claims a rate of {own_hz:g} Hz")

    def check_records(count: float) -> None:
        check_size(source, samples=count * per_record, channels=len(signals), rate_hz=own_hz)

    check_records(layout.claimed_records)
    records = _map_records(file, layout)
    check_records(len(records))
    # Other programs may keep a file's annotations in any record, so all are searched.
    annotated, records = (
        records,
        records[: math.ceil(min(hints.samples_to_read(own_hz) / per_record, len(records)))],
    )
    starts = _record_starts(records, layout) * own_hz
    offsets = _record_offsets(starts, per_record) if layout.is_discontinuous else None
    samples = len(records) * per_record if offsets is None else int(offsets[-1]) + per_record
    check_records(samples / per_record)
    filled = slice(None) if offsets is None else (offsets[:, None] + np.arange(per_record)).ravel()

    def read(signal: Signal, row: NDArray[np.float64]) -> NDArray[np.float64]:
        gain, offset = signal.gain_and_offset()
        row[:] = np.nan
        row[filled] = _digital(records, signal, layout.sample_bytes)
        row += offset
        row *= gain
        return row

    def read_report(index: int) -> NDArray[np.float64]:
        try:
            return read(beside[index], np.empty(samples))
        except ValueError:  # it has no scale, which need not keep the EEG from being read
            return np.full(samples, np.nan)

    values = np.empty((len(signals), samples))
    for row, signal in zip(values, signals, strict=True):
        read(signal, row)
    spans = list(_spans(annotated, layout, own_hz, first_sample=starts[0]))
    labels = [signal.fields["label"] for signal in signals]
    beside = [signal for signal in layout.signals if signal.samples == per_record]
    names = [signal.fields["label"] for signal in beside]
    reported = apply_reports(values, names, labels, read_report)
    contact = decode_spans(spans, values, labels)
    contact = reported if contact is None else contact
    if contact is None and is_ours and "contact" in notes:
        contact = np.zeros(samples, np.uint8)
    end = min((span.start for span in spans if is_ours and span.text == END_TEXT), default=samples)
    return Traces(
        source=source,
        format="BDF" if layout.sample_bytes == 3 else "EDF",
        values=values[:, :end],
        rate_hz=required_rate(source, own_hz, hints),
        channels=hints.channels or list(chosen),
        units=[unit_named(signal.fields["unit"]) for signal in signals],
        contact=None if contact is None else contact[:end],
        headset=headset,
    )


def _choose(source: str, layout: Layout, hints: Hints, headset: str | None) -> dict[str, Signal]:
    """The signals to read, by name. All have one rate."""
    signals = [signal for signal in layout.signals if signal.samples and not signal.is_annotations]
    if not signals or not layout.record_seconds:
        raise InputError(f"{source} holds annotations but no signal; give the file that has the EEG.")
    names = unique_names([signal.fields["label"] for signal in signals])
    rows = select_signals(source, names, list(map(_type_of, signals)), hints, headset=headset)
    sizes = Counter(signals[row].samples for row in rows).most_common()
    if len(sizes) > 1:
        listed = {row: f"{names[row]} ({layout.rate_hz(signals[row]):g} Hz)" for row in rows}
        if hints.channels or sizes[0][1] == sizes[1][1]:
            raise InputError(
                f"{source} has signals at several rates: {', '.join(listed.values())}; "
                "choose some of one rate with `channels`."
            )
        rows = [row for row in rows if signals[row].samples == sizes[0][0]]
        others = ", ".join(text for row, text in listed.items() if row not in rows)
        logger.warning(f"Leaving out signals at another rate: {others}; see `channels`.")
    return {names[row]: signals[row] for row in rows}


def _type_of(signal: Signal) -> str:
    """A unit that is no voltage rules out a signal whose name does not say that it is EEG."""
    unit = signal.fields["unit"]
    return "eeg" if not unit or unit_named(unit) or is_named_as_eeg(signal.fields["label"]) else "other"


def _map_records(file: File, layout: Layout) -> NDArray[np.uint8]:
    """The whole records, as [records, bytes], without reading them yet."""
    path = file.on_disk()
    count = (path.stat().st_size - layout.header_bytes) // layout.record_bytes
    if count < 1:
        raise InputError(f"{file.source} holds no samples after its header; copy or record it again.")
    if count < layout.claimed_records:
        logger.warning(
            f"{file.source} is cut short: it holds {count} of its {layout.claimed_records} records."
        )
    elif layout.claimed_records > 0:
        count = layout.claimed_records
    return np.asarray(np.memmap(path, np.uint8, "r", layout.header_bytes, (count, layout.record_bytes)))


def _bytes_of(records: NDArray[np.uint8], signal: Signal, sample_bytes: int) -> NDArray[np.uint8]:
    start = signal.first_sample * sample_bytes
    return records[:, start : start + signal.samples * sample_bytes]


def _digital(records: NDArray[np.uint8], signal: Signal, sample_bytes: int) -> NDArray[np.int32]:
    # Little-endian samples go into the top of a word, so that the shift extends their sign.
    words = np.zeros((len(records), signal.samples, 4), np.uint8)
    words[:, :, -sample_bytes:] = _bytes_of(records, signal, sample_bytes).reshape(
        len(records), -1, sample_bytes
    )
    digital: NDArray[np.int32] = words.view("<i4").ravel()
    digital >>= 8 * (4 - sample_bytes)
    return digital


def _annotation_bytes(records: NDArray[np.uint8], layout: Layout) -> list[NDArray[np.uint8]]:
    return [
        _bytes_of(records, signal, layout.sample_bytes) for signal in layout.signals if signal.is_annotations
    ]


def _record_starts(records: NDArray[np.uint8], layout: Layout) -> NDArray[np.float64]:
    """When each record starts, in seconds. A continuous file gives only its first."""
    annotations = _annotation_bytes(records if layout.is_discontinuous else records[:1], layout)
    found = [_RECORD_START.match(record.tobytes()) for record in annotations[0]] if annotations else [None]
    if layout.is_discontinuous and None in found:
        raise ValueError("it is discontinuous, but a record has no start time")
    return np.array([float(match[1]) if match else 0.0 for match in found])


def _record_offsets(starts: NDArray[np.float64], per_record: int) -> NDArray[np.int64]:
    steps = np.maximum(np.rint(np.diff(starts)), per_record)
    return np.concatenate([[0], np.cumsum(steps)]).astype(np.int64)


def _spans(records: NDArray[np.uint8], layout: Layout, rate_hz: float, first_sample: float) -> Iterator[Span]:
    for annotations in _annotation_bytes(records, layout):
        for onset, duration, texts in _ANNOTATION.findall(annotations.tobytes()):
            start = float(onset) * rate_hz - first_sample
            stop = start + float(duration or 0) * rate_hz
            for text in filter(None, texts.split(b"\x14")):
                yield Span(round(start), round(stop), text.decode(errors="replace"))

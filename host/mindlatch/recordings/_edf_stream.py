"""Writing EDF+ or BDF+ as the signal arrives, so that the file is whole after every second.

edfio makes the header, but cannot append.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from mindlatch._files import close_durably, draft_beside, is_stream, move_aside, write_errors
from mindlatch.recordings import _edf_encoding as edf
from mindlatch.recordings.recording import Recording, join
from mindlatch.recordings.spans import OF_CHANNEL, Span, decode_spans
from mindlatch.recordings.writing import free_bdf_name, names_bdf

_RECORD_COUNT_AT = 236
_ANNOTATION_CHARACTERS = 260  # a record's room: its time, and one span of each kind
_ANNOTATION = re.compile(rb"\+([\d.]+)\x15([\d.]+)\x14([^\x14]+)")
_RATE_DRIFT = 0.005  # how far a measured rate may stray from the header's before the file is rewritten


@dataclass(frozen=True, kw_only=True, eq=False)
class _Format:
    """What a header fixes. `like` gives the rate, the channels and the headset."""

    like: Recording
    step: float
    ranges: edf.Ranges
    is_bdf: bool

    @cached_property
    def record(self) -> tuple[int, float]:
        """Its samples and its seconds."""
        return edf.record_size(self.like.rate_hz)

    @property
    def sample_bytes(self) -> int:
        return 3 if self.is_bdf else 2

    @cached_property
    def layout(self) -> tuple[bytes, int]:
        """The header, and the bytes of a record."""
        blank = np.zeros((len(self.like.channels), self.record[0]))
        room = [Span(0, 0, "x" * _ANNOTATION_CHARACTERS)]
        content = edf.encode_edf(self.like, blank, room, self.ranges, is_bdf=self.is_bdf)
        size = 256 * (len(blank) + 2)
        return content[:size], len(content) - size

    def holds(self, peak: float) -> bool:
        return bool(round(peak / self.step) <= self.ranges["digital_range"][1])

    def encode(self, number: int, filled: NDArray[np.float64], spans: list[Span]) -> bytes:
        words = np.rint(filled / self.step).astype("<i4").reshape(-1, 1).view(np.uint8)
        samples = words[:, : self.sample_bytes].tobytes()
        room = self.layout[1] - len(samples)
        annotations = self._annotations(number, spans)
        if len(annotations) > room:
            annotations = self._annotations(number, _merged(spans))
        return samples + annotations.ljust(room, b"\0")

    def _annotations(self, number: int, spans: list[Span]) -> bytes:
        samples, seconds = self.record
        lines = [f"+{number * seconds:.6f}\x14\x14\0"] + [
            f"+{(number + start / samples) * seconds:.8f}\x15{(stop - start) / samples * seconds:.8f}"
            f"\x14{text}\x14\0"
            for start, stop, text in spans
        ]
        return "".join(lines).encode()

    def decode(self, number: int, content: bytes) -> Recording:
        samples, seconds = self.record
        words = np.zeros((len(self.like.channels) * samples, 4), np.uint8)
        size = len(words) * self.sample_bytes
        words[:, -self.sample_bytes :] = np.frombuffer(content, np.uint8, size).reshape(len(words), -1)
        microvolts = (words.view("<i4") >> 8 * (4 - self.sample_bytes)).reshape(-1, samples) * self.step
        spans = []
        for onset, duration, text in _ANNOTATION.findall(content[size:]):
            start = round((float(onset) / seconds - number) * samples)
            spans.append(Span(start, start + round(float(duration) / seconds * samples), text.decode()))
        contact = decode_spans(spans, microvolts, edf.labels_of(self.like))
        if contact is None and self.like.contact is not None:
            contact = np.zeros(samples, np.uint8)
        return replace(self.like, microvolts=microvolts, contact=contact)


def _merged(spans: list[Span]) -> list[Span]:
    """One span of each kind, from its first to its last. What lay between is too short for any window."""
    merged: dict[str, Span] = {}
    for start, stop, text in spans:
        kind = text.partition(OF_CHANNEL)[0]
        earlier = merged.get(kind, Span(start, stop, kind))
        merged[kind] = Span(min(start, earlier.start), max(stop, earlier.stop), kind)
    return list(merged.values())


def _choose_format(like: Recording, finer: float, peak: float, *, is_bdf: bool) -> _Format:
    """The finest scale that holds `peak`: 16 bits, or else 24, or else 24 in coarser steps."""
    for step, needs_bdf in ((finer, is_bdf), (finer, True), (1.0, True)):
        top = edf.TOP_24_BITS if needs_bdf else edf.TOP_16_BITS
        if round(peak / step) <= top and (ranges := edf.exact_ranges(step, round(peak / step), top)):
            return _Format(like=like.cut(0, 0), step=step, ranges=ranges, is_bdf=needs_bdf)
    raise edf.too_large(like.source, peak)


class _Appender:
    """Adds whole records to an open file, and keeps the header's count of them right."""

    def __init__(self, file: IO[bytes], format: _Format) -> None:
        self.file, self.format = file, format
        self.records = self.samples = self.usable_samples = 0
        self.pending = format.like
        self._last = np.full((len(format.like.channels), 1), np.nan)
        file.write(format.layout[0])

    def add(self, block: Recording) -> None:
        self.pending = join([self.pending, block])
        while self.pending.samples >= self.format.record[0]:
            self.write_record()

    def write_record(self) -> None:
        size = self.format.record[0]
        piece = self.pending.cut(0, size)
        after_last = np.hstack([self._last, piece.microvolts])  # so that a gap holds the last value
        filled = np.array([edf.fill_gaps(row, size + 1)[1:] for row in after_last])
        self.file.write(self.format.encode(self.records, filled, edf.spans_of(piece, size)))
        self.file.flush()
        if self.file.seekable():
            self.file.seek(_RECORD_COUNT_AT)
            self.file.write(b"%-8d" % (self.records + 1))
            self.file.seek(0, os.SEEK_END)
        self.records += 1
        self.samples += piece.samples
        self.usable_samples += int(piece.usable().sum())
        self.pending, self._last = self.pending.cut(size, self.pending.samples), filled[:, -1:]


class EdfStream:
    """A file that grows by a second at a time, in constant memory.

    If the signal outgrows the header's scale, or its measured rate changes, the file is rewritten in one
    step. It then becomes a BDF file if it must, and `path` changes.
    """

    def __init__(self, path: Path, first: Recording) -> None:
        """`first` holds some signal, from which the scale is chosen. It is not yet written."""
        present = first.microvolts[np.isfinite(first.microvolts)]
        self._peak = float(np.abs(present).max())
        step = edf.count_microvolts(present, first.headset) or edf.COARSEST_STEP_MICROVOLTS
        like = replace(first, rate_hz=round(first.rate_hz))  # so that a record lasts one second
        format = _choose_format(like, step, self._peak, is_bdf=names_bdf(path))
        self.path = path if format.is_bdf == names_bdf(path) else free_bdf_name(path)
        self._rate_hz = first.rate_hz
        with write_errors(self.path):
            if not is_stream(self.path):
                move_aside(self.path)
                self.path.touch(mode=0o600)
            self._appender = _Appender(self.path.open("wb"), format)

    @property
    def samples(self) -> tuple[int, int]:
        """How many are in the file, and how many of those are usable."""
        return self._appender.samples, self._appender.usable_samples

    def write(self, block: Recording) -> None:
        """Raises `InputError` if the disk is full. The file then holds all the whole records before."""
        format, self._rate_hz = self._appender.format, block.rate_hz
        self._peak = np.abs(block.microvolts).max(initial=self._peak, where=np.isfinite(block.microvolts))
        with write_errors(self.path):
            if not format.holds(self._peak) or abs(block.rate_hz - format.like.rate_hz) > max(
                1, _RATE_DRIFT * block.rate_hz
            ):
                self._rewrite(round(block.rate_hz))
            self._appender.add(block)

    def finish(self) -> None:
        """Write the last, part-filled record, under the best figure for the rate."""
        with write_errors(self.path):
            if self._rate_hz != self._appender.format.like.rate_hz:
                self._rewrite(self._rate_hz)
            if self._appender.pending.samples:
                self._appender.write_record()
            if not is_stream(self.path):
                close_durably(self._appender.file)

    def close(self) -> None:
        with suppress(OSError):  # a full disk, which `write` or `finish` has reported
            self._appender.file.close()

    def _written(self) -> Iterator[Recording]:
        format = self._appender.format
        header, record_bytes = format.layout
        with self.path.open("rb") as file:
            file.seek(len(header))
            for number in range(self._appender.records):
                yield format.decode(number, file.read(record_bytes))
        yield self._appender.pending

    def _rewrite(self, rate_hz: float) -> None:
        if is_stream(self.path):
            raise OSError(0, "its scale or rate has changed, and a pipe cannot be rewritten")
        old = self._appender
        like = replace(old.format.like, rate_hz=rate_hz)
        format = _choose_format(like, old.format.step, self._peak, is_bdf=old.format.is_bdf)
        with draft_beside(self.path) as (file, draft):
            new = _Appender(file, format)
            for block in self._written():
                new.add(block)
            close_durably(file)
            old.file.close()
            path = self.path if format.is_bdf == old.format.is_bdf else free_bdf_name(self.path)
            os.replace(draft, path)
        if path != self.path:
            self.path.unlink()
        new.file = path.open("r+b")
        new.file.seek(0, os.SEEK_END)
        self.path, self._appender = path, new

"""Where things lie in an EDF or BDF file.

edfio writes our files, but it loads a BDF whole and keeps the record times of EDF+D to itself. Reading needs
one channel out of a large file, those times, and the header's claims before anything is allocated.
"""

import math
import re
from dataclasses import dataclass
from itertools import accumulate
from typing import BinaryIO

_BLOCK_BYTES = 256
_SIGNAL_FIELD_BYTES = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
    "reserved": 32,
}
_START = re.compile(rb"\xffBIOSEMI|0[ \0]{7}.{160}[ \d]\d\D[ \d]\d\D..[ \d]\d\D", re.DOTALL)

WRITER_MARK = "mindlatch-1"  # in the equipment field; the number is the version of what follows it
END_TEXT = "Recording ends"  # what comes after it only fills the last record


def starts_like_edf(head: bytes) -> bool:
    """Some recorders write another version, so a header also counts if its size fits its signals."""
    size, count = head[184:192].strip(b" \0"), head[252:256].strip(b" \0")
    adds_up = size.isdigit() and count.isdigit() and int(size) == _BLOCK_BYTES * (1 + int(count))
    return adds_up or _START.match(head) is not None


@dataclass(frozen=True, kw_only=True)
class Signal:
    """One signal's header. Its `samples` start at `first_sample` in each record."""

    fields: dict[str, str]
    first_sample: int
    samples: int

    @property
    def is_annotations(self) -> bool:
        return self.fields["label"] in ("EDF Annotations", "BDF Annotations")

    def gain_and_offset(self) -> tuple[float, float]:
        """Physical = (digital + offset) x gain. Raises ValueError if the ranges allow none."""
        low, high, digital_low, digital_high = (
            _number(self.fields[name])
            for name in ("physical_min", "physical_max", "digital_min", "digital_max")
        )
        gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low else 0.0
        if not 1e-30 < abs(gain) < 1e30:
            raise ValueError(f"{self.fields['label']} has no scale")
        return gain, high / gain - digital_high


@dataclass(frozen=True, kw_only=True)
class Layout:
    """`claimed_records` is -1 in a file whose recorder never closed it."""

    sample_bytes: int
    recording_words: list[str]
    is_discontinuous: bool
    claimed_records: int
    record_seconds: float
    signals: list[Signal]

    @property
    def header_bytes(self) -> int:
        return _BLOCK_BYTES * (1 + len(self.signals))

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.samples for signal in self.signals)

    def rate_hz(self, signal: Signal) -> float:
        # A record's length has 8 characters, so digits beyond that are noise.
        return float(f"{signal.samples / self.record_seconds:.8g}")


def read_layout(file: BinaryIO) -> Layout:
    """Raises ValueError, saying what is wrong, if the header is damaged."""
    head = _read_exactly(file, _BLOCK_BYTES)
    count = int(_number(_text(head[252:256])))
    if count < 1:
        raise ValueError("it lists no signal")
    columns = {
        name: [_text(_read_exactly(file, size)) for _ in range(count)]
        for name, size in _SIGNAL_FIELD_BYTES.items()
    }
    samples = [int(_number(text)) for text in columns["samples"]]
    record_seconds = _number(_text(head[244:252]))
    if min(samples) < 0 or not any(samples) or record_seconds < 0:
        raise ValueError("its records have no size")
    starts = [0, *accumulate(samples)]
    return Layout(
        sample_bytes=3 if head.startswith(b"\xff") else 2,
        recording_words=_text(head[88:168]).split(),
        is_discontinuous=head[195:197] == b"+D",
        claimed_records=int(_number(_text(head[236:244]))),
        record_seconds=record_seconds,
        signals=[
            Signal(
                fields={name: column[index] for name, column in columns.items()},
                first_sample=starts[index],
                samples=samples[index],
            )
            for index in range(count)
        ],
    )


def _read_exactly(file: BinaryIO, size: int) -> bytes:
    content = file.read(size)
    if len(content) < size:
        raise ValueError("it is cut short")
    return content


def _text(field: bytes) -> str:
    """The standard says ASCII; recorders also write UTF-8, Latin-1 and NUL padding."""
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def _number(text: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e12:
        raise ValueError(f"'{text}' stands where a number should")
    return value

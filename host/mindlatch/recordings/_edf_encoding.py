"""Scaling a signal to the integers of EDF+ or BDF+, and encoding it."""

import io
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import InputError
from mindlatch.recordings.channels import unique_names
from mindlatch.recordings.formats.edf_layout import END_TEXT, WRITER_MARK
from mindlatch.recordings.recording import Recording
from mindlatch.recordings.spans import GAP, Span, encode_spans
from mindlatch_protocol.headsets.catalog import HEADSETS

TOP_16_BITS = 2**15 - 1
TOP_24_BITS = 2**23 - 1
COARSEST_STEP_MICROVOLTS = 0.05  # well under any headset's noise
LARGEST_MICROVOLTS = 9_999_990  # what a header field holds, with its sign

_FIELD_CHARACTERS = 8

Ranges = dict[str, Any]
"""A signal's `physical_range` and `digital_range`, as edfio takes them."""


def encode_edf(
    recording: Recording, filled: NDArray[np.float64], spans: Iterable[Span], ranges: Ranges, *, is_bdf: bool
) -> bytes:
    """A whole file of the samples `filled`, under the rate, channels and headset of `recording`."""
    import edfio

    per_record, record_seconds = record_size(recording.rate_hz)
    rate_hz = per_record / record_seconds
    notes = [f"headset={recording.headset}"] if recording.headset in HEADSETS else []
    notes += ["contact=reported"] if recording.contact is not None else []
    classes: tuple[Any, Any] = (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    file_class, signal_class = classes
    content = io.BytesIO()
    file_class(
        [
            signal_class(
                row, rate_hz, label=label[-16:], physical_dimension="uV", **(ranges or _own_range(row))
            )
            for row, label in zip(filled, labels_of(recording), strict=True)
        ],
        recording=edfio.Recording(equipment_code=WRITER_MARK, additional=notes),
        data_record_duration=record_seconds,
        annotations=[
            edfio.EdfAnnotation(round(start / rate_hz, 8), round((stop - start) / rate_hz, 8), text)
            for start, stop, text in spans
        ],
    ).write(content)
    return content.getvalue()


def labels_of(recording: Recording) -> list[str]:
    return unique_names([_label(name) for name in recording.channels])


def spans_of(recording: Recording, padded_samples: int) -> list[Span]:
    """The gaps and lost contact, and the end of the signal if padding follows it."""
    spans = list(encode_spans(recording, labels_of(recording)))
    if padded_samples > recording.samples:
        spans += [Span(recording.samples, padded_samples, text) for text in (GAP, END_TEXT)]
    return spans


def too_large(source: str, peak: float) -> InputError:
    return InputError(f"{source} reaches {peak:.3g} uV, more than EDF holds; check its units.")


def _label(name: str) -> str:
    return "".join(character if " " <= character <= "~" else "_" for character in name[:16])


def record_size(rate_hz: float) -> tuple[int, float]:
    """Samples and seconds of a record, about a second long, whose ratio is the rate to eight digits."""
    sizes = []
    for samples in range(math.ceil(rate_hz), math.ceil(9 * rate_hz) + 1):
        seconds = _fit_field(samples / rate_hz, _FIELD_CHARACTERS)
        error = abs(samples / seconds / rate_hz - 1)
        if error < 4e-9:
            return samples, seconds
        sizes.append((error, samples, seconds))
    return min(sizes)[1:]


def _fit_field(value: float, characters: int) -> float:
    return round(value, max(0, characters - 1 - len(str(int(value)))))


def fill_gaps(row: NDArray[np.float64], per_record: int) -> NDArray[np.float64]:
    """Whole records without NaN. Gaps hold the last value, so that other programs draw no false step."""
    present = np.isfinite(row)
    if present.any():
        row = row[np.maximum.accumulate(np.where(present, np.arange(len(row)), present.argmax()))]
    else:
        row = np.zeros(len(row))
    return np.pad(row, (0, -len(row) % per_record), mode="edge")


def count_microvolts(microvolts: NDArray[np.float64], headset: str | None) -> float | None:
    """The size of the headset's count, if every value is a whole number of them."""
    if headset not in HEADSETS:
        return None
    step = float(HEADSETS[headset].microvolts_per_count)
    counts = microvolts / step
    return step if np.abs(counts - np.rint(counts)).max() < 1e-3 else None


def exact_ranges(step: float, largest_count: int, top: int) -> Ranges:
    """Ranges in which one digital step is one count, as nearly as a header's few digits allow."""

    def error(limit: int) -> float:
        return abs(_fit_field(limit * step, _FIELD_CHARACTERS - 1) / (limit * step) - 1)

    limit = min(range(top, max(largest_count, top - 20_000), -1), key=error, default=top)
    physical = _fit_field(limit * step, _FIELD_CHARACTERS - 1)
    if physical < largest_count * step:
        return {}
    return {"physical_range": (-physical, physical), "digital_range": (-limit, limit)}


def _own_range(row: NDArray[np.float64]) -> Ranges:
    return {"physical_range": (math.floor(row.min()), math.floor(row.max()) + 1)}

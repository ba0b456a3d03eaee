"""Saving a recording as EDF+ or BDF+."""

import io
import itertools
import logging
import math
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mindlatch._files import write_whole
from mindlatch.errors import InputError
from mindlatch.recordings.channels import unique_names
from mindlatch.recordings.formats.edf_layout import END_TEXT, WRITER_MARK
from mindlatch.recordings.recording import Recording
from mindlatch.recordings.spans import GAP, Span, encode_spans
from mindlatch_protocol.headsets.catalog import HEADSETS

logger = logging.getLogger(__name__)

_TOP_16_BITS = 2**15 - 1
_TOP_24_BITS = 2**23 - 1
_COARSEST_STEP_MICROVOLTS = 0.05  # well under any headset's noise
_FIELD_CHARACTERS = 8
_LARGEST_MICROVOLTS = 9_999_990  # what a header field holds, with its sign


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Raise `InputError` now if `write_recording` could not use `path` later."""
    path = Path(path)
    if path.suffix.lower() not in (".edf", ".bdf"):
        raise InputError(f"{path} would hold EDF; end its name in .edf or .bdf.")
    if os.path.isdir(path) or not os.path.isdir(path.parent) or not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}; choose a file in a folder that exists and may be written to.")
    return path


def write_recording(recording: Recording, path: str | os.PathLike[str]) -> Path:
    """Save `recording` with its gaps, contact and headset, and return the path written.

    A headset's counts are kept exactly. Where 16 bits will not do, `name.edf` becomes `name.bdf`, with a
    warning and without replacing an older file of that name.
    """
    path = check_destination(path)
    if not recording.microvolts.size:
        raise InputError(f"There are no samples to write to {path}; record some first.")
    per_record, record_seconds = _record_size(recording.rate_hz)
    filled = np.array([_filled(row, per_record) for row in recording.microvolts])
    peak = float(np.abs(filled).max())
    if peak > _LARGEST_MICROVOLTS:
        raise InputError(f"{recording.source} reaches {peak:.3g} uV, more than EDF holds; check its units.")
    step = _count_microvolts(filled, recording.headset)
    steps_needed = peak / step if step else np.ptp(filled, axis=1).max() / 2 / _COARSEST_STEP_MICROVOLTS
    if path.suffix.lower() == ".edf" and round(steps_needed) > _TOP_16_BITS:
        names = (f"{path.stem}{f'-{number}' if number > 1 else ''}.bdf" for number in itertools.count(1))
        path = next(other for name in names if not (other := path.with_name(name)).exists())
        logger.warning(f"16 bits cannot hold this signal, so it is saved as {path}.")
    is_bdf = path.suffix.lower() == ".bdf"
    top = _TOP_24_BITS if is_bdf else _TOP_16_BITS
    ranges = _exact_ranges(step, round(steps_needed), top) if step and round(steps_needed) <= top else {}
    write_whole(path, _encode(recording, filled, per_record, record_seconds, is_bdf, ranges))
    return path


def _encode(
    recording: Recording,
    filled: NDArray[np.float64],
    per_record: int,
    record_seconds: float,
    is_bdf: bool,
    ranges: dict[str, Any],
) -> bytes:
    import edfio

    rate_hz = per_record / record_seconds
    labels = unique_names([_label(name) for name in recording.channels])
    spans = list(encode_spans(recording, labels))
    if filled.shape[1] > recording.samples:
        spans += [Span(recording.samples, filled.shape[1], text) for text in (GAP, END_TEXT)]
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
            for row, label in zip(filled, labels, strict=True)
        ],
        recording=edfio.Recording(equipment_code=WRITER_MARK, additional=notes),
        data_record_duration=record_seconds,
        annotations=[
            edfio.EdfAnnotation(round(start / rate_hz, 8), round((stop - start) / rate_hz, 8), text)
            for start, stop, text in spans
        ],
    ).write(content)
    return content.getvalue()


def _label(name: str) -> str:
    return "".join(character if " " <= character <= "~" else "_" for character in name[:16])


def _record_size(rate_hz: float) -> tuple[int, float]:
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


def _filled(row: NDArray[np.float64], per_record: int) -> NDArray[np.float64]:
    """Whole records without NaN. Gaps hold the last value, so that other programs draw no false step."""
    present = np.isfinite(row)
    if present.any():
        row = row[np.maximum.accumulate(np.where(present, np.arange(len(row)), present.argmax()))]
    else:
        row = np.zeros(len(row))
    return np.pad(row, (0, -len(row) % per_record), mode="edge")


def _count_microvolts(microvolts: NDArray[np.float64], headset: str | None) -> float | None:
    """The size of the headset's count, if every value is a whole number of them."""
    if headset not in HEADSETS:
        return None
    step = float(HEADSETS[headset].microvolts_per_count)
    counts = microvolts / step
    return step if np.abs(counts - np.rint(counts)).max() < 1e-3 else None


def _exact_ranges(step: float, largest_count: int, top: int) -> dict[str, Any]:
    """Ranges in which one digital step is one count, as nearly as a header's few digits allow."""

    def error(limit: int) -> float:
        return abs(_fit_field(limit * step, _FIELD_CHARACTERS - 1) / (limit * step) - 1)

    limit = min(range(top, max(largest_count, top - 20_000), -1), key=error, default=top)
    physical = _fit_field(limit * step, _FIELD_CHARACTERS - 1)
    if physical < largest_count * step:
        return {}
    return {"physical_range": (-physical, physical), "digital_range": (-limit, limit)}


def _own_range(row: NDArray[np.float64]) -> dict[str, Any]:
    return {"physical_range": (math.floor(row.min()), math.floor(row.max()) + 1)}

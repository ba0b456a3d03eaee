"""Saving a recording as EDF+ or BDF+."""

import itertools
import logging
import os
from pathlib import Path

import numpy as np

from mindlatch._files import check_output, write_output
from mindlatch.errors import InputError
from mindlatch.recordings import _edf_encoding as edf
from mindlatch.recordings.recording import Recording

logger = logging.getLogger(__name__)


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Raise `InputError` now if `write_recording` could not use `path` later."""
    path = Path(path)
    if path.suffix.lower() not in (".edf", ".bdf"):
        raise InputError(f"{path} would hold EDF; end its name in .edf or .bdf.")
    check_output(path)
    return path


def names_bdf(path: Path) -> bool:
    return path.suffix.lower() == ".bdf"


def free_bdf_name(path: Path) -> Path:
    """The name to use, with a warning, for a signal that does not fit the EDF file `path`."""
    names = (f"{path.stem}{f'-{number}' if number > 1 else ''}.bdf" for number in itertools.count(1))
    path = next(other for name in names if not (other := path.with_name(name)).exists())
    logger.warning(f"16 bits cannot hold this signal, so it is saved as {path}.")
    return path


def write_recording(recording: Recording, path: str | os.PathLike[str]) -> Path:
    """Save a recording with its gaps, contact and headset. A headset's counts are kept exactly.

    Args:
        recording: What to save.
        path: A name that ends in .edf or .bdf. A different file of that name is moved aside, with a warning.

    Returns:
        The path written. Where 16 bits will not do, `name.edf` becomes `name.bdf`, with a warning.

    Raises:
        InputError: The file cannot be written, or the recording is empty or beyond 10 V.
    """
    path = check_destination(path)
    if not recording.microvolts.size:
        raise InputError(f"There are no samples to write to {path}; record some first.")
    per_record, _ = edf.record_size(recording.rate_hz)
    filled = np.array([edf.fill_gaps(row, per_record) for row in recording.microvolts])
    if (peak := float(np.abs(filled).max())) > edf.LARGEST_MICROVOLTS:
        raise edf.too_large(recording.source, peak)
    step = edf.count_microvolts(filled, recording.headset)
    steps = round(peak / step if step else np.ptp(filled, axis=1).max() / 2 / edf.COARSEST_STEP_MICROVOLTS)
    if not names_bdf(path) and steps > edf.TOP_16_BITS:
        path = free_bdf_name(path)
    top = edf.TOP_24_BITS if names_bdf(path) else edf.TOP_16_BITS
    ranges = edf.exact_ranges(step, steps, top) if step and steps <= top else {}
    spans = edf.spans_of(recording, filled.shape[1])
    write_output(path, edf.encode_edf(recording, filled, spans, ranges, is_bdf=names_bdf(path)))
    return path

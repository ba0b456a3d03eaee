"""From a file, an MNE Raw or an array to a `Recording`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from numpy.typing import ArrayLike

from mindlatch.errors import InputError
from mindlatch.recordings._archives import GZIP, ZIP, unpacked
from mindlatch.recordings._file import File
from mindlatch.recordings._finding import is_folder_of_files
from mindlatch.recordings.channels import match_channels
from mindlatch.recordings.formats import FORMATS, Reader, mne_raw
from mindlatch.recordings.formats.arrays import read_array
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import check_file_size
from mindlatch.recordings.recording import Recording
from mindlatch.recordings.traces import Traces

RecordingLike: TypeAlias = Recording | str | os.PathLike[str] | ArrayLike
"""A `Recording`, a path, an array or an MNE Raw."""

_PACKED = (ZIP, GZIP, b"\xd0\xcf\x11\xe0", b"7z\xbc\xaf", b"Rar!", b"BZh", b"\xfd7zXZ")


def read_recording(
    path: str | os.PathLike[str],
    *,
    channels: Sequence[str] | None = None,
    rate_hz: float | None = None,
    units: str | None = None,
    headset: str | None = None,
    seconds: float | None = None,
) -> Recording:
    """Read a file, whose content tells its format. docs/reference/recordings.md lists the formats.

    Args:
        path: The file, or a zip or gzip file that holds it.
        channels: The channels to read, in order. By default all that are EEG.
        rate_hz: The sampling rate, which overrules the file's.
        units: "V", "mV", "uV" or "counts", which overrule the file's.
        headset: The kind of headset, which gives rate and units where the file does not.
        seconds: How much to read, from the start. By default all.

    Returns:
        The signal in microvolts. It may still be unusable: see `check_usable`.

    Raises:
        InputError: The file is unreadable, too large or holds no EEG, or it needs one of the arguments.
    """
    return as_recording(
        Path(path), channels=channels, rate_hz=rate_hz, units=units, headset=headset, seconds=seconds
    )


def as_recording(
    source: RecordingLike,
    *,
    channels: Sequence[str] | None = None,
    rate_hz: float | None = None,
    units: str | None = None,
    headset: str | None = None,
    seconds: float | None = None,
) -> Recording:
    """Make a `Recording` of whatever holds EEG.

    Args:
        source: A `Recording`, a path, an MNE Raw, or an array of [channels, samples] or [samples] in
            which NaN marks a gap.
        channels: The channels to keep, in order; or a name for each row of an array.
        rate_hz: The sampling rate. An array needs this or `headset`.
        units: "V", "mV", "uV" or "counts". An array of floats is in microvolts by default, and one of
            integers needs this or `headset`.
        headset: The kind of headset, which gives rate and units where the source does not.
        seconds: How much to keep, from the start. By default all.

    Returns:
        The signal in microvolts. The source is left unchanged.

    Raises:
        InputError: As for `read_recording`, or `source` is none of these.
    """
    hints = Hints.checked(channels=channels, rate_hz=rate_hz, units=units, headset=headset, seconds=seconds)
    if isinstance(source, Recording):
        recording = replace(source, headset=source.headset or hints.headset)
        if hints.channels:
            recording = replace(match_channels(recording, hints.channels), channels_chosen=True)
    elif isinstance(source, str | os.PathLike):
        recording = read_traces(Path(source), hints).into_recording(hints)
    elif mne_raw.is_raw(source):
        recording = mne_raw.read_raw(source, hints).into_recording(hints)
    else:
        recording = read_array(source, hints).into_recording(hints)
    return recording if seconds is None else recording.cut(0, round(seconds * recording.rate_hz))


def read_traces(path: Path, hints: Hints) -> Traces:
    """Read `path` with the reader that its content calls for."""
    try:
        file = File(path)
        if is_folder_of_files(path) or not (path.is_file() or path.is_dir()):
            kind = "a folder" if path.is_dir() else "a device or a pipe"
            raise InputError(f"{path} is {kind}; give the file of one recording.")
        check_file_size(file.source, file.size)
        reader = _reader_for(file)
        if reader is None and file.head.startswith((ZIP, GZIP)):
            with unpacked(file) as inner:
                return (_reader_for(inner) or _refuse)(inner, hints)
        return (reader or _refuse)(file, hints)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from error


def _reader_for(file: File) -> Reader | None:
    return next((read for is_its_own, read in FORMATS if is_its_own(file)), None)


def _refuse(file: File, hints: Hints) -> Traces:
    if not file.head:
        raise InputError(f"{file.source} is empty; record or copy it again.")
    if file.head.startswith(_PACKED) or file.head[257:262] == b"ustar":
        raise InputError(f"{file.source} is an archive or an old workbook; unpack it, or save it as CSV.")
    if file.name.endswith((".pkl", ".pickle")):
        raise InputError(
            f"{file.source} is a pickle, which could run code if loaded; save it as CSV or .npy."
        )
    raise InputError(
        f"{file.source} is damaged or in no known format; give EDF, BDF, XDF, a ThinkGear capture or CSV."
    )

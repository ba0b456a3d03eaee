"""Which of a folder's or an archive's files are recordings, by name."""

import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import TypeVar

from mindlatch.errors import InputError

AnyPath = TypeVar("AnyPath", bound=PurePath)

MNE_ENDINGS = (
    *(".vhdr", ".ahdr", ".set", ".fif", ".gdf", ".cnt", ".mff", ".egi", ".eeg", ".nxe"),
    *(".nedf", ".lay", ".cdt", ".data", ".ds", ".ns3", ".mefd"),
)
# In order of preference, where one recording is there in several formats.
_ENDINGS = (
    *(".edf", ".bdf", ".xdf", *MNE_ENDINGS, ".csv", ".tsv", ".txt", ".bin", ".log", ".dat"),
    *(".mat", ".npy", ".npz", ".xlsx", ".jsonl", ".ndjson", ".json", ".gz", ".zip"),
)
# Files that only go with a recording: notes, lists, and the sidecars of BIDS.
_COMPANION = re.compile(
    r"(readme|licen[cs]e|notes?|changes|manifest|participants|dataset_description|sha256sums)\b.*"
    r"|.*_((events|channels|electrodes|coordsystem|scans|sessions)\.\w+|eeg\.json)"
)


def recordings_among(paths: Sequence[AnyPath]) -> list[AnyPath]:
    """Those of the relative `paths` that are named like recordings, sorted."""
    headers = {path.with_suffix("") for path in paths if path.suffix.lower() in (".vhdr", ".ahdr", ".lay")}
    return sorted(
        path
        for path in paths
        if path.suffix.lower() in _ENDINGS
        and not (path.suffix.lower() in (".eeg", ".dat") and path.with_suffix("") in headers)
        and not _COMPANION.fullmatch(path.name.lower())
        and not any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    )


def one_format_each(recordings: Sequence[AnyPath]) -> list[AnyPath]:
    """Of recordings that differ only in their ending, the one in the best format."""
    best: dict[AnyPath, AnyPath] = {}
    for path in sorted(recordings, key=lambda path: _ENDINGS.index(path.suffix.lower())):
        best.setdefault(path.with_suffix(""), path)
    return sorted(best.values())


def is_folder_of_files(path: Path) -> bool:
    """Some of MNE's formats are folders themselves."""
    return path.is_dir() and not path.name.lower().endswith(MNE_ENDINGS)


def find_recordings(folder: str | os.PathLike[str]) -> list[Path]:
    """List the recordings in a folder and the folders within it, by their names alone.

    Hidden files, notes, sidecars and the data files of a header are left out.

    Args:
        folder: Where to look. A path that is no folder stands for itself.

    Returns:
        The paths, sorted. There may be none.

    Raises:
        InputError: A folder cannot be read.
    """
    if not is_folder_of_files(Path(folder)):
        return [Path(folder)]

    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}. Check the path.") from error

    paths, seen = [], set()
    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        seen.add(os.path.realpath(parent))  # a link may lead back up
        paths += [Path(parent, name).relative_to(folder) for name in (*files, *folders)]
        folders[:] = [
            name
            for name in folders
            if is_folder_of_files(inner := Path(parent, name))
            and not name.startswith(".")
            and os.path.realpath(inner) not in seen
        ]
    paths = [path for path in paths if not is_folder_of_files(folder / path)]
    return [folder / path for path in recordings_among(paths)]

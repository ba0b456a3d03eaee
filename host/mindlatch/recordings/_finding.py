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
    """Those of the relative `paths` that are named like recordings, each recording once, in order."""
    found = [
        path
        for path in paths
        if path.suffix.lower() in _ENDINGS
        and not _COMPANION.fullmatch(path.name.lower())
        and not any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    ]
    best: dict[AnyPath, AnyPath] = {}
    for path in sorted(found, key=lambda path: (_ENDINGS.index(path.suffix.lower()), path)):
        best.setdefault(path.with_suffix(""), path)
    return sorted(best.values())


def is_folder_of_files(path: Path) -> bool:
    """Some of MNE's formats are folders themselves."""
    return path.is_dir() and not path.name.lower().endswith(MNE_ENDINGS)


def find_recordings(folder: str | os.PathLike[str]) -> list[Path]:
    """List the recordings in a folder and the folders within it, by their names alone.

    Hidden files, notes and sidecars are left out. Of files that differ only in their ending, such as a
    BrainVision header and its samples, one is listed.

    Args:
        folder: Where to look.

    Returns:
        The paths, sorted. There may be none.

    Raises:
        InputError: A folder cannot be read.
    """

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

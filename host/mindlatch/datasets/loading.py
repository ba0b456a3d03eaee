"""Finding out what kind of dataset a path holds."""

import os
from pathlib import Path

from mindlatch.datasets._folders import read_folders
from mindlatch.datasets.bids import read_bids
from mindlatch.datasets.dataset import Dataset
from mindlatch.datasets.manifest import read_manifest
from mindlatch.errors import InputError
from mindlatch.recordings.hints import Hints

_MANIFEST_NAMES = ("manifest.csv", "manifest.tsv", "manifest.txt")


def load_dataset(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    units: str | None = None,
    headset: str | None = None,
) -> Dataset:
    """List the recordings of a dataset. None is read yet.

    Args:
        path: A manifest, a folder that holds one, a BIDS tree, or a folder with a folder for each person.
        rate_hz: The sampling rate of the files that do not say. No argument overrules a file.
        units: "V", "mV", "uV" or "counts", for the files that do not say.
        headset: The kind of headset, which gives both for the files that do not say.

    Returns:
        The dataset, which has one entry at least.

    Raises:
        InputError: `path` is none of these, or a row of its manifest is wrong or names no file.
    """
    hints = Hints.checked(rate_hz=rate_hz, units=units, headset=headset, overrule=False)
    path = Path(path)
    try:
        manifest = _manifest_in(path) if path.is_dir() else path
        entries = read_manifest(manifest, hints) if manifest else read_bids(path, hints)
        entries = entries or read_folders(path, hints)
    except OSError as error:
        raise InputError(
            f"Cannot read {error.filename or path}: {error.strerror}. Check the path."
        ) from error
    if not entries:
        raise InputError(
            f"{path} has no manifest.csv and is no BIDS tree; give each person a folder of recordings, "
            "or add a manifest.csv with the columns path, person and session."
        )
    if manifest and manifest.name.lower() not in _MANIFEST_NAMES:
        return Dataset(name=manifest.stem, entries=tuple(entries))
    return Dataset(name=(manifest.parent if manifest else path).resolve().name, entries=tuple(entries))


def _manifest_in(folder: Path) -> Path | None:
    files = {path.name.lower(): path for path in sorted(folder.iterdir())}
    return next((files[name] for name in _MANIFEST_NAMES if name in files), None)

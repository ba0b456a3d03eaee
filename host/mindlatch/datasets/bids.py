"""A plain BIDS tree: `sub-01/ses-a/eeg/sub-01_ses-a_task-rest_eeg.edf`."""

import re
from pathlib import Path

from mindlatch.datasets.dataset import Entry
from mindlatch.recordings._finding import one_format_each, recordings_among
from mindlatch.recordings.hints import Hints

_PATTERNS = ("sub-*/eeg/sub-*_eeg.*", "sub-*/ses-*/eeg/sub-*_eeg.*")


def read_bids(root: Path, hints: Hints) -> list[Entry]:
    """Every EEG recording under `root`, by path. A person without session folders has one session."""
    paths = [path.relative_to(root) for pattern in _PATTERNS for path in root.glob(pattern)]
    entries = []
    for name in sorted(path.as_posix() for path in one_format_each(recordings_among(paths))):
        # Reversed, so that a folder's label wins over the one in the file's name.
        labels = dict(reversed(re.findall(r"(?:^|[/_])(sub|ses|task)-([^/_]+)", name)))
        entries.append(
            Entry(
                path=root / name,
                name=name,
                person=name.partition("/")[0].removeprefix("sub-"),
                session=labels.get("ses", "1"),
                task=labels.get("task", ""),
                hints=hints,
            )
        )
    return entries

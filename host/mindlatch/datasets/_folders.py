"""A folder for each person: `ada/monday.edf`, or `ada/monday/rest.edf` where a session has several files."""

import logging
from pathlib import Path

from mindlatch.datasets.dataset import Entry
from mindlatch.recordings._finding import find_recordings, one_format_each
from mindlatch.recordings.hints import Hints

logger = logging.getLogger(__name__)


def read_folders(root: Path, hints: Hints) -> list[Entry]:
    paths = [path.relative_to(root) for path in one_format_each(find_recordings(root))]
    entries = [
        Entry(
            path=root / path,
            name=path.as_posix(),
            person=path.parts[0],
            session=path.parts[1] if len(path.parts) > 2 else path.stem,
            hints=hints,
        )
        for path in paths
        if len(path.parts) > 1
    ]
    if entries and (loose := [path.name for path in paths if len(path.parts) == 1]):
        logger.warning(f"Files in no person's folder are left out, such as {loose[0]}.")
    return entries

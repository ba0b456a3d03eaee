"""Writing a file whole or not at all."""

import os
import tempfile
from pathlib import Path

from mindlatch.errors import InputError


def write_whole(path: Path, content: bytes) -> None:
    """Replace `path` in one step, readable by its owner alone: most of what is written is health data."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)  # a pipe or a device must not be renamed over
            return
        descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=".mindlatch-")
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(descriptor)
            os.replace(draft, path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place for it.") from error

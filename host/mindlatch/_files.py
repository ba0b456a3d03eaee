"""Writing files so that nothing is lost: whole or not at all, and never over something of another kind."""

import itertools
import logging
import os
import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from mindlatch import _names
from mindlatch._home import STORE_FILE, default_home
from mindlatch.errors import InputError

logger = logging.getLogger(__name__)

# There NUL.edf is the null device, and a:b.edf is a hidden stream of the file a.
_NO_WINDOWS_NAME = re.compile(r'(con|prn|aux|nul|com[1-9]|lpt[1-9]) *\..*|.*[<>:"|?*].*', re.IGNORECASE)
_SPARE_BYTES = 16 << 10  # a disk that cannot take this much is full
_LARGEST_OWN_BYTES = 1 << 20  # of an older file, read to tell its kind


@contextmanager
def write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place for it.") from error


def is_stream(path: Path) -> bool:
    """A pipe or a device is written to, and never renamed over."""
    return path.exists() and not path.is_file()


@contextmanager
def draft_beside(path: Path) -> Iterator[tuple[IO[bytes], Path]]:
    """A new file that only its owner can read, since most of what is written is health data.

    It is removed at the end, unless it has been renamed.
    """
    # Not `tempfile`, which on Windows tries billions of names in a folder that it may not write to.
    draft = path.parent / f".mindlatch-{secrets.token_hex(8)}"
    file = open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
    try:
        with file:
            yield file, draft
    finally:
        draft.unlink(missing_ok=True)


def close_durably(file: IO[bytes]) -> None:
    """Windows renames only a file that is closed."""
    file.flush()
    os.fsync(file.fileno())
    file.close()


def probe_folder(path: Path) -> None:
    """Raise `OSError` unless a file can be made beside `path`. Permission bits do not tell."""
    with draft_beside(path) as (file, _):
        file.write(bytes(_SPARE_BYTES))
        file.flush()


def refuse_store_files(path: Path, home: Path | None = None) -> None:
    store = (home or default_home()) / STORE_FILE
    for own in (f"{store}{ending}" for ending in ("", "-journal", "-wal", "-shm")):
        is_linked = os.path.exists(own) and os.path.exists(path) and os.path.samefile(own, path)
        if is_linked or os.path.realpath(own) == os.path.realpath(path):
            raise InputError(f"{path} is the store itself, which would be lost; name another file.")


def _refuse_windows_names(path: Path) -> None:
    if _names.ON_WINDOWS and _NO_WINDOWS_NAME.fullmatch(path.name):
        raise InputError(f"Windows does not allow a file to be named {path.name}; choose another name.")


def check_output(path: Path) -> None:
    """Raise `InputError` now, before any long work, if `path` could not be written."""
    _refuse_windows_names(path)
    refuse_store_files(path)
    if os.path.isdir(path):
        raise InputError(f"Cannot write '{path}': it is a folder. Give the name of a file.")
    if not os.path.isdir(path.parent):
        raise InputError(
            f"Cannot write {path}: there is no folder {path.parent}. Make it, or choose another place."
        )
    with write_errors(path):
        if not is_stream(path):
            probe_folder(path)


def move_aside(path: Path) -> None:
    """Free the name, keeping what was there as `NAME.old-1.EXT` or the next such name."""
    if not path.exists() or not path.stat().st_size:
        return
    names = (path.with_name(f"{path.stem}.old-{number}{path.suffix}") for number in itertools.count(1))
    aside = next(name for name in names if not os.path.lexists(name))
    path.rename(aside)
    logger.warning(f"{path} was already there, and is kept as {aside}.")


def write_whole(path: Path, content: bytes, *, keep_older: bool = False) -> None:
    """Replace `path` in one step."""
    with write_errors(path):
        if is_stream(path):
            path.write_bytes(content)
            return
        with draft_beside(path) as (file, draft):
            file.write(content)
            close_durably(file)
            if keep_older:
                move_aside(path)
            os.replace(draft, path)


def write_output(path: Path, content: bytes, *, is_own_kind: Callable[[bytes], object] | None = None) -> None:
    """Write a file that the user named.

    An older file is replaced if it holds the same bytes, or if `is_own_kind` knows it by its start.
    Anything else is moved aside. The store's own files are refused.
    """
    _refuse_windows_names(path)
    refuse_store_files(path)
    older = b""
    with write_errors(path):
        if path.is_file():
            with path.open("rb") as file:
                older = file.read(max(len(content) + 1, _LARGEST_OWN_BYTES))
    is_replaceable = older == content or (is_own_kind is not None and is_own_kind(older))
    write_whole(path, content, keep_older=not is_replaceable)

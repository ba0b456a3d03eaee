"""Copying the whole store out, and back in."""

import logging
import sqlite3
from contextlib import closing
from pathlib import Path

from mindlatch._files import refuse_store_files, write_output, write_whole
from mindlatch.errors import InputError, StoreError
from mindlatch.store._codes import decode_code
from mindlatch.store.database import SQLITE_MAGIC, Database, is_store, prepare
from mindlatch.store.store import Store

_HELD = " UNION ".join(f"SELECT 1 FROM {table}" for table in ("people", "guests", "models", "devices"))
_CODES = "SELECT name, code FROM people WHERE code IS NOT NULL"

_log = logging.getLogger(__name__)


def _database(store: Store | None, home: Path | str | None) -> Database:
    return Database((store or Store(home)).path)


def backup_store(path: Path | str, *, home: Path | str | None = None, store: Store | None = None) -> None:
    """Write the store to one file. It holds templates and boards' keys, unencrypted.

    Args:
        path: The file to write. An older backup is replaced, and anything else is moved aside.
        home: The store's folder, by default `MINDLATCH_HOME`.
        store: An open store, in place of `home`.

    Raises:
        InputError: There is no store, or `path` cannot be written or is one of the store's own files.
        StoreError: The store cannot be read.
    """
    with closing(_database(store, home)) as database:
        if not database.path.exists():
            raise InputError(f"There is no store at {database.path} to back up; check MINDLATCH_HOME.")
        refuse_store_files(Path(path), database.path.parent)
        write_output(Path(path), database.snapshot(), is_own_kind=is_store)


def _load_backup(path: Path, into: sqlite3.Connection) -> None:
    try:
        with path.open("rb") as file:
            if file.read(len(SQLITE_MAGIC)) != SQLITE_MAGIC:
                raise InputError(f"{path} is not a backup; name a file that `mindlatch backup` wrote.")
            into.deserialize(SQLITE_MAGIC + file.read())
        prepare(into, path)
        if into.execute("PRAGMA integrity_check").fetchall() != [("ok",)]:
            raise sqlite3.DatabaseError("it fails the integrity check")
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Name a file that `mindlatch backup` wrote."
        ) from error
    except sqlite3.Error as error:
        raise InputError(f"{path} is damaged: {error}. Restore another backup.") from error


def _check_contents(backup: sqlite3.Connection, path: Path) -> None:
    from mindlatch.recognition.model import Model
    from mindlatch.recognition.template import Template
    from mindlatch.store import codec

    try:
        for table, kind in (("models", Model), ("people", Template)):
            for name, content in backup.execute(f"SELECT name, content FROM {table}"):
                codec.decode(content, kind, name)
        for name, code in backup.execute(_CODES):
            decode_code(code, name)
    except (StoreError, sqlite3.Error) as error:
        raise InputError(f"{path} cannot be restored. {error}") from error


def restore_store(
    path: Path | str, *, replace: bool = False, home: Path | str | None = None, store: Store | None = None
) -> None:
    """Make the store what it was at a backup, once all of the backup has been checked.

    Args:
        path: A file that `backup_store` wrote.
        replace: Overwrite a store that holds anything, or is damaged.
        home: The store's folder, by default `MINDLATCH_HOME`.
        store: An open store, in place of `home`.

    Raises:
        InputError: The file is no backup or is damaged, or the store needs `replace`.
        StoreError: The store cannot be written, or the backup is from a newer release.
    """
    with (
        closing(sqlite3.connect(":memory:", isolation_level=None)) as source,
        closing(_database(store, home)) as database,
    ):
        _load_backup(Path(path), source)
        _check_contents(source, Path(path))
        try:
            held, codes = database.read(_HELD), dict(database.read(_CODES))
        except StoreError as error:
            if not _is_damage(error):
                raise
            if not replace:
                raise InputError(
                    f"The store {database.path} is damaged; add `replace=True` to overwrite it."
                ) from error
            database.close()
            write_whole(database.path, source.serialize())
            return
        if held and not replace:
            raise InputError(
                f"The store {database.path} is not empty; add `replace=True` to overwrite all of it."
            )
        with database.explained():
            source.backup(database.connection())  # one transaction, under SQLite's locks
        _warn_of_lost_codes(codes, dict(source.execute(_CODES)))


def _warn_of_lost_codes(before: dict[str, str], after: dict[str, str]) -> None:
    for person, code in before.items():
        if person not in after:
            _log.warning(
                f"The backup has no blink code for '{person}', so theirs is dropped. "
                "To have one again, run `mindlatch code set`."
            )
        elif after[person] != code:
            _log.warning(f"The blink code of '{person}' is dropped for the one in the backup.")


def _is_damage(error: StoreError) -> bool:
    return getattr(error.__cause__, "sqlite_errorcode", 0) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)

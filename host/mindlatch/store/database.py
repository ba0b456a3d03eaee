"""The SQLite file: where it lives, its schema, and transactions that leave it whole."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from mindlatch._files import probe_folder
from mindlatch._home import STORE_FILE
from mindlatch._home import default_home as default_home
from mindlatch.errors import StoreError

FILE_NAME = STORE_FILE

SQLITE_MAGIC = b"SQLite format 3\0"

_APPLICATION_ID = int.from_bytes(b"MLch")
_BUSY_SECONDS = 30

# The format's version is the number of migrations that a file has had. Append; never edit a released one.
_MIGRATIONS = (
    (
        "CREATE TABLE models (name TEXT PRIMARY KEY, content BLOB NOT NULL)",
        """CREATE TABLE people (
            name TEXT PRIMARY KEY, model TEXT REFERENCES models, sessions INTEGER NOT NULL,
            usable_seconds REAL NOT NULL, calibrated INTEGER NOT NULL, updated TEXT NOT NULL,
            content BLOB NOT NULL)""",
        """CREATE TABLE devices (
            name TEXT PRIMARY KEY, port TEXT NOT NULL, key BLOB NOT NULL, board_id BLOB NOT NULL,
            board TEXT NOT NULL, headset TEXT NOT NULL)""",
        """CREATE TABLE pushes (
            device TEXT REFERENCES devices ON DELETE CASCADE, person TEXT REFERENCES people ON DELETE CASCADE,
            digest BLOB NOT NULL, threshold REAL NOT NULL, calibrated INTEGER NOT NULL,
            current INTEGER NOT NULL, PRIMARY KEY (device, person))""",
        """CREATE TABLE erasures (
            device TEXT REFERENCES devices ON DELETE CASCADE, digest BLOB, PRIMARY KEY (device, digest))""",
        """CREATE TABLE events (
            id INTEGER PRIMARY KEY, time TEXT NOT NULL, event TEXT NOT NULL, person TEXT, device TEXT,
            outcome TEXT)""",
    ),
    (
        "ALTER TABLE people ADD COLUMN code TEXT",
        "ALTER TABLE people ADD COLUMN failures INTEGER NOT NULL DEFAULT 0",
        "ALTER TABLE people ADD COLUMN failed_at REAL NOT NULL DEFAULT 0",
        """CREATE TABLE identify_tries (
            id INTEGER PRIMARY KEY CHECK (id = 1), failures INTEGER NOT NULL, failed_at REAL NOT NULL)""",
        """CREATE TABLE guests (
            name TEXT PRIMARY KEY, usable_seconds REAL NOT NULL, added TEXT NOT NULL, session BLOB NOT NULL,
            source BLOB NOT NULL)""",
        """CREATE TABLE headset_links (
            person TEXT PRIMARY KEY REFERENCES people ON DELETE CASCADE, headset TEXT, port TEXT,
            device TEXT REFERENCES devices ON DELETE CASCADE)""",
    ),
)
FORMAT_VERSION = len(_MIGRATIONS)

_FIXES = {
    sqlite3.SQLITE_BUSY: "Another command is holding it; try again when that has ended",
    sqlite3.SQLITE_FULL: "Free some disk space and try again",
    sqlite3.SQLITE_IOERR: "Check that the disk has space and try again",
    sqlite3.SQLITE_CORRUPT: "Bring back a backup with `mindlatch restore`",
    sqlite3.SQLITE_NOTADB: "Bring back a backup with `mindlatch restore`",
}
_GENERAL_FIX = "Check the folder's permissions, or set MINDLATCH_HOME to another"


class Database:
    """The file is made by the first write, so a command that fails or only reads leaves nothing behind."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._connection: sqlite3.Connection | None = None

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn the faults of the file into one line."""
        try:
            yield
        except sqlite3.Error as error:
            fix = _FIXES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, _GENERAL_FIX)
            raise StoreError(f"Cannot use the store {self.path}: {error}. {fix}.") from error
        except OSError as error:
            raise StoreError(
                f"Cannot use the store {self.path}: {error.strerror}. {_GENERAL_FIX}."
            ) from error

    def connection(self) -> sqlite3.Connection:
        if self._connection is None:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not self.path.exists():
                self.path.touch(mode=0o600)  # SQLite gives its journal the same permissions
            connection = sqlite3.connect(self.path, timeout=_BUSY_SECONDS, isolation_level=None)
            try:
                prepare(connection, self.path)
            except BaseException:
                connection.close()
                raise
            self._connection = connection
        return self._connection

    def read(self, query: str, *values: object) -> list[Any]:
        with self.explained():
            return self.connection().execute(query, values).fetchall() if self.path.exists() else []

    def write(self, statement: str, *values: object) -> None:
        with self.explained():
            self.connection().execute(statement, values)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All of the block or none of it, with other writers kept out. An inner block joins the outer one."""
        with self.explained():
            connection = self.connection()
        if connection.in_transaction:
            yield
            return
        self.write("BEGIN IMMEDIATE")
        try:
            yield
            self.write("COMMIT")
        finally:
            with self.explained():
                connection.rollback()

    def check_writable(self) -> None:
        """Try a write, and take it back."""
        with self.explained():
            probe_folder(next(path for path in (self.path, *self.path.parents) if path.parent.exists()))
            if self.path.exists() and not (connection := self.connection()).in_transaction:
                try:
                    connection.execute("BEGIN IMMEDIATE")
                    connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                finally:
                    connection.rollback()

    def snapshot(self) -> bytes:
        """The whole database as of one moment."""
        with self.explained(), closing(sqlite3.connect(":memory:")) as copy:
            self.connection().backup(copy)
            return copy.serialize()


def is_store(start: bytes) -> bool:
    """Whether a file that starts so is a store or a backup."""
    return start.startswith(SQLITE_MAGIC) and int.from_bytes(start[68:72]) == _APPLICATION_ID


def _version(connection: sqlite3.Connection, path: Path) -> int:
    application, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if application != _APPLICATION_ID and (tables or version):
        raise StoreError(f"{path} is some other program's database; name a Mindlatch store or backup.")
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{path} has format {version}, and this release reads {FORMAT_VERSION}; upgrade Mindlatch."
        )
    return int(version)


def prepare(connection: sqlite3.Connection, path: Path) -> None:
    """Bring an empty or older database to today's format."""
    # Freed pages are zeroed, and the default rollback journal is unlinked at each commit: a write-ahead
    # log would keep a deleted template.
    for pragma in ("secure_delete = ON", "foreign_keys = ON", "synchronous = EXTRA"):
        connection.execute(f"PRAGMA {pragma}")
    if _version(connection, path) == FORMAT_VERSION:
        return
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for migration in _MIGRATIONS[_version(connection, path) :]:  # another process may have been first
            for statement in migration:
                connection.execute(statement)
        connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

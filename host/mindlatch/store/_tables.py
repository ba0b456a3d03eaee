"""What the parts of `Store` share: the database, and rows by name."""

from contextlib import AbstractContextManager
from datetime import UTC, datetime
from typing import Any

from mindlatch._names import checked_name
from mindlatch.errors import InputError
from mindlatch.store.database import Database

_TABLES = {  # by kind: the table, the command that lists it, and the one that adds to it
    "model": ("models", "list", "train"),
    "person": ("people", "list", "enrol"),
    "device": ("devices", "list", "pair"),
    "guest": ("guests", "guests list", "guests add"),
}


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


class Tables:
    _database: Database

    def transaction(self) -> AbstractContextManager[None]:
        """Make several calls one change, and keep other writers out meanwhile.

        Returns:
            A context manager. An exception in its block undoes the whole change.
        """
        return self._database.transaction()

    def _row(self, kind: str, name: str, columns: str = "name") -> Any:
        table, listing, adding = _TABLES[kind]
        name = checked_name(name, of=kind)
        for row in self._database.read(f"SELECT {columns} FROM {table} WHERE name = ?", name):
            return row
        if kind == "person" and name in self._names("guest"):
            raise InputError(
                f"'{name}' is a guest, who is not enrolled and cannot be verified; see `mindlatch guests`."
            )
        raise InputError(
            f"There is no {kind} '{name}'; see `mindlatch {listing}`, or add one with `mindlatch {adding}`."
        )

    def _names(self, kind: str) -> list[str]:
        return [name for (name,) in self._database.read(f"SELECT name FROM {_TABLES[kind][0]} ORDER BY name")]

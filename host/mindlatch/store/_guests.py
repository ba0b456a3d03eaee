"""The store's guests. They have a table of their own, so that nothing can verify one."""

from typing import TYPE_CHECKING

from mindlatch._names import checked_name
from mindlatch.store._tables import Tables, now
from mindlatch.store.records import Guest

if TYPE_CHECKING:
    from mindlatch.methods.base import Session
    from mindlatch.recognition.model import Source


class GuestTables(Tables):
    def guests(self) -> list[Guest]:
        """List the guests.

        Returns:
            Each guest, in order of name.
        """
        rows = self._database.read("SELECT name, usable_seconds, added FROM guests ORDER BY name")
        return [Guest(*row) for row in rows]

    def delete_guest(self, name: str) -> None:
        """Erase a guest's features. A model that was fitted on them stays.

        Args:
            name: The guest's name.

        Raises:
            InputError: The guest is unknown.
        """
        self._database.write("DELETE FROM guests WHERE name = ?", *self._row("guest", name))

    def _guest_session(self, name: str) -> "tuple[Session, Source]":
        from mindlatch.methods.base import Session
        from mindlatch.recognition.model import Source
        from mindlatch.store import codec

        session, source = self._row("guest", name, "session, source")
        return codec.decode(session, Session, name), codec.decode(source, Source, name)

    def _save_guest(self, session: "Session", source: "Source", usable_seconds: float) -> Guest:
        from mindlatch.store import codec

        guest = Guest(checked_name(session.person, of="guest"), usable_seconds, now())
        self._database.write(
            "REPLACE INTO guests VALUES (?, ?, ?, ?, ?)",
            *(guest.name, guest.usable_seconds, guest.added),
            *map(codec.encode, (session, source)),
        )
        return guest

"""What the store holds, and the rules between its parts."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import astuple, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from mindlatch._names import checked_name
from mindlatch.codes._code import BlinkCode
from mindlatch.errors import InputError
from mindlatch.store._boards import BoardTables
from mindlatch.store._codes import decode_code, encode_code
from mindlatch.store._guests import GuestTables
from mindlatch.store._tables import now
from mindlatch.store.database import FILE_NAME, Database, default_home
from mindlatch.store.records import Enrolment, Event, HeadsetLink

if TYPE_CHECKING:
    from mindlatch.recognition.model import Model
    from mindlatch.recognition.template import Template

MAX_EVENTS = 100_000


class Store(BoardTables, GuestTables):
    """Everything Mindlatch remembers. Use it in a `with` block.

    Each change is whole or absent, whatever is killed or run at the same time. Any method raises `StoreError`
    if the file cannot be used. Only those that open a model or a template import numpy.

    Args:
        home: The store's folder, by default `MINDLATCH_HOME`.

    Attributes:
        path: The SQLite file. The first write makes it.
    """

    def __init__(self, home: Path | str | None = None) -> None:
        self.path = (default_home() if home is None else Path(home)) / FILE_NAME
        self._database = Database(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the file. A later call opens it again."""
        self._database.close()

    def check_writable(self) -> None:
        """Find out before a sitting whether its result could be saved. Nothing is changed.

        Raises:
            StoreError: The store is read-only or damaged, or its disk is full.
        """
        self._database.check_writable()

    def models(self) -> list[str]:
        """List the models.

        Returns:
            Their names, in order.
        """
        return self._names("model")

    def model(self, name: str) -> "Model":
        """Open a model.

        Args:
            name: Its name.

        Returns:
            The model.

        Raises:
            InputError: The model is unknown.
        """
        from mindlatch.recognition.model import Model
        from mindlatch.store import codec

        return codec.decode(self._row("model", name, "content")[0], Model, name)

    def check_model_unused(self, name: str) -> None:
        """Refuse to lose a model that somebody's next enrolment needs.

        Args:
            name: Its name.

        Raises:
            InputError: Somebody is enrolled under it.
        """
        name = checked_name(name, of="model")
        if users := [enrolment.person for enrolment in self.enrolments() if enrolment.model == name]:
            raise InputError(
                f"Model '{name}' is in use by {', '.join(users)}; delete them first, or choose another name."
            )

    def save_model(self, name: str, model: "Model") -> None:
        """Store a model, in place of any of that name.

        Args:
            name: What to call it.
            model: The model.

        Raises:
            InputError: The name is bad, or somebody is enrolled under another model of that name.
        """
        from mindlatch.store import codec

        name, content = checked_name(name, of="model"), codec.encode(model)
        with self.transaction():
            if self._database.read("SELECT 1 FROM models WHERE name = ? AND content = ?", name, content):
                return
            self.check_model_unused(name)
            self._database.write("INSERT OR REPLACE INTO models VALUES (?, ?)", name, content)

    def delete_model(self, name: str) -> None:
        """Erase a model.

        Args:
            name: Its name.

        Raises:
            InputError: The model is unknown, or somebody is enrolled under it.
        """
        (name,) = self._row("model", name)
        with self.transaction():
            self.check_model_unused(name)
            self._database.write("DELETE FROM models WHERE name = ?", name)

    def people(self) -> list[str]:
        """List who is enrolled.

        Returns:
            Their names, in order.
        """
        return self._names("person")

    def enrolments(self) -> list[Enrolment]:
        """Describe each template without opening it.

        Returns:
            An `Enrolment` for each person, in order of name.
        """
        rows = self._database.read(
            "SELECT name, model, sessions, usable_seconds, calibrated, updated, code FROM people ORDER BY 1"
        )
        return [
            Enrolment(person, model, sessions, seconds, bool(calibrated), updated, code is not None)
            for person, model, sessions, seconds, calibrated, updated, code in rows
        ]

    def template(self, person: str) -> "Template":
        """Open a person's template.

        Args:
            person: Their name.

        Returns:
            The template, with their blink code if they have one.

        Raises:
            InputError: The person is unknown.
        """
        from mindlatch.recognition.template import Template
        from mindlatch.store import codec

        content, code = self._row("person", person, "content, code")
        return replace(codec.decode(content, Template, person), code=decode_code(code, person))

    def save_template(self, template: "Template", *, model: str | None = None, event: str = "enrol") -> None:
        """Store a template in place of the person's last. They keep their code, or else get the template's.

        Args:
            template: The template.
            model: The name of the stored model that made it.
            event: What the log calls the change.

        Raises:
            InputError: The model is unknown, or the template is too large.
        """
        from mindlatch.store import codec

        person, content = (
            checked_name(template.person, of="person"),
            codec.encode(replace(template, code=None)),
        )
        model = None if model is None else self._row("model", model)[0]
        summary = (model, len(template.sessions), template.usable_seconds, template.calibrated, now())
        with self.transaction():
            self._database.write(
                """INSERT INTO people
                (name, model, sessions, usable_seconds, calibrated, updated, content, code)
                VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8) ON CONFLICT DO UPDATE SET
                model = ?2, sessions = ?3, usable_seconds = ?4, calibrated = ?5, updated = ?6,
                content = ?7, code = ifnull(code, ?8)""",
                person,
                *summary,
                content,
                encode_code(template.code),
            )
            self._database.write("UPDATE pushes SET current = 0 WHERE person = ?", person)
            self.log(event, person=person)

    def code(self, person: str) -> BlinkCode | None:
        """Look up a person's blink code.

        Args:
            person: Their name.

        Returns:
            The code, or None if they have none.

        Raises:
            InputError: The person is unknown.
        """
        return decode_code(self._row("person", person, "code")[0], person)

    def save_code(self, person: str, code: BlinkCode | None) -> None:
        """Replace a person's blink code, and clear their count of failed tries. No board is told.

        Args:
            person: Their name.
            code: The new code, or None to remove it.

        Raises:
            InputError: The person is unknown.
        """
        (person,) = self._row("person", person)
        with self.transaction():
            self._database.write(
                "UPDATE people SET code = ?, failures = 0 WHERE name = ?", encode_code(code), person
            )
            self._database.write("UPDATE pushes SET current = 0 WHERE person = ?", person)
            self.log("code set" if code else "code remove", person=person)

    def _failures(self, person: str | None) -> tuple[int, float]:
        """The count of failed tries at a code, and the Unix time of the last. None is `identify`'s count."""
        if person is None:
            rows = self._database.read("SELECT failures, failed_at FROM identify_tries")
        else:
            rows = self._database.read("SELECT failures, failed_at FROM people WHERE name = ?", person)
        return rows[0] if rows else (0, 0.0)

    def _save_failures(self, person: str | None, failures: int, failed_at: float) -> None:
        if person is None:
            self._database.write("REPLACE INTO identify_tries VALUES (1, ?, ?)", failures, failed_at)
        elif person in self.people():
            self._database.write(
                "UPDATE people SET failures = ?, failed_at = ? WHERE name = ?", failures, failed_at, person
            )

    def rename_person(self, person: str, name: str) -> None:
        """Rename a person, in the log too. Their code and their copies on boards go on working.

        Args:
            person: Their name now.
            name: The new one.

        Raises:
            InputError: The person is unknown, or the new name is bad or taken.
        """
        from mindlatch.store import codec

        name = checked_name(name, of="person")
        self._row("person", person)
        with self.transaction():
            if name in self.people() or name in self._names("guest"):
                raise InputError(f"There is a '{name}' already; choose another name, or delete them first.")
            (person,) = self._row("person", person)
            template = self.template(person)
            sessions = tuple(replace(session, person=name) for session in template.sessions)
            content = codec.encode(replace(template, person=name, sessions=sessions, code=None))
            self._database.write("PRAGMA defer_foreign_keys = ON")
            self._database.write(
                "UPDATE people SET name = ?, content = ? WHERE name = ?", name, content, person
            )
            self._database.write("UPDATE guests SET name = ? WHERE name = ?", name, person)
            for table in ("pushes", "headset_links", "events"):
                self._database.write(f"UPDATE {table} SET person = ? WHERE person = ?", name, person)
            self.log("rename", person=name)

    def headset_link(self, person: str | None = None) -> HeadsetLink | None:
        """Look up how a person's headset was last reached.

        Args:
            person: Their name, or None for whoever was last.

        Returns:
            The link, or None if none is remembered.
        """
        rows = self._database.read(
            """SELECT headset, port, device FROM headset_links WHERE person = ifnull(?, person)
            ORDER BY rowid DESC LIMIT 1""",
            person and checked_name(person, of="person"),
        )
        return HeadsetLink(*rows[0]) if rows else None

    def save_headset_link(self, person: str, link: HeadsetLink) -> None:
        """Remember how a person's headset is reached.

        Args:
            person: Their name.
            link: The headset and port, or the board.

        Raises:
            InputError: The person or the board is unknown.
        """
        (person,) = self._row("person", person)
        device = link.device and self._row("device", link.device)[0]
        self._database.write(
            "REPLACE INTO headset_links VALUES (?, ?, ?, ?)", person, *astuple(replace(link, device=device))
        )

    def delete_person(self, person: str) -> None:
        """Erase the template and the name, from the log too, and note which boards hold a copy.

        Args:
            person: Their name.

        Raises:
            InputError: The person is unknown.
        """
        (person,) = self._row("person", person)
        with self.transaction():
            self._database.write(
                "INSERT OR IGNORE INTO erasures SELECT device, digest FROM pushes WHERE person = ?", person
            )
            self._database.write("DELETE FROM people WHERE name = ?", person)
            self._database.write("DELETE FROM guests WHERE name = ?", person)
            self._database.write("UPDATE events SET person = NULL WHERE person = ?", person)
            self.log("delete")

    def log(
        self, event: str, person: str | None = None, device: str | None = None, outcome: str | None = None
    ) -> None:
        """Add to the log, which keeps the last `MAX_EVENTS`.

        Args:
            event: What was done.
            person: For whom. Only a name that is enrolled is written.
            device: On which board.
            outcome: How it ended.
        """
        with self.transaction():
            self._database.write(
                "INSERT INTO events VALUES (NULL, ?, ?, (SELECT name FROM people WHERE name = ?), ?, ?)",
                now(),
                event,
                person and checked_name(person, of="person"),
                device,
                outcome,
            )
            self._database.write("DELETE FROM events WHERE id <= last_insert_rowid() - ?", MAX_EVENTS)

    def events(self, *, last: int = MAX_EVENTS) -> list[Event]:
        """Read the end of the log.

        Args:
            last: The most events to give.

        Returns:
            The events, oldest first.
        """
        rows = self._database.read("SELECT * FROM events ORDER BY id DESC LIMIT ?", min(last, MAX_EVENTS))
        return [Event(*row[1:]) for row in reversed(rows)]


def given_or_default(store: Store | None) -> AbstractContextManager[Store]:
    """The caller's store, which stays open, or else the default one for the length of a `with` block."""
    return Store() if store is None else nullcontext(store)

"""What the store holds, and the rules between its parts."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import astuple, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from mindlatch._names import checked_name
from mindlatch.codes._code import BlinkCode
from mindlatch.errors import InputError
from mindlatch.store._codes import decode_code, encode_code
from mindlatch.store.database import FILE_NAME, Database, default_home
from mindlatch.store.records import Device, Enrolment, Event, Push

if TYPE_CHECKING:
    from mindlatch.recognition.model import Model
    from mindlatch.recognition.template import Template

MAX_EVENTS = 100_000

_TABLES = {"model": ("models", "train"), "person": ("people", "enrol"), "device": ("devices", "pair")}


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


class Store:
    """Everything Mindlatch remembers, in `home` (by default `MINDLATCH_HOME`). Use it in a `with` block.

    Each change is whole or absent, whatever is killed or run at the same time. An unknown name raises
    `InputError`. Methods that open a model or a template import numpy and the methods only when called,
    so that talking to a board needs none of them.
    """

    def __init__(self, home: Path | str | None = None) -> None:
        self.path = (default_home() if home is None else Path(home)) / FILE_NAME
        self._database = Database(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    def transaction(self) -> AbstractContextManager[None]:
        """Make several calls one change, and keep other writers out meanwhile."""
        return self._database.transaction()

    def check_writable(self) -> None:
        """Find out before a sitting whether its result could be saved. Nothing is changed.

        Raises:
            StoreError: The store is read-only or damaged, or its disk is full.
        """
        self._database.check_writable()

    def _row(self, kind: str, name: str, columns: str = "name") -> Any:
        table, command = _TABLES[kind]
        name = checked_name(name, of=kind)
        for row in self._database.read(f"SELECT {columns} FROM {table} WHERE name = ?", name):
            return row
        raise InputError(
            f"There is no {kind} '{name}'; see `mindlatch list`, or add one with `mindlatch {command}`."
        )

    def _names(self, kind: str) -> list[str]:
        return [name for (name,) in self._database.read(f"SELECT name FROM {_TABLES[kind][0]} ORDER BY name")]

    def models(self) -> list[str]:
        return self._names("model")

    def model(self, name: str) -> "Model":
        from mindlatch.recognition.model import Model
        from mindlatch.store import codec

        return codec.decode(self._row("model", name, "content")[0], Model, name)

    def check_model_unused(self, name: str) -> None:
        """Refuse to lose a model that somebody's next enrolment needs."""
        name = checked_name(name, of="model")
        if users := [enrolment.person for enrolment in self.enrolments() if enrolment.model == name]:
            raise InputError(
                f"Model '{name}' is in use by {', '.join(users)}; delete them first, or choose another name."
            )

    def save_model(self, name: str, model: "Model") -> None:
        from mindlatch.store import codec

        name, content = checked_name(name, of="model"), codec.encode(model)
        with self.transaction():
            if self._database.read("SELECT 1 FROM models WHERE name = ? AND content = ?", name, content):
                return
            self.check_model_unused(name)
            self._database.write("INSERT OR REPLACE INTO models VALUES (?, ?)", name, content)

    def delete_model(self, name: str) -> None:
        (name,) = self._row("model", name)
        with self.transaction():
            self.check_model_unused(name)
            self._database.write("DELETE FROM models WHERE name = ?", name)

    def people(self) -> list[str]:
        return self._names("person")

    def enrolments(self) -> list[Enrolment]:
        rows = self._database.read(
            "SELECT name, model, sessions, usable_seconds, calibrated, updated, code FROM people ORDER BY 1"
        )
        return [
            Enrolment(person, model, sessions, seconds, bool(calibrated), updated, code is not None)
            for person, model, sessions, seconds, calibrated, updated, code in rows
        ]

    def template(self, person: str) -> "Template":
        from mindlatch.recognition.template import Template
        from mindlatch.store import codec

        content, code = self._row("person", person, "content, code")
        return replace(codec.decode(content, Template, person), code=decode_code(code, person))

    def save_template(self, template: "Template", *, model: str | None = None) -> None:
        """Store `template` in place of the last. `model` names the stored model that made it.

        The person keeps their code. If they have none, they get the template's.
        """
        from mindlatch.store import codec

        person, content = (
            checked_name(template.person, of="person"),
            codec.encode(replace(template, code=None)),
        )
        model = None if model is None else self._row("model", model)[0]
        summary = (model, len(template.sessions), template.usable_seconds, template.calibrated, _now())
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
            self.log("enrol", person=person)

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

    def delete_person(self, person: str) -> None:
        """Erase the template and the name, from the log too, and note which boards hold a copy."""
        (person,) = self._row("person", person)
        with self.transaction():
            self._database.write(
                "INSERT OR IGNORE INTO erasures SELECT device, digest FROM pushes WHERE person = ?", person
            )
            self._database.write("DELETE FROM people WHERE name = ?", person)
            self._database.write("UPDATE events SET person = NULL WHERE person = ?", person)
            self.log("delete")

    def devices(self) -> list[Device]:
        return [Device(*row) for row in self._database.read("SELECT * FROM devices ORDER BY name")]

    def device(self, name: str) -> Device:
        return Device(*self._row("device", name, "*"))

    def save_device(self, device: Device) -> None:
        self._database.write(
            """INSERT INTO devices VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT DO UPDATE SET
            port = ?2, key = ?3, board_id = ?4, board = ?5, headset = ?6""",
            checked_name(device.name, of="device"),
            *astuple(device)[1:],
        )

    def delete_device(self, name: str) -> None:
        """Forget the board's key, and what was pushed to it."""
        self._database.write("DELETE FROM devices WHERE name = ?", *self._row("device", name))

    def pushes(self, device: str | None = None, person: str | None = None) -> list[Push]:
        rows = self._database.read(
            """SELECT * FROM pushes WHERE device = ifnull(?, device) AND person = ifnull(?, person)
            ORDER BY device, person""",
            device and checked_name(device, of="device"),
            person and checked_name(person, of="person"),
        )
        return [
            Push(device, person, digest, threshold, bool(calibrated), bool(current))
            for device, person, digest, threshold, calibrated, current in rows
        ]

    def save_push(self, push: Push) -> None:
        names = (*self._row("device", push.device), *self._row("person", push.person))
        self._database.write(
            "INSERT OR REPLACE INTO pushes VALUES (?, ?, ?, ?, ?, ?)", *names, *astuple(push)[2:]
        )

    def pending_erasures(self, device: str) -> list[bytes]:
        """The digests of deleted people's templates that the board may still hold."""
        rows = self._database.read(
            "SELECT digest FROM erasures WHERE device = ?", *self._row("device", device)
        )
        return [digest for (digest,) in rows]

    def erasure_done(self, device: str, digest: bytes) -> None:
        self._database.write(
            "DELETE FROM erasures WHERE device = ? AND digest = ?", *self._row("device", device), digest
        )

    def log(
        self, event: str, person: str | None = None, device: str | None = None, outcome: str | None = None
    ) -> None:
        """Add to the log, which keeps the last `MAX_EVENTS`. Only a name that is enrolled is written."""
        with self.transaction():
            self._database.write(
                "INSERT INTO events VALUES (NULL, ?, ?, (SELECT name FROM people WHERE name = ?), ?, ?)",
                _now(),
                event,
                person and checked_name(person, of="person"),
                device,
                outcome,
            )
            self._database.write("DELETE FROM events WHERE id <= last_insert_rowid() - ?", MAX_EVENTS)

    def events(self, *, last: int = MAX_EVENTS) -> list[Event]:
        """The end of the log, oldest first."""
        rows = self._database.read("SELECT * FROM events ORDER BY id DESC LIMIT ?", min(last, MAX_EVENTS))
        return [Event(*row[1:]) for row in reversed(rows)]


def given_or_default(store: Store | None) -> AbstractContextManager[Store]:
    """The caller's store, which stays open, or else the default one for the length of a `with` block."""
    return Store() if store is None else nullcontext(store)

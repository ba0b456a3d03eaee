"""Looking after a stored template: its sessions, its model and its name."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from mindlatch.errors import InputError
from mindlatch.methods.base import Session
from mindlatch.people._enrolling import model_of
from mindlatch.recognition.enrolment import rebuilt, session_numbers, usable_seconds
from mindlatch.recognition.template import Template
from mindlatch.store.store import Store, given_or_default


@dataclass(frozen=True, kw_only=True)
class EnrolledSession:
    """One session of a person's template.

    Attributes:
        number: What `drop_session` takes. Dropping another session does not change it.
        added: When it was enrolled: UTC, in ISO 8601. None if that was not noted.
        usable_seconds: The signal in it.
    """

    number: int
    added: str | None
    usable_seconds: float


def _numbered(template: Template) -> dict[int, Session]:
    return dict(zip(session_numbers(template.sessions), template.sessions, strict=True))


def list_sessions(person: str, *, store: Store | None = None) -> list[EnrolledSession]:
    """List the sessions of a person's template.

    Args:
        person: Their name.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The sessions, oldest first.

    Raises:
        InputError: The person is unknown.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store:
        return [
            EnrolledSession(number=number, added=session.added, usable_seconds=usable_seconds(session))
            for number, session in _numbered(store.template(person)).items()
        ]


def _own_model(store: Store, template: Template) -> str | None:
    name = model_of(store, template.person)
    if name is None and template.from_cohort:
        raise InputError(
            f"'{template.person}' was enrolled under a model that is not stored; "
            "rebuild the template with `model` or `no_model=True` first."
        )
    return name


@contextmanager
def changing(person: str, store: Store | None) -> Iterator[tuple[Store, Template]]:
    """Open a template with other writers kept out, so that no session added meanwhile is lost."""
    with given_or_default(store) as store:
        store._row("person", person)  # first, since a transaction would make the file
        with store.transaction():
            yield store, store.template(person)


def remake(
    store: Store, template: Template, model: str | None, event: str, without: Session | None = None
) -> Template:
    """Rebuild a template that came from `changing`, and save it."""
    template = rebuilt(template, None if model is None else store.model(model), without=without)
    store.save_template(template, model=model, event=event)
    return template


def drop_session(person: str, number: int, *, store: Store | None = None) -> Template:
    """Erase one session, and make the person's template again from the rest.

    Args:
        person: Their name.
        number: As `list_sessions` gives it.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The new template. Boards keep the old one until the next `push`.

    Raises:
        InputError: The person or the session is unknown, or it is their only one.
        StoreError: The store cannot be used.
    """
    with changing(person, store) as (store, template):
        sessions = _numbered(template)
        if number not in sessions:
            raise InputError(
                f"'{template.person}' has no session {number}; choose from {', '.join(map(str, sessions))}."
            )
        if len(sessions) == 1:
            raise InputError(
                f"That is the only session of '{template.person}'; add another first, or erase the person "
                "with `mindlatch delete`."
            )
        return remake(store, template, _own_model(store, template), "drop session", sessions[number])


def rebuild(
    person: str, *, model: str | None = None, no_model: bool = False, store: Store | None = None
) -> Template:
    """Make a person's template again from its stored sessions, with no new recording.

    Args:
        person: Their name.
        model: The name of a stored model to move them to. By default they keep theirs.
        no_model: Move them to no model at all.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The new template. Boards keep the old one until the next `push`.

    Raises:
        InputError: The person or the model is unknown, or the model has other features or channels.
        StoreError: The store cannot be used.
    """
    if model is not None and no_model:
        raise InputError("`model` does not go with `no_model=True`; leave one of them out.")
    with changing(person, store) as (store, template):
        if model is None and not no_model:
            model = _own_model(store, template)
        return remake(store, template, model, "rebuild")


def rename_person(person: str, name: str, *, store: Store | None = None) -> None:
    """Rename a person. Their code, their log and their copies on boards go with them.

    Args:
        person: Their name now.
        name: The new one.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Raises:
        InputError: The person is unknown, or the new name is bad or taken.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store:
        store.rename_person(person, name)

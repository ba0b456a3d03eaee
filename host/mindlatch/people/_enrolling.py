"""Enrolling into the store."""

from collections.abc import Sequence

from mindlatch._names import checked_name
from mindlatch.recognition._plain_data import fingerprint
from mindlatch.recognition.enrolment import check_addable, enrol
from mindlatch.recognition.model import Model
from mindlatch.recognition.template import Template
from mindlatch.recordings import RecordingLike
from mindlatch.store import Store


def enrolment_basis(
    store: Store, person: str, *, model: str | None = None, replace: bool = False
) -> tuple[str | None, Model | None, Template | None]:
    """The model's name, the model and the template that the person's next enrolment builds on."""
    person = checked_name(person, of="person")
    known = {enrolment.person: enrolment for enrolment in store.enrolments()}.get(person)
    if model is None and known is not None:
        model = known.model
    fitted = None if model is None else store.model(model)
    previous = None if known is None or replace else store.template(person)
    if previous is not None:
        check_addable(previous, fitted)
    return model, fitted, previous


def enrol_in_store(
    store: Store,
    person: str,
    recordings: RecordingLike | Sequence[RecordingLike],
    *,
    model: str | None = None,
    replace: bool = False,
) -> Template:
    """`enrol` and save, adding to what `store` holds of the person unless `replace`. `model` is a name."""
    while True:
        name, fitted, previous = enrolment_basis(store, person, model=model, replace=replace)
        template = enrol(person, recordings, model=fitted, previous=previous)
        with store.transaction():
            # Another command may have enrolled the person meanwhile, and its session must not be lost.
            latest = enrolment_basis(store, person, model=model, replace=replace)
            if fingerprint(latest) == fingerprint((name, fitted, previous)):
                store.save_template(template, model=name)
                return template

"""Enrolling into the store."""

import dataclasses
from collections.abc import Sequence

from mindlatch._limits import ENROLMENT_SECONDS
from mindlatch._names import check_not_a_file, checked_name
from mindlatch.headsets import LiveSource, Observer, gather_enrolment
from mindlatch.recognition._likeness import Confirm, Likeness, likeness
from mindlatch.recognition._plain_data import fingerprint
from mindlatch.recognition.enrolment import as_recordings, check_addable, enrol, make_session
from mindlatch.recognition.model import Model
from mindlatch.recognition.template import Template
from mindlatch.recordings import RecordingLike, as_recording
from mindlatch.store._tables import now
from mindlatch.store.store import Store, given_or_default


def model_of(store: Store, person: str) -> str | None:
    """The name of the model that the person is enrolled under, if they are and there is one."""
    person = checked_name(person, of="person")
    return next((each.model for each in store.enrolments() if each.person == person), None)


def _basis(
    store: Store, person: str, model: str | None, replace: bool
) -> tuple[str | None, Model | None, Template | None]:
    """The model's name, the model and the template that the person's next enrolment builds on."""
    is_new = checked_name(person, of="person") not in store.people()
    if is_new:
        check_not_a_file(person, of="person")
    name = model_of(store, person) if model is None else model
    fitted = None if name is None else store.model(name)
    previous = None if is_new or replace else store.template(person)
    if previous is not None:
        check_addable(previous, fitted)
    return name, fitted, previous


def prepare_enrolment(
    person: str, *, model: str | None = None, replace: bool = False, store: Store | None = None
) -> tuple[str, ...] | None:
    """Find out before a sitting whether its recording could be enrolled. Nothing is changed.

    Args:
        person: Their name.
        model: The name of a stored model. By default the person's last one, or none.
        replace: Drop the person's earlier sessions.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The channels that the recording must hold, or None if any will do.

    Raises:
        InputError: The name is bad or looks like a file, or the model is unknown or does not fit the
            template.
        StoreError: The store cannot be written.
    """
    with given_or_default(store) as store:
        _, fitted, previous = _basis(store, person, model, replace)
        store.check_writable()
    basis = fitted or previous
    return basis.channels if basis else None


def enrol_in_store(
    store: Store,
    person: str,
    recordings: RecordingLike | Sequence[RecordingLike],
    *,
    model: str | None = None,
    replace: bool = False,
    confirm: Confirm | None = None,
) -> Template:
    """Add a session to what the store holds of a person, or enrol somebody new.

    Args:
        store: The store.
        person: Their name.
        recordings: One recording or a list of them, all of one session: each a `Recording`, a path or an MNE
            Raw.
        model: The name of a stored model. By default the person's last one, or none.
        replace: Drop the person's earlier sessions.
        confirm: Asked whether to add a session that is unlike the template. By default it is added, with a
            warning.

    Returns:
        The template that is now stored. It is unchanged if `confirm` said no.

    Raises:
        InputError: As for `prepare_enrolment`, or a recording cannot be read or has over 512 channels.
        SignalError: There is under 10 s of usable signal.
        StoreError: The store cannot be used.
    """
    while True:
        name, fitted, previous = basis = _basis(store, person, model, replace)
        template = enrol(person, recordings, model=fitted, previous=previous, confirm=confirm)
        if template is previous:
            return template
        *earlier, newest = template.sessions
        template = dataclasses.replace(
            template, sessions=(*earlier, dataclasses.replace(newest, added=now()))
        )
        with store.transaction():
            # Another command may have enrolled the person meanwhile, and its session must not be lost.
            if fingerprint(_basis(store, person, model, replace)) == fingerprint(basis):
                store.save_template(template, model=name)
                return dataclasses.replace(template, code=store.code(person))


def enrol_live(
    person: str,
    source: LiveSource,
    *,
    seconds: float = ENROLMENT_SECONDS,
    model: str | None = None,
    replace: bool = False,
    channels: Sequence[str] | None = None,
    observe: Observer | None = None,
    confirm: Confirm | None = None,
    store: Store | None = None,
) -> Template:
    """Record a session from a headset, and add it to the store.

    Args:
        person: Their name.
        source: An open headset.
        seconds: How much usable signal to record.
        model: The name of a stored model. By default the person's last one, or none.
        replace: Drop the person's earlier sessions.
        channels: The headset's channels to use. By default the template's, or all that are live.
        observe: Called with a `Gathering` about once a second. If it raises, nothing is stored.
        confirm: Asked whether to add a session that is unlike the template. By default it is added, with a
            warning.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The template that is now stored. It is unchanged if `confirm` said no.

    Raises:
        InputError: As for `prepare_enrolment`, or the headset lacks a channel.
        SignalError: There is under 10 s of usable signal.
        DeviceError: The headset failed.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store:
        needed = prepare_enrolment(person, model=model, replace=replace, store=store)
        recording = gather_enrolment(source, seconds=seconds, channels=channels or needed, observe=observe)
        recording = as_recording(recording, channels=channels)
        return enrol_in_store(store, person, recording, model=model, replace=replace, confirm=confirm)


def compare_session(
    person: str, recordings: RecordingLike | Sequence[RecordingLike], *, store: Store | None = None
) -> Likeness:
    """Say how like a person's template a session is, without adding it. This is no verification.

    Args:
        person: Their name.
        recordings: One recording or a list of them, all of one session: each a `Recording`, a path or an MNE
            Raw.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        What `confirm` would be told of it in an enrolment.

    Raises:
        InputError: The person is unknown, or a recording cannot be read.
        SignalError: There is under 10 s of usable signal.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store:
        template = store.template(person)
    return likeness(template, make_session(person, "", as_recordings(person, recordings), template.extractor))

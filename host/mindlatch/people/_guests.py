"""Guests: a few other people, on whom a lone owner's threshold is measured."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

from mindlatch._limits import GUEST_SECONDS, LEAST_GUESTS
from mindlatch._names import check_not_a_file, checked_name
from mindlatch._progress import Progress, quiet
from mindlatch.errors import InputError
from mindlatch.headsets import LiveSource, Observer, gather_enrolment
from mindlatch.methods.base import Session
from mindlatch.methods.default import DEFAULT
from mindlatch.people._enrolling import model_of
from mindlatch.people._sessions import changing, remake
from mindlatch.recognition._plain_data import fingerprint
from mindlatch.recognition.enrolment import as_recordings, make_session, repeats_signal, usable_seconds
from mindlatch.recognition.model import Source
from mindlatch.recognition.template import Template
from mindlatch.recognition.training import DEFAULT_FMR, default_extractor, fit_model
from mindlatch.recordings import RecordingLike, as_recording
from mindlatch.store import Guest
from mindlatch.store.store import Store, given_or_default

_log = logging.getLogger(__name__)


def _owner(store: Store, person: str) -> Template:
    template = store.template(person)
    if fingerprint(template.extractor) != fingerprint(default_extractor(template.extractor.montage)):
        raise InputError(
            f"Guests calibrate only the default recipe, and '{template.person}' is enrolled with "
            f"{template.recipe}; fit that with `mindlatch train`."
        )
    return template


def _stored_sessions(store: Store) -> Iterator[tuple[Session, Source]]:
    for guest in store.guests():
        session, source = store._guest_session(guest.name)
        yield replace(session, person=guest.name), source
    for template in map(store.template, store.people()):
        yield from ((replace(each, person=template.person), template.source) for each in template.sessions)


def _cohort(store: Store, owner: Template) -> list[Session]:
    """The sessions of everyone else who was recorded on the owner's channels and kind of headset."""
    features = fingerprint(owner.extractor)
    return [
        session
        for session, source in _stored_sessions(store)
        if session.person != owner.person
        and source.is_like(owner.source)
        and fingerprint(session.extractor) == features
    ]


def cohort_for(person: str, *, store: Store | None = None) -> list[str]:
    """List those in the store on whom a person's threshold can be measured.

    Args:
        person: The enrolled person whose threshold is to be measured.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The names of the guests and other people who share their channels and kind of headset.

    Raises:
        InputError: The person is unknown or is not enrolled with the default recipe.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store:
        return sorted({session.person for session in _cohort(store, _owner(store, person))})


def _guest_name(store: Store, name: str | None) -> str:
    taken = {*store.people(), *(guest.name for guest in store.guests())}
    if name is None:
        return next(name for number in count(1) if (name := f"guest-{number}") not in taken)
    name = checked_name(name, of="guest")
    check_not_a_file(name, of="guest")
    if name in taken:
        raise InputError(f"There is a '{name}' already; give the guest another name.")
    return name


def prepare_guest(person: str, *, name: str | None = None, store: Store | None = None) -> tuple[str, ...]:
    """Find out before a sitting whether a guest could be added. Nothing is changed.

    Args:
        person: The enrolled person whose threshold is to be measured.
        name: The guest's name, by default a numbered one.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The channels that the recording must hold.

    Raises:
        InputError: The person is unknown or is not enrolled with the default recipe, or the name is bad or
            taken.
        StoreError: The store cannot be written.
    """
    with given_or_default(store) as store:
        channels = _owner(store, person).channels
        _guest_name(store, name)
        store.check_writable()
    return channels


def add_guest(
    person: str,
    recordings: RecordingLike | Sequence[RecordingLike],
    *,
    name: str | None = None,
    store: Store | None = None,
) -> Guest:
    """Store the features of one guest's session. `Store.guests` lists them; `Store.delete_guest` erases one.

    Args:
        person: The enrolled person whose threshold is to be measured.
        recordings: One recording or a list of them, all of one session: each a `Recording`, a path or an MNE
            Raw.
        name: The guest's name, by default a numbered one.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The guest.

    Raises:
        InputError: As for `prepare_guest`, or a recording cannot be read, is from another kind of headset, or
            is stored already.
        SignalError: There is under 10 s of usable signal.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store:
        owner = _owner(store, person)
        given = as_recordings(_guest_name(store, name), recordings)
        for recording in given:
            if not Source.of(recording).is_like(owner.source):
                raise InputError(
                    f"{recording.source} is from {Source.of(recording)}, and '{owner.person}' is enrolled on "
                    f"{owner.source}; record guests on the same kind."
                )
        session = make_session("", "guest", given, owner.extractor)
        with store.transaction():
            for other, _ in _stored_sessions(store):
                if repeats_signal([other, session]):
                    raise InputError(
                        f"{given[0].source} repeats a recording of '{other.person}'; "
                        "each guest must be another person."
                    )
            session = replace(session, person=_guest_name(store, name))
            store.log("add guest")
            return store._save_guest(session, Source.of(given[-1]), usable_seconds(session))


def record_guest(
    person: str,
    source: LiveSource,
    *,
    name: str | None = None,
    seconds: float = GUEST_SECONDS,
    channels: Sequence[str] | None = None,
    observe: Observer | None = None,
    store: Store | None = None,
) -> Guest:
    """Record a guest from a headset, and store their features.

    Args:
        person: The enrolled person whose threshold is to be measured.
        source: An open headset.
        name: The guest's name, by default a numbered one.
        seconds: How much usable signal to record.
        channels: The headset's channels to use, by default the person's.
        observe: Called with a `Gathering` about once a second. If it raises, nothing is stored.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The guest.

    Raises:
        InputError: As for `add_guest`.
        SignalError: There is under 10 s of usable signal.
        DeviceError: The headset failed.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store:
        needed = prepare_guest(person, name=name, store=store)
        recording = gather_enrolment(source, seconds=seconds, channels=channels or needed, observe=observe)
        return add_guest(person, as_recording(recording, channels=channels), name=name, store=store)


def calibrate_with_guests(
    person: str, *, fmr: float = DEFAULT_FMR, progress: Progress = quiet, store: Store | None = None
) -> Template:
    """Fit a model on everyone in `cohort_for` a person, and move that person to it.

    Args:
        person: The enrolled person whose threshold is to be measured.
        fmr: The share of strangers' tries to aim at.
        progress: Called with the step, how much of it is done, and its total.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The new template. Boards keep the old one until the next `push`.

    Raises:
        InputError: The person is unknown or is not enrolled with the default recipe, or there are under five
            others.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store:
        owner = _owner(store, person)
        cohort = _cohort(store, owner)
        people = len({session.person for session in cohort})
        if people < LEAST_GUESTS:
            raise InputError(
                f"It takes {LEAST_GUESTS} other people on the same headset and channels, and the store has "
                f"{people}; record {LEAST_GUESTS - people} more as guests."
            )
        model = fit_model(DEFAULT, cohort, owner.source, fmr=fmr, progress=progress)
        model = replace(model, from_guests=True)
        with changing(person, store) as (store, template):
            earlier = model_of(store, person)
            name = next(name for number in count(1) if (name := f"guests-{number}") not in store.models())
            store.save_model(name, model)
            template = remake(store, template, name, "calibrate")
            if earlier is not None:
                _retire(store, earlier, people)
            return template


def _retire(store: Store, name: str, people: int) -> None:
    """Erase the model that a person has left, if guests made it and nobody else needs it."""
    model = store.model(name)
    if model.from_guests and all(each.model != name for each in store.enrolments()):
        store.delete_model(name)
    elif model.calibration.people > people:
        _log.warning(
            f"The earlier model '{name}' rests on more people, {model.calibration.people}; "
            f"`mindlatch rebuild` with `model={name!r}` goes back to it."
        )

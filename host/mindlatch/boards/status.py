"""What a board holds, and how it and its headset are doing."""

from dataclasses import dataclass, field

from mindlatch.boards._codes import lacks_code
from mindlatch.boards.refusals import HEADSET_FAULTS, BoardRefusal
from mindlatch.boards.session import Session, claim_of, code_key_of, open_session, person_tag
from mindlatch.store import Store
from mindlatch.store.store import given_or_default
from mindlatch_protocol import frames, messages
from mindlatch_protocol.headsets import decoder
from mindlatch_protocol.headsets.catalog import HEADSETS

_CONTACTS = {decoder.GOOD_CONTACT: "good", decoder.POOR_CONTACT: "poor", decoder.NO_CONTACT: "no contact"}
_TROUBLES = {messages.WRONG_HEADSET: "for another headset", messages.NO_MEMORY: "too large"}
_SHARED = b""
_UNREADABLE_HASH = bytes(32)

_Entry = tuple[bytes, bytes, int, int]  # the fields of `ENTRY`


@dataclass(frozen=True, kw_only=True)
class HeldTemplate:
    """One person's place on a board.

    Attributes:
        person: None for someone this computer does not know.
        state: current, outdated, unknown, missing, damaged, "too large" or "for another headset".
        size_bytes: The size of the tables.
    """

    person: str | None
    state: str
    size_bytes: int


@dataclass(frozen=True, kw_only=True)
class DeviceStatus:
    """What a paired board says of itself.

    Attributes:
        device: Its name.
        port: Where it answered.
        board: The name of its profile.
        headset: The kind of headset that it reads.
        version: The release of its runtime.
        protocol_version: The version of its frames.
        about: All that it says of its software.
        templates: Those that it holds, and those that it should.
        failures: The highest of its counts of failed tries, or None if they are damaged.
        wait_seconds: The longest of its lockouts.
        free_memory_bytes: Its free heap.
        free_flash_bytes: The room in its filesystem.
        contact: good, poor, "no contact", "not reported", or what is wrong with the headset's stream.
        rate_hz: The samples a second that arrive, if any do.
        shared_failures: The count of `identify` and the button.
        shared_wait_seconds: How much longer those are locked out.
        person_failures: Each person's count.
        person_wait_seconds: How much longer each is locked out.
        with_code: The people whose present blink code it asks for.
        unknown_templates: How many templates `prune` would erase.
    """

    device: str
    port: str
    board: str
    headset: str
    version: str
    protocol_version: str
    about: dict[str, object]
    templates: tuple[HeldTemplate, ...]
    failures: int | None
    wait_seconds: int
    free_memory_bytes: int
    free_flash_bytes: int
    contact: str
    rate_hz: int | None
    shared_failures: int = 0
    shared_wait_seconds: int = 0
    person_failures: dict[str, int] = field(default_factory=dict)
    person_wait_seconds: dict[str, int] = field(default_factory=dict)
    with_code: tuple[str, ...] = ()
    unknown_templates: int = 0


def device_status(device: str, *, port: str | None = None, store: Store | None = None) -> DeviceStatus:
    """Ask a board about itself, check each template in its flash, and listen to its headset for a moment.

    Args:
        device: The name of a paired board.
        port: Overrides the port that is remembered for it.
        store: By default the one in `MINDLATCH_HOME`.

    Returns:
        Its status. A failed headset is reported there, and is no error.

    Raises:
        InputError: The board is unknown.
        DeviceError: The board or the link failed, or the board is busy.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store, open_session(store, store.device(device), port) as session:
        entries, (damaged, failures, wait_seconds, free_memory_bytes, free_flash_bytes) = _ask_status(session)
        held = _templates(store, session, entries)
        if session.is_older:  # it has one count for everything
            counts = dict.fromkeys([_SHARED, *held], (failures, wait_seconds))
        else:
            counts = _ask_counts(session)
        contact, rate_hz = _listen(session)
        unknown = _unknown_tags(store, session, entries)
        claims = [entry[:2] for entry in entries]
        with_code = [
            pushed.person
            for pushed in store.pushes(session.device.name)
            if code_key_of(pushed) and not lacks_code(store, pushed) and claim_of(pushed) in claims
        ]
    by_person = {each.person: counts.get(tag, (0, 0)) for tag, each in held.items() if each.person}
    shared_failures, shared_wait_seconds = counts.get(_SHARED, (0, 0))
    return DeviceStatus(
        device=session.device.name,
        port=session.connection.port,
        board=session.device.board,
        headset=session.device.headset,
        version=str(session.about.get("version", "unknown")),
        protocol_version=chr(frames.VERSION),
        about=session.about,
        templates=tuple(sorted(held.values(), key=lambda each: (each.person is None, each.person or ""))),
        failures=None if damaged else failures,
        wait_seconds=wait_seconds,
        free_memory_bytes=free_memory_bytes,
        free_flash_bytes=free_flash_bytes,
        contact=contact,
        rate_hz=rate_hz,
        shared_failures=shared_failures,
        shared_wait_seconds=shared_wait_seconds,
        person_failures={person: count[0] for person, count in by_person.items()},
        person_wait_seconds={person: count[1] for person, count in by_person.items()},
        with_code=tuple(with_code),
        unknown_templates=len(unknown),
    )


def prune(device: str, *, port: str | None = None, store: Store | None = None) -> list[HeldTemplate]:
    """Erase from a board each template that the store does not know, as after restoring an older backup.

    Args:
        device: The name of a paired board.
        port: Overrides the port that is remembered for it.
        store: By default the one in `MINDLATCH_HOME`.

    Returns:
        What was erased. Where one names a person, the store knows only another of their templates, and
        they must be pushed again.

    Raises:
        InputError: The board is unknown.
        DeviceError: The board or the link failed, or the board is busy.
        StoreError: The store cannot be used.
    """
    erased = []
    with given_or_default(store) as store, open_session(store, store.device(device), port) as session:
        entries, _ = _ask_status(session)
        held = _templates(store, session, entries)
        for tag in _unknown_tags(store, session, entries):
            session.connection.ask(messages.ERASE, tag)
            store.log("prune", person=held[tag].person, device=session.device.name)
            erased.append(held[tag])
    return erased


def _unknown_tags(store: Store, session: Session, entries: list[_Entry]) -> list[bytes]:
    known = dict(map(claim_of, store.pushes(session.device.name)))
    return [
        tag for tag, held, *_ in entries if tag not in known or held not in (known[tag], _UNREADABLE_HASH)
    ]


def _ask_counts(session: Session) -> dict[bytes, tuple[int, int]]:
    """By tag, the failures and the seconds to wait."""
    session.connection.send(messages.COUNTS)
    replies = session.connection.replies(messages.DONE)
    return {fields[2]: fields[:2] for kind, fields in replies if kind == messages.COUNT}


def _ask_status(session: Session) -> tuple[list[_Entry], tuple[int, ...]]:
    session.connection.send(messages.STATUS)
    *entries, (_, summary) = session.connection.replies(messages.BOARD_STATE)
    session.connection.receive()
    return [fields for kind, fields in entries if kind == messages.ENTRY], summary


def _templates(store: Store, session: Session, entries: list[_Entry]) -> dict[bytes, HeldTemplate]:
    """By tag, what the board holds and what it should."""
    pushes = {claim_of(pushed)[0]: pushed for pushed in store.pushes(session.device.name)}
    people = {person_tag(session.device, person): person for person in store.people()}
    people |= {tag: pushed.person for tag, pushed in pushes.items()}
    held = {tag: HeldTemplate(person=people[tag], state="missing", size_bytes=0) for tag in pushes}
    for tag, tables_hash, size, trouble in entries:
        pushed = pushes.get(tag)
        if trouble:
            state = _TROUBLES.get(trouble, "damaged")
        elif pushed is None:
            state = "unknown"
        else:
            state = "current" if pushed.current and claim_of(pushed)[1] == tables_hash else "outdated"
        held[tag] = HeldTemplate(person=people.get(tag), state=state, size_bytes=size)
    return held


def _listen(session: Session) -> tuple[str, int | None]:
    headset = HEADSETS.get(session.device.headset)
    due_hz = round(headset.rate_hz) if headset else 0
    try:
        event, rate_hz = session.connection.ask(messages.CHECK, due_hz, answer=messages.HEADSET)
    except BoardRefusal as refusal:
        if refusal.why not in HEADSET_FAULTS:
            raise
        return HEADSET_FAULTS[refusal.why], refusal.detail or None
    return _CONTACTS.get(event, "not reported"), rate_hz

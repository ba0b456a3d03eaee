"""What a board holds, and how it and its headset are doing."""

from dataclasses import dataclass

from mindlatch.boards.refusals import HEADSET_FAULTS, BoardRefusal
from mindlatch.boards.session import Session, claim_of, open_session, person_tag
from mindlatch.store import Store
from mindlatch.store.store import given_or_default
from mindlatch_protocol import frames, messages
from mindlatch_protocol.headsets import decoder
from mindlatch_protocol.headsets.catalog import HEADSETS

_CONTACTS = {decoder.GOOD_CONTACT: "good", decoder.POOR_CONTACT: "poor", decoder.NO_CONTACT: "no contact"}
_TROUBLES = {messages.WRONG_HEADSET: "for another headset", messages.NO_MEMORY: "too large"}


@dataclass(frozen=True, kw_only=True)
class HeldTemplate:
    """`person` is None for someone this computer does not know.

    `state` is current, outdated, unknown, missing, damaged, "too large" or "for another headset".
    """

    person: str | None
    state: str
    size_bytes: int


@dataclass(frozen=True, kw_only=True)
class DeviceStatus:
    """`contact` is good, poor, "no contact", "not reported", or what is wrong with the headset's stream.

    `failures` is None where the count is damaged. `about` is all that the board says of its software.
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


def device_status(device: str, *, port: str | None = None, store: Store | None = None) -> DeviceStatus:
    """Ask a board about itself, check each template in its flash, and listen to its headset for a moment."""
    with given_or_default(store) as store, open_session(store, store.device(device), port) as session:
        session.connection.send(messages.STATUS)
        *entries, (_, summary) = session.connection.replies(messages.BOARD_STATE)
        session.connection.receive()
        templates = _templates(store, session, [fields for kind, fields in entries if kind == messages.ENTRY])
        contact, rate_hz = _listen(session)
    count_damaged, failures, wait_seconds, free_memory_bytes, free_flash_bytes = summary
    return DeviceStatus(
        device=session.device.name,
        port=session.connection.port,
        board=session.device.board,
        headset=session.device.headset,
        version=str(session.about.get("version", "unknown")),
        protocol_version=chr(frames.VERSION),
        about=session.about,
        templates=templates,
        failures=None if count_damaged else failures,
        wait_seconds=wait_seconds,
        free_memory_bytes=free_memory_bytes,
        free_flash_bytes=free_flash_bytes,
        contact=contact,
        rate_hz=rate_hz,
    )


def _templates(
    store: Store, session: Session, entries: list[tuple[bytes, bytes, int, int]]
) -> tuple[HeldTemplate, ...]:
    people = {person_tag(session.device, person): person for person in store.people()}
    pushes = {claim_of(pushed)[0]: pushed for pushed in store.pushes(session.device.name)}
    templates = []
    for tag, tables_hash, size, trouble in entries:
        pushed = pushes.pop(tag, None)
        if trouble:
            state = _TROUBLES.get(trouble, "damaged")
        elif pushed is None:
            state = "unknown"
        else:
            state = "current" if pushed.current and claim_of(pushed)[1] == tables_hash else "outdated"
        templates.append(HeldTemplate(person=people.get(tag), state=state, size_bytes=size))
    templates += [
        HeldTemplate(person=pushed.person, state="missing", size_bytes=0) for pushed in pushes.values()
    ]
    return tuple(sorted(templates, key=lambda held: (held.person is None, held.person)))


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

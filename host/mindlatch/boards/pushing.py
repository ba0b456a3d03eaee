"""Putting templates on a board, and taking those of deleted people off."""

import hashlib
import itertools
import logging
import secrets
from collections.abc import Mapping
from dataclasses import replace

from mindlatch._progress import Progress, quiet
from mindlatch.boards._answers import SCORE_ONE, STORED_THRESHOLD_SECONDS
from mindlatch.boards._codes import check_runtime
from mindlatch.boards.connection import Connection
from mindlatch.boards.refusals import BoardRefusal
from mindlatch.boards.session import Session, claim_of, code_key_of, open_session, person_tag
from mindlatch.errors import DeviceError, InputError
from mindlatch.store import Device, Push, Store
from mindlatch.store.store import given_or_default
from mindlatch_protocol import messages
from mindlatch_protocol.headsets.catalog import HEADSETS

_CHUNK_BYTES = 187  # its frame then fits the smallest input buffer, an ESP32's 260 bytes
_ADVISED_DIGITS = 5  # where a board holds several codes

_log = logging.getLogger(__name__)


def push(
    person: str,
    *,
    device: str,
    port: str | None = None,
    progress: Progress = quiet,
    store: Store | None = None,
) -> Push:
    """Put a person's template and blink code on a board, in place of their last.

    Args:
        person: The name of an enrolled person.
        device: The name of a paired board.
        port: Overrides the port that is remembered for it.
        progress: Called with a step's name, the bytes sent and the bytes in all.
        store: By default the one in `MINDLATCH_HOME`.

    Returns:
        The store's record of what the board now holds.

    Raises:
        InputError: A name is unknown, the template does not suit or fit the board, or the board's runtime
            cannot ask for the code. The board keeps what it had.
        DeviceError: The board or the link failed. It holds the old template or the new one.
        StoreError: The store cannot be used.
    """
    from mindlatch.recognition._coded import eeg_template
    from mindlatch.recognition.exporting import export_tables
    from mindlatch_edge.signal import Tables

    with given_or_default(store) as store:
        record, template = store.device(device), store.template(person)
        with open_session(store, record, port) as session:
            record = session.device
            stated = str(session.about.get("heap_bytes"))  # the profile may be the user's own
            data = export_tables(
                eeg_template(template),
                headset=record.headset,
                board=record.board,
                heap_bytes=int(stated) if stated.isdecimal() else None,
            )
            code = code_key = b""
            if template.code:
                check_runtime(session, template.person)
                headset = HEADSETS[record.headset]
                code = template.code.record(headset.channels, headset.microvolts_per_count)
                code_key = bytes.fromhex(template.code.key)
            tag = _tag_for(store, record, template.person)
            tables = Tables(bytearray(data))
            pushed = Push(
                device=record.name,
                person=template.person,
                digest=tag + hashlib.sha256(data + code).digest() + code_key,
                threshold=tables.threshold(STORED_THRESHOLD_SECONDS) / SCORE_ONE,
                calibrated=bool(tables.calibrated),
            )
            _upload(session, pushed, data, code, progress)
            if not store.pushes(record.name, template.person):
                # From here on the board may hold it, and `delete` must know that even if we are killed.
                store.save_push(replace(pushed, current=False))
            session.connection.ask(messages.COMMIT)
        with store.transaction():
            store.save_push(pushed)
            store.log("push", person=pushed.person, device=pushed.device)
        _warn_of_weak_ways_in(store, pushed)
        return pushed


def _tag_for(store: Store, device: Device, person: str) -> bytes:
    """A renamed person keeps their tag, so a newcomer who takes their old name needs another."""
    tags = {pushed.person: claim_of(pushed)[0] for pushed in store.pushes(device.name)}
    spares = (person_tag(device, person + "\0" * count) for count in itertools.count())
    return tags.get(person) or next(tag for tag in spares if tag not in tags.values())


def _warn_of_weak_ways_in(store: Store, pushed: Push) -> None:
    codes = {each.person: store.code(each.person) for each in store.pushes(pushed.device)}
    for person, code in codes.items():
        if not code and (person == pushed.person or code_key_of(pushed)):
            _log.warning(
                f"'{person}' has no blink code, and so opens the board '{pushed.device}' on EEG alone; "
                "`mindlatch code set` adds one."
            )
    lengths = [code.length for code in codes.values() if code]
    if code_key_of(pushed) and len(lengths) > 1 and min(lengths) < _ADVISED_DIGITS:
        _log.warning(
            f"One entry at the board '{pushed.device}' is tried against {len(lengths)} codes, so a guess "
            f"succeeds more often; give each at least {_ADVISED_DIGITS} digits."
        )


def send_chunks(connection: Connection, data: bytes, step: str, progress: Progress) -> None:
    for offset in range(0, len(data), _CHUNK_BYTES):
        progress(step, offset, len(data))
        connection.ask(messages.CHUNK, offset, data[offset : offset + _CHUNK_BYTES])


def _upload(session: Session, pushed: Push, data: bytes, code: bytes, progress: Progress) -> None:
    kind, *tail = (messages.PUSH,) if session.is_older else (messages.PUSH_WITH_CODE, code)
    try:
        session.connection.ask(kind, *claim_of(pushed), len(data), secrets.token_bytes(16), *tail)
        send_chunks(session.connection, data, "Sending the template", progress)
    except BoardRefusal as refusal:
        if refusal.why not in (messages.NO_MEMORY, messages.NO_FLASH):
            raise
        short_of, fix = ("memory", "Use a smaller recipe or fewer channels")
        if refusal.why == messages.NO_FLASH:
            short_of, fix = ("flash", "Delete a person first")
        raise InputError(
            f"The template of '{pushed.person}' does not fit the board '{pushed.device}': its tables take "
            f"{len(data)} bytes, and {refusal.detail} bytes of {short_of} are free. {fix}."
        ) from None


def update_boards(
    person: str,
    *,
    ports: Mapping[str, str] | None = None,
    progress: Progress = quiet,
    store: Store | None = None,
) -> list[str]:
    """Push a person again to every board that holds them, as after a change of their blink code.

    Args:
        person: The name of an enrolled person.
        ports: By a board's name, a port that overrides the one remembered.
        progress: As for `push`.
        store: By default the one in `MINDLATCH_HOME`.

    Returns:
        The boards that still open as before. A warning has given the cause for each.

    Raises:
        StoreError: The store cannot be used.
    """
    unchanged = []
    with given_or_default(store) as store:
        for device in [pushed.device for pushed in store.pushes(person=person)]:
            try:
                push(person, device=device, port=(ports or {}).get(device), progress=progress, store=store)
            except (DeviceError, InputError) as error:
                _log.warning(
                    f"The board '{device}' still opens for '{person}' as before, until `mindlatch push` "
                    f"succeeds. {error}"
                )
                unchanged.append(device)
    return unchanged


def erase_pending(*, port: str | None = None, store: Store | None = None) -> list[str]:
    """Erase deleted people from every board in reach.

    Args:
        port: Overrides the port that is remembered for each board.
        store: By default the one in `MINDLATCH_HOME`.

    Returns:
        The boards that could not be reached. Each erases them at its next connection.

    Raises:
        StoreError: The store cannot be used.
    """
    unreached = []
    with given_or_default(store) as store:
        for device in store.devices():
            if store.pending_erasures(device.name):
                try:
                    with open_session(store, device, port):
                        pass  # opening it does the erasing
                except DeviceError:
                    unreached.append(device.name)
    return unreached

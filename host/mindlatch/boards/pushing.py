"""Putting templates on a board, and taking those of deleted people off."""

import hashlib
import secrets
from dataclasses import replace

from mindlatch._progress import Progress, quiet
from mindlatch.boards.connection import Connection
from mindlatch.boards.refusals import BoardRefusal
from mindlatch.boards.session import claim_of, open_session, person_tag
from mindlatch.errors import DeviceError, InputError
from mindlatch.store import Push, Store
from mindlatch.store.store import given_or_default
from mindlatch_protocol import messages

SCORE_ONE = 1 << 16
STORED_THRESHOLD_SECONDS = 10

_CHUNK_BYTES = 187  # its frame then fits the smallest input buffer, an ESP32's 260 bytes


def push(
    person: str,
    *,
    device: str,
    port: str | None = None,
    progress: Progress = quiet,
    store: Store | None = None,
) -> Push:
    """Put `person`'s template on a board, in place of their last. If it does not fit, nothing is written."""
    from mindlatch.recognition.exporting import export_tables
    from mindlatch_edge.signal import Tables

    with given_or_default(store) as store:
        record, template = store.device(device), store.template(person)
        with open_session(store, record, port) as session:
            record = session.device
            data = export_tables(template, headset=record.headset, board=record.board)
            tables = Tables(bytearray(data))
            pushed = Push(
                device=record.name,
                person=template.person,
                digest=person_tag(record, template.person) + hashlib.sha256(data).digest(),
                threshold=tables.threshold(STORED_THRESHOLD_SECONDS) / SCORE_ONE,
                calibrated=bool(tables.calibrated),
            )
            _upload(session.connection, pushed, data, progress)
            if not store.pushes(record.name, template.person):
                # From here on the board may hold it, and `delete` must know that even if we are killed.
                store.save_push(replace(pushed, current=False))
            session.connection.ask(messages.COMMIT)
        with store.transaction():
            store.save_push(pushed)
            store.log("push", person=pushed.person, device=pushed.device)
        return pushed


def send_chunks(connection: Connection, data: bytes, step: str, progress: Progress) -> None:
    for offset in range(0, len(data), _CHUNK_BYTES):
        progress(step, offset, len(data))
        connection.ask(messages.CHUNK, offset, data[offset : offset + _CHUNK_BYTES])


def _upload(connection: Connection, pushed: Push, data: bytes, progress: Progress) -> None:
    try:
        connection.ask(messages.PUSH, *claim_of(pushed), len(data), secrets.token_bytes(16))
        send_chunks(connection, data, "Sending the template", progress)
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


def erase_pending(*, port: str | None = None, store: Store | None = None) -> list[str]:
    """Erase deleted people from every board in reach. Return the boards that must wait for a connection."""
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

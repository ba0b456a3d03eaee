"""Reaching a paired board by its name."""

import hmac
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from mindlatch.boards.connection import Connection, HelloReply, open_connection
from mindlatch.errors import AuthenticationError, DeviceError
from mindlatch.store import Device, Push, Store
from mindlatch_protocol import channel, messages

TAG_BYTES = 16
_CLAIM_BYTES = TAG_BYTES + 32

LOST_KEY_ADVICE = "To start afresh, boot it with the erase jumper fitted, which also erases its templates."


def person_tag(device: Device, person: str) -> bytes:
    """What a board first knows a person by. Their name never reaches it."""
    return hmac.digest(device.key, b"mindlatch 1 person" + person.encode(), "sha256")[:TAG_BYTES]


def claim_of(push: Push) -> tuple[bytes, bytes]:
    """The person's tag and the tables' hash, with which the store's digest starts.

    Erasing goes by the tag, so it also finds tables whose push was cut off before the store heard of them.
    """
    return push.digest[:TAG_BYTES], push.digest[TAG_BYTES:_CLAIM_BYTES]


def code_key_of(push: Push) -> bytes:
    """The rest of the digest: the key of the blink code that went with the tables, or nothing."""
    return push.digest[_CLAIM_BYTES:]


@dataclass(frozen=True)
class Session:
    """An authenticated connection. `about` is what the board says of itself."""

    connection: Connection
    device: Device
    about: dict[str, object]

    @property
    def is_older(self) -> bool:
        """Whether the runtime is of the first revision, which has no codes, listening or separate counts."""
        return "revision" not in self.about


def key_damaged(connection: Connection) -> DeviceError:
    return DeviceError(
        f"The key on the board {connection.device} is damaged (corrupt file). {LOST_KEY_ADVICE}"
    )


def authenticate(store: Store, connection: Connection, hello_reply: HelloReply, device: Device) -> Session:
    """Prove the key both ways, bring the store's record up to date, and erase who was deleted meanwhile."""
    connection.device = f"'{device.name}'"
    if hello_reply.pairing_state == channel.UNPAIRED:
        raise DeviceError(
            f"The board on {connection.port} is not paired: it was erased, or it is not '{device.name}'. "
            "Check `port`, or run `mindlatch pair` again."
        )
    if hello_reply.pairing_state == channel.KEY_DAMAGED:
        raise key_damaged(connection)
    if not connection.try_key(hello_reply, device.key):
        raise AuthenticationError(
            f"The board on {connection.port} failed authentication: it does not hold the key of "
            f"'{device.name}'. Check `port`."
        )
    try:
        about = dict(json.loads(connection.ask(messages.DESCRIBE, answer=messages.ABOUT)[0]))
        described = replace(device, board=str(about["board"]), headset=str(about["headset"]))
    except (ValueError, TypeError, KeyError):
        raise connection.unexpected() from None
    if described != device:
        store.save_device(described)
    for digest in store.pending_erasures(device.name):
        connection.ask(messages.ERASE, digest[:TAG_BYTES])
        store.erasure_done(device.name, digest)
    return Session(connection, described, about)


@contextmanager
def open_session(store: Store, device: Device, port: str | None) -> Iterator[Session]:
    with open_connection(port or device.port) as connection:
        yield authenticate(store, connection, connection.handshake(), device)

"""Giving a board its key, taking it back, and the other things that only the key's holder may do."""

import secrets
from dataclasses import dataclass, replace

from mindlatch._names import checked_name
from mindlatch.boards.connection import Connection, HelloReply, NoAnswer, open_connection
from mindlatch.boards.session import LOST_KEY_ADVICE, authenticate, key_damaged, open_session
from mindlatch.errors import AuthenticationError, DeviceError, InputError
from mindlatch.links import is_ble_address
from mindlatch.store import Device, Store
from mindlatch.store.store import given_or_default
from mindlatch_protocol import channel, frames, messages


@dataclass(frozen=True, kw_only=True)
class Greeting:
    """What a board tells anyone in its reply to a hello.

    Attributes:
        paired: Whether it has a key.
        damaged: Whether that key cannot be read.
        board_id: The chip's serial number.
        device: Its name, if this computer holds its key.
    """

    paired: bool
    damaged: bool
    board_id: bytes
    device: str | None


def _owner(store: Store, connection: Connection, hello_reply: HelloReply) -> Device | None:
    return next((device for device in store.devices() if connection.try_key(hello_reply, device.key)), None)


def _known_owner(store: Store, connection: Connection, hello_reply: HelloReply) -> Device:
    if hello_reply.pairing_state == channel.KEY_DAMAGED:
        raise key_damaged(connection)
    if owner := _owner(store, connection, hello_reply):
        return owner
    raise AuthenticationError(
        f"The board on {connection.port} is already paired, under a key that this computer does not hold. "
        + LOST_KEY_ADVICE
    )


def _is_unfinished(device: Device) -> bool:
    """The key is stored before it is sent, and the kind of board only once the board has proved it."""
    return not device.board


def _is_same_board(device: Device, hello_reply: HelloReply, port: str) -> bool:
    """A chip with no serial number, as on an emulator, can be told only by its port."""
    told_apart = any(hello_reply.board_id) or port == device.port or _is_unfinished(device)
    return hello_reply.board_id == device.board_id and told_apart


def _store_new_key(store: Store, name: str, hello_reply: HelloReply, port: str) -> Device:
    with store.transaction():
        for known in store.devices():
            if known.name == name:
                if not _is_same_board(known, hello_reply, port):
                    raise InputError(
                        f"'{name}' is the name of another board. Choose a new name, or free that one with "
                        "`mindlatch unpair`, adding `forget=True` if the board is gone or was erased."
                    )
                store.delete_device(name)  # that board was erased, and with it what was pushed
        device = Device(name, port, secrets.token_bytes(channel.KEY_BYTES), hello_reply.board_id, "", "")
        store.save_device(device)
    return device


def pair(device: str, *, port: str, store: Store | None = None) -> Device:
    """Give an unpaired board a new key and a name. If this is interrupted, calling it again finishes it.

    Args:
        device: The name to give it.
        port: Its USB serial port.
        store: By default the one in `MINDLATCH_HOME`.

    Returns:
        The store's record of the board.

    Raises:
        InputError: The name is not allowed or is taken, the port is not USB, or the board is already paired.
        DeviceError: The board or the link failed, or the board holds another computer's key.
        StoreError: The store cannot be used.
    """
    name = checked_name(device, of="device")
    if is_ble_address(port):
        raise InputError("A board pairs over USB only; plug it in and give its serial port with `port`.")
    with given_or_default(store) as store, open_connection(port) as connection:
        hello_reply = connection.handshake()
        if hello_reply.pairing_state == channel.UNPAIRED:
            record = _store_new_key(store, name, hello_reply, port)
            connection.ask_unpaired(frames.PAIR, record.key)
            hello_reply = connection.handshake()
        else:
            record = _known_owner(store, connection, hello_reply)
            if record.name != name or not _is_unfinished(record):
                raise InputError(
                    f"The board on {port} is already paired, as '{record.name}'. "
                    "To pair it afresh, run `mindlatch unpair` first."
                )
        paired = authenticate(store, connection, hello_reply, replace(record, port=port)).device
        store.log("pair", device=name)
        return paired


def unpair(device: str, *, port: str | None = None, forget: bool = False, store: Store | None = None) -> None:
    """Erase the board's key and templates, and forget it.

    Args:
        device: The name of a paired board.
        port: Overrides the port that is remembered for it.
        forget: Drop only this computer's key. The board is not asked, and keeps what it holds.
        store: By default the one in `MINDLATCH_HOME`.

    Raises:
        InputError: The board is unknown.
        DeviceError: The board or the link failed. The key is kept.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store:
        record = store.device(device)
        if not forget:
            _erase_board(store, record, port or record.port)
        with store.transaction():
            store.delete_device(record.name)
            store.log("forget" if forget else "unpair", device=record.name)


def _erase_board(store: Store, device: Device, port: str) -> None:
    try:
        with open_connection(port) as connection:
            hello_reply = connection.handshake()
            # Anyone within radio range could claim to be the erased board, and so make us drop its key.
            erased = hello_reply.pairing_state == channel.UNPAIRED and not is_ble_address(port)
            if not (erased and hello_reply.board_id == device.board_id):
                authenticate(store, connection, hello_reply, device).connection.ask(messages.UNPAIR)
    except DeviceError as error:
        error.args = (f"{error} To drop only this computer's key, add `forget=True`.",)
        raise


def unlock(device: str, *, port: str | None = None, store: Store | None = None) -> None:
    """End a board's lockouts, and clear all its counts of failed tries.

    Args:
        device: The name of a paired board.
        port: Overrides the port that is remembered for it.
        store: By default the one in `MINDLATCH_HOME`.

    Raises:
        InputError: The board is unknown.
        DeviceError: The board or the link failed, or the board is busy.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store, open_session(store, store.device(device), port) as session:
        session.connection.ask(messages.UNLOCK)
        store.log("unlock", device=session.device.name)


def greet(port: str, *, timeout_s: float | None = None, store: Store | None = None) -> Greeting:
    """Make a handshake with whatever board is on a port.

    Args:
        port: A serial port or a Bluetooth address.
        timeout_s: How long to wait; by default 10 s, or `MINDLATCH_BOARD_TIMEOUT`.
        store: By default the one in `MINDLATCH_HOME`.

    Returns:
        Its pairing state, and its name if it is ours.

    Raises:
        DeviceError: No board answers there.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store, open_connection(port, timeout_s) as connection:
        hello_reply = connection.handshake()
        owner = _owner(store, connection, hello_reply)
    return Greeting(
        paired=hello_reply.pairing_state != channel.UNPAIRED,
        damaged=hello_reply.pairing_state == channel.KEY_DAMAGED,
        board_id=hello_reply.board_id,
        device=owner.name if owner else None,
    )


def open_repl(port: str, *, timeout_s: float | None = None, store: Store | None = None) -> bool:
    """Have a board open its REPL until its next reset.

    Args:
        port: Its USB serial port.
        timeout_s: How long to wait; by default 10 s, or `MINDLATCH_BOARD_TIMEOUT`.
        store: By default the one in `MINDLATCH_HOME`.

    Returns:
        False if Mindlatch does not run there.

    Raises:
        DeviceError: The port cannot be opened, the board refuses, or it holds another computer's key.
        StoreError: The store cannot be used.
    """
    with open_connection(port, timeout_s) as connection:
        try:
            hello_reply = connection.handshake()
        except NoAnswer:
            return False
        if hello_reply.pairing_state == channel.UNPAIRED:
            connection.ask_unpaired(frames.REPL)
            return True
        with given_or_default(store) as store:
            session = authenticate(
                store, connection, hello_reply, _known_owner(store, connection, hello_reply)
            )
            store.log("upgrade", device=session.device.name)
        connection.ask(messages.OPEN_REPL)
        return True

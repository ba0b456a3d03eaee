"""The host's end of a link to a board: the handshake, then requests and replies under the key."""

import math
import os
import secrets
import struct
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from mindlatch.boards.refusals import BoardRefusal
from mindlatch.errors import AuthenticationError, DeviceError, InputError
from mindlatch.links import Link, open_link
from mindlatch_protocol import channel, frames, messages
from mindlatch_protocol.channel import Channel
from mindlatch_protocol.crypto import same

Message = tuple[int, tuple[Any, ...]]

SIMULATED_PORTS: dict[str, Callable[[], tuple[Link, Callable[[], float]]]] = {}
"""For each running simulated board, how to open a link to it and get its clock."""

_SILENCE_S = 10.0
_HELLO_EVERY_S = 0.5
_PROMPTS = (b">>> ", b"... ")
_UNSAFE_AT_A_PROMPT = frozenset(b"\1\2\3\4\5\6\t\x1b'\"([{\\")


class NoAnswer(DeviceError):
    """Nothing on the port speaks Mindlatch's protocol."""


@dataclass(frozen=True)
class HelloReply:
    nonce: bytes
    pairing_state: int
    board_id: bytes
    board_value: bytes
    proof: bytes


def _allowed_silence_s() -> float:
    setting = os.environ.get("MINDLATCH_BOARD_TIMEOUT") or _SILENCE_S
    try:
        seconds = float(setting)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise InputError(
            f"MINDLATCH_BOARD_TIMEOUT is {setting!r}; set it to a number of seconds, or unset it."
        )
    return seconds


def _hello() -> tuple[bytes, bytes]:
    """A nonce and its frame, free of what a bare MicroPython prompt would obey, or wait to see closed."""
    while True:
        nonce = secrets.token_bytes(channel.NONCE_BYTES)
        frame = frames.encode_frame(frames.HELLO, nonce)
        if _UNSAFE_AT_A_PROMPT.isdisjoint(frame):
            return nonce, frame


class Connection:
    """A board may be slow, so time-outs run from its last authentic message, not from the request."""

    def __init__(self, link: Link, clock: Callable[[], float], timeout_s: float) -> None:
        self.port = link.name
        self.device = f"on {link.name}"  # how messages name the board
        self.clock = clock
        self.timeout_s = timeout_s
        self._link = link
        self._reader = frames.FrameReader()
        self._frames: deque[tuple[int, int, bytes]] = deque()
        self._chatter = b""
        self._channel: Channel | None = None
        self._heard_at = clock()
        self._missed_deadline = math.nan
        self._saw_forgery = False

    def handshake(self) -> HelloReply:
        """Say hello until the board answers: it may still be starting up."""
        nonce, hello = _hello()
        self._channel = None
        prompts = noisy_rounds = 0
        deadline = self.clock() + self.timeout_s
        while self.clock() < deadline:
            self._chatter = b""
            self._link.write(hello + b"\r\0")  # a bare MicroPython answers the return with its prompt
            repeat_at = min(self.clock() + _HELLO_EVERY_S, deadline)
            while frame := self._next_frame(repeat_at):
                if hello_reply := self._as_hello_reply(frame, nonce):
                    return hello_reply
            prompts += self._chatter.endswith(_PROMPTS)
            if prompts == 2:  # the first may be left over from before a reset
                raise NoAnswer(
                    f"The board on {self.port} is at MicroPython's prompt and is not running Mindlatch. "
                    "Reset it, or install Mindlatch with `mindlatch flash`."
                )
            noisy_rounds += bool(self._chatter)
        if noisy_rounds > 1:
            raise NoAnswer(
                f"The device on {self.port} sends bytes, but no answer as a board in {self.timeout_s:g} s. "
                "Check that this is the board's port and not a headset's, "
                "and that `mindlatch flash` has been run."
            )
        raise NoAnswer(
            f"The board on {self.port} is silent: no answer in {self.timeout_s:g} s. "
            "Check the port and the cable, and that `mindlatch flash` has been run."
        )

    def _as_hello_reply(self, frame: tuple[int, int, bytes], nonce: bytes) -> HelloReply | None:
        version, kind, body = frame
        if version != frames.VERSION:
            if kind in (frames.HELLO_REPLY, frames.ANSWER):
                raise DeviceError(
                    f"The board on {self.port} speaks another version of the protocol. "
                    "Use the version of Mindlatch that flashed it."
                )
        elif kind == frames.ANSWER and body == bytes([messages.FLASH_FAULT]):
            raise BoardRefusal(self.device, messages.FLASH_FAULT)
        elif kind == frames.HELLO_REPLY and len(body) == struct.calcsize(channel.HELLO_REPLY_LAYOUT):
            hello_reply = HelloReply(*struct.unpack(channel.HELLO_REPLY_LAYOUT, body))
            return hello_reply if hello_reply.nonce == nonce else None
        return None

    def ask_unpaired(self, kind: int, body: bytes = b"") -> None:
        """Make one of the two requests that need no key."""
        self._link.write(frames.encode_frame(kind, body))
        deadline = self.clock() + self.timeout_s
        while frame := self._next_frame(deadline):
            if frame[:2] == (frames.VERSION, frames.ANSWER) and len(frame[2]) == 1:
                if why := frame[2][0]:
                    raise BoardRefusal(self.device, why)
                return
        raise self._silence()

    def try_key(self, hello_reply: HelloReply, key: bytes) -> bool:
        """Use `key` from now on, if it is the one that the board has."""
        offered = Channel(key, hello_reply.nonce, hello_reply.board_id, hello_reply.board_value, host=True)
        if hello_reply.pairing_state != channel.PAIRED or not same(offered.proof, hello_reply.proof):
            return False
        self._channel = offered
        self._saw_forgery = False
        return True

    def send(self, kind: int, *fields: int | bytes) -> None:
        assert self._channel is not None
        body = self._channel.seal(messages.encode_message(kind, *fields))
        self._link.write(frames.encode_frame(frames.SEALED, body))
        if kind != messages.KEEP_ALIVE:
            self._heard_at = self.clock()

    def poll(self, wait_s: float) -> Message | None:
        """The board's next message, or None after `wait_s`. A refusal or a long silence is raised."""
        assert self._channel is not None
        deadline = min(self.clock() + wait_s, self._heard_at + self.timeout_s)
        while frame := self._next_frame(deadline):
            if frame[:2] != (frames.VERSION, frames.SEALED):
                continue
            try:
                kind, fields = messages.decode_message(self._channel.open(frame[2]))
            except channel.Replayed:
                continue
            except channel.Forged:  # maybe only the end of an earlier connection
                self._saw_forgery = True
                continue
            except channel.Skipped:
                raise AuthenticationError(
                    f"A reply from the board {self.device} was lost, altered or out of order, so none after "
                    "it is trusted. Check the cable and try again."
                ) from None
            except ValueError:
                raise self.unexpected() from None
            self._heard_at, self._saw_forgery = self.clock(), False
            if kind == messages.REFUSED:
                raise BoardRefusal(self.device, *fields)
            return kind, fields
        if self.clock() >= self._heard_at + self.timeout_s:
            raise self._silence()
        return None

    def receive(self) -> Message:
        while not (message := self.poll(self.timeout_s)):
            pass
        return message

    def replies(self, last: int) -> Iterator[Message]:
        """The board's messages up to and including one of the kind `last`."""
        kind = None
        while kind != last:
            kind, fields = self.receive()
            yield kind, fields

    def ask(self, kind: int, *fields: int | bytes, answer: int = messages.DONE) -> tuple[Any, ...]:
        """Send a request, and return the fields of its answer."""
        self.send(kind, *fields)
        return deque(self.replies(answer), maxlen=1)[0][1]

    def unexpected(self) -> DeviceError:
        return DeviceError(
            f"The board {self.device} sent an unexpected reply. Upgrade it with `mindlatch flash`."
        )

    def _silence(self) -> DeviceError:
        if self._saw_forgery:
            return AuthenticationError(
                f"A reply from the board {self.device} failed authentication. Check what is on the link."
            )
        return DeviceError(
            f"The board {self.device} fell silent: no answer in {self.timeout_s:g} s. "
            "Check its cable and power, and try again."
        )

    def _next_frame(self, deadline: float) -> tuple[int, int, bytes] | None:
        """What is already waiting is read once even past the deadline: the delay may have been ours."""
        while not self._frames and self._missed_deadline != deadline:
            left_s = deadline - self.clock()
            if left_s <= 0:
                self._missed_deadline = deadline
            data = self._link.read(min(max(left_s, 0), 0.25))
            self._chatter = (self._chatter + data)[-len(_PROMPTS[0]) :]
            self._frames.extend(self._reader.feed(data, len(data)))
        return self._frames.popleft() if self._frames else None


@contextmanager
def open_connection(port: str, timeout_s: float | None = None) -> Iterator[Connection]:
    timeout_s = timeout_s or _allowed_silence_s()
    link, clock = SIMULATED_PORTS[port]() if port in SIMULATED_PORTS else (open_link(port), time.monotonic)
    with link:
        yield Connection(link, clock, timeout_s)

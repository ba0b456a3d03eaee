"""The whole board's fuzz target: a host that holds the key, a wearer and a button, in any order.

An input is a list of steps, each an action, a size and that many bytes.
"""

import hashlib
import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from unittest import mock

from stand_ins import PEOPLE, ScriptedHeadset, code_record, quick_tables

from mindlatch.boards.simulated import SimulatedBoard
from mindlatch_edge.blinks.entry import SYMBOL
from mindlatch_edge.watching.evidence import PROJECTION_HEADER
from mindlatch_protocol import channel, crypto, frames, messages
from mindlatch_protocol.channel import HELLO_REPLY_LAYOUT, PAIRED, Channel

FRAME, SEALED, REQUEST, BYTES, SCRIPT, WEAR, WAIT, PRESS, RESTART, PUSH, PLAN = ACTIONS = range(11)
REQUESTS = {kind: struct.calcsize(layout) for kind, layout in messages._LAYOUTS.items() if kind < 0x80}

_KEY = bytes(range(32))
_MOST_HALF_SECONDS = 120  # of one input: enough for a probe and a code
_RAM_DISK = Path("/dev/shm")


@contextmanager
def repeatable() -> Iterator[None]:
    """With no randomness an input always does the same, and most of its cryptography can be looked up."""
    signed = lru_cache(maxsize=4096)(crypto.hmac_sha256)

    @lru_cache(maxsize=4096)
    def ciphered(key: bytes, content: bytes, encrypt: bool) -> bytearray:
        blocks = bytearray(content)
        crypto.aes_cbc(key, blocks, encrypt)
        return blocks

    def aes_cbc(key: bytes, blocks: bytearray, encrypt: bool) -> None:
        blocks[:] = ciphered(key, bytes(blocks), encrypt)

    def hmac_sha256(key: bytes, message: bytes | bytearray) -> bytes:
        return signed(key, bytes(message))

    with (
        mock.patch("os.urandom", bytes),
        mock.patch.multiple(channel, aes_cbc=aes_cbc, hmac_sha256=hmac_sha256),
    ):
        yield


class _Board(SimulatedBoard):
    def open_headset(self) -> ScriptedHeadset:
        return ScriptedHeadset()


class Conversation:
    """`replies` are the kinds and fields that the board has sent. Only `cy` may ever match."""

    def __init__(self, board: _Board) -> None:
        self.replies: list[tuple[int, tuple]] = []
        self._board = board
        self._channel: Channel | None = None
        self._reader = frames.FrameReader()
        self._half_seconds = 0
        self._blink_due = False
        self._digests = {person: _digest(person, code_record(person)) for person in PEOPLE}

    def step(self, action: int, data: bytes) -> None:
        board, (first, second) = self._board, data[:2].ljust(2, b"\0")
        person = PEOPLE[first % len(PEOPLE)]
        if action == FRAME:
            self.send_frame(first, data[1:])
        elif action == SEALED:
            self.send(data or b"\0")
        elif action == REQUEST:
            self._request(list(REQUESTS)[first % len(REQUESTS)], PEOPLE[second % len(PEOPLE)], data[2:])
        elif action in (BYTES, SCRIPT):
            board.core.feed(data, 0, len(data), action == SCRIPT)
        elif action == WEAR:
            self._wear(first, second)
        elif action == WAIT:
            board.core.tick(first * second * 8)
        elif action == PRESS:
            board.press()
        elif action == RESTART:
            self._channel = None
            if first & 1:
                board.power_cycle()
        elif action == PUSH:
            self.push(person, code_record(person, data[1:]))
        else:
            self._plan(data)
        self._read()

    def send_frame(self, kind: int, body: bytes) -> None:
        self._board.receive(frames.encode_frame(kind, body))
        self._read()

    def send(self, message: bytes) -> None:
        if not self._channel:
            self.send_frame(frames.HELLO, bytes(16))
        if self._channel:
            self.send_frame(frames.SEALED, self._channel.seal(message))

    def push(self, person: bytes, code: bytes) -> None:
        tables = quick_tables(person)
        self._digests[person] = digest = _digest(person, code)
        self.send(messages.encode_message(messages.PUSH_WITH_CODE, person, digest, len(tables), person, code))
        self._send_chunks(tables)

    def _plan(self, data: bytes) -> None:
        limit_q8, projection = int.from_bytes(data[:2], signed=True), data[2:]
        tables = quick_tables(PEOPLE[0])
        self.send(messages.encode_message(messages.PLAN, len(tables), len(projection), limit_q8))
        self._send_chunks(tables + projection)

    def _send_chunks(self, data: bytes) -> None:
        for at in range(0, len(data), 500):
            self.send(messages.encode_message(messages.CHUNK, at, data[at : at + 500]))

    def _request(self, kind: int, person: bytes, data: bytes) -> None:
        """No fuzzer would come upon a digest, or keep to every size."""
        start = bytes(16) + (data[:1] or b"\5")
        if kind in (messages.VERIFY, messages.WATCH):
            data = start + person + self._digests[person]
        elif kind == messages.IDENTIFY:
            data = start
        elif kind == messages.ERASE:
            data = person
        size = REQUESTS[kind]
        self.send(bytes([kind]) + data.ljust(size, b"\0")[: None if kind in messages._WITH_TAIL else size])

    def _wear(self, half_seconds: int, script: int) -> None:
        """The wearer blinks at each digit 1."""
        core = self._board.core
        for _ in range(min(half_seconds, _MOST_HALF_SECONDS - self._half_seconds)):
            if not core.activity:
                return
            self._half_seconds += 1
            played, self._blink_due = ScriptedHeadset.BLINK if self._blink_due else script, False
            core.feed(bytes([played]), 0, 1, 1)
            core.tick(500)
            self._read()

    def _read(self) -> None:
        sent = self._board.sent
        for _, kind, body in self._reader.feed(sent, len(sent)):
            if kind == frames.HELLO_REPLY:
                nonce, state, board_id, value, proof = struct.unpack(HELLO_REPLY_LAYOUT, body)
                if not self._channel and state == PAIRED:
                    offer = Channel(_KEY, nonce, board_id, value, host=True)
                    self._channel = offer if offer.proof == proof else None
            elif kind == frames.SEALED and self._channel:
                self._check(*messages.decode_message(self._channel.open(body)))
            else:
                assert (kind, body) != (frames.ANSWER, bytes([messages.FAULT]))
        sent.clear()

    def _check(self, kind: int, fields: tuple) -> None:
        self.replies.append((kind, fields))
        assert kind != messages.REFUSED or fields[0] != messages.FAULT, fields
        if kind == messages.VERDICT and fields[1] == messages.MATCH:
            assert fields[4] == PEOPLE[-1], fields
        self._blink_due |= kind == messages.CUE and (fields[0], fields[2]) == (SYMBOL, 1)


def _digest(person: bytes, code: bytes) -> bytes:
    return hashlib.sha256(quick_tables(person) + code).digest()


@cache
def _prepared() -> tuple[_Board, dict[Path, bytes], object]:
    """A board, its files once it is paired and holds `ada` and `bob`, and what keeps their folder."""
    folder = tempfile.TemporaryDirectory(dir=_RAM_DISK if _RAM_DISK.is_dir() else None)
    board = _Board(folder.name)
    host = Conversation(board)
    host.send_frame(frames.PAIR, _KEY)
    for person in PEOPLE[:2]:
        host.push(person, code_record(person))
        host.send(bytes([messages.COMMIT]))
    assert messages.REFUSED not in dict(host.replies), host.replies
    return board, {path: path.read_bytes() for path in Path(folder.name).iterdir()}, folder


def converse(data: bytes) -> list[tuple[int, tuple]]:
    """Return the board's replies. Raise if it met a fault, or let the wrong person in."""
    board, files, _ = _prepared()
    for path in Path(board.folder).iterdir():
        path.unlink()
    for path, content in files.items():
        path.write_bytes(content)
    board.outcomes.clear()
    board.cues.clear()
    board.power_cycle()
    conversation, holds_cy = Conversation(board), False
    while len(data) >= 2:
        action, end = data[0] % len(ACTIONS), 2 + data[1]
        holds_cy |= action == PUSH and sum(data[2:3]) % len(PEOPLE) == len(PEOPLE) - 1
        conversation.step(action, data[2:end])
        data = data[end:]
    assert holds_cy or messages.MATCH not in board.outcomes
    return conversation.replies


def _steps(*steps: tuple[int, ...]) -> bytes:
    return b"".join(bytes([action, len(data), *data]) for action, *data in steps)


def _asking(kind: int, *data: int) -> tuple[int, ...]:
    return REQUEST, list(REQUESTS).index(kind), *data


def seeds() -> list[bytes]:
    """Each request alone, then the conversations that lead furthest."""
    ada, bob, cy = range(3)
    cues, commit, wear = _asking(messages.SHOW_CUES), _asking(messages.COMMIT), (WEAR, 120)
    plan = PLAN, 4, 0, *struct.pack(PROJECTION_HEADER, 0, 0, 1)
    tune = _asking(messages.TUNE, 0, *struct.pack(">HB", 1000, 1), *struct.pack("<3h", 0, 0, 16))
    return [
        *(_steps(_asking(kind), (WEAR, 2)) for kind in REQUESTS),
        _steps(
            (SEALED, messages.STREAM, 0, 128), (BYTES, *b"\xaa\xaa\x04\x80\x02\x00\x00\x7d"), (WAIT, 9, 9)
        ),
        _steps(_asking(messages.VERIFY, ada), (SCRIPT, 0, 0, 0x21), (FRAME, frames.REPL), wear),
        _steps(cues, _asking(messages.VERIFY, bob), wear),
        _steps((PUSH, cy, 0), commit, cues, _asking(messages.VERIFY, cy), wear),
        _steps(_asking(messages.LISTEN), (PRESS,), (WEAR, 24), (RESTART, 1), _asking(messages.COUNTS)),
        _steps((PUSH, cy), commit, plan, _asking(messages.WATCH, cy), (WEAR, 24)),
        _steps(plan, _asking(messages.WATCH_FROM_NOW), (WEAR, 24)),
        _steps(plan, tune, _asking(messages.WATCH_FROM_NOW), (WEAR, 24)),
        _steps(plan, _asking(messages.AWAIT_WEARING), (WEAR, 12)),
    ]

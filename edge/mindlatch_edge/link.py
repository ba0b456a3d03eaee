"""The board's end of one transport: the handshake, and the dispatch of requests."""

import struct

from mindlatch_edge.activity import LEASE_MS
from mindlatch_edge.heap import tidy_heap, unload_idle_code
from mindlatch_protocol import frames, messages
from mindlatch_protocol.channel import (
    HELLO_REPLY_LAYOUT,
    KEY_BYTES,
    NONCE_BYTES,
    PAIRED,
    UNPAIRED,
    Channel,
    ChannelError,
    Skipped,
)
from mindlatch_protocol.messages import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mindlatch_edge.activity import Core


def refusal_of(error: Exception) -> "tuple[int, int, bytes]":
    """The fields of `REFUSED`. Of an unforeseen error only the type is sent: its text could hold a sample."""
    if isinstance(error, Refusal):
        why, detail, text = error.args + (0, "")[len(error.args) - 1 :]
        return why, detail, text.encode()[:200]
    if isinstance(error, MemoryError):
        return messages.NO_MEMORY, 0, b""
    if isinstance(error, OSError) and isinstance(error.errno, int):
        return messages.FLASH_FAULT, abs(error.errno), b""
    return messages.FAULT, 0, type(error).__name__.encode()


class Link:
    """Serves one host at a time. Anyone may send a hello, so a handshake only offers a channel.

    The offer replaces the connection in use once a frame sealed under it arrives, which proves the key.
    """

    def __init__(self, board: "Core", write: "Callable[[bytes], object]", usb: bool) -> None:
        self.usb = usb
        self.shows_cues = False
        self.challenge = b""  # of its latest `LISTEN`
        self._board = board
        self._write = write
        self._reader = frames.FrameReader()
        self._channel: Channel | None = None
        self._offer: Channel | None = None
        self._hello_reply = b""

    def receive(self, data: "bytes | bytearray | memoryview", count: int) -> None:
        for version, kind, body in self._reader.feed(data, count):
            if self._board.repl_open:
                return
            try:
                if version != frames.VERSION:
                    if kind == frames.HELLO:
                        raise Refusal(messages.BAD_REQUEST)
                elif kind == frames.SEALED:
                    self._unseal(body)
                elif kind == frames.HELLO and len(body) == NONCE_BYTES:
                    self._handshake(body)
                elif (kind == frames.PAIR and len(body) == KEY_BYTES) or (kind == frames.REPL and not body):
                    self._serve_unpaired(body)
            except Exception as error:
                self._answer(refusal_of(error)[0])

    def drop(self) -> None:
        """The host has gone."""
        self._release()
        self._channel = self._offer = None
        self.shows_cues = False

    def send(self, kind: int, *fields: "int | bytes") -> None:
        if self._channel is not None:
            self._seal(self._channel, kind, fields)

    def _seal(self, channel: Channel, kind: int, fields: "tuple[int | bytes, ...]") -> None:
        message = messages.encode_message(kind, *fields)
        message = frames.encode_frame(frames.SEALED, channel.seal(message))  # in steps: see `native`
        self._write(message)

    def _answer(self, why: int) -> None:
        self._write(frames.encode_frame(frames.ANSWER, bytes((why,))))

    def _release(self) -> None:
        """End whatever this link's host started."""
        board = self._board
        if board.activity and board.activity.link is self:
            board.stop()
        if board.upload and board.upload.link is self:
            board.cancel_upload()
        if board.listener is self:
            board.listener = None

    def _handshake(self, nonce: bytes) -> None:
        if not (self._offer and self._hello_reply.startswith(nonce)):  # a repeated hello gets the same reply
            pairing = self._board.pairing
            board_id = (self._board.hardware.board_id + bytes(16))[:16]
            value, proof = bytes(24), bytes(32)
            if pairing.state == PAIRED:
                if not self._board.activity:
                    tidy_heap()
                value = pairing.fresh_value()
                self._offer = Channel(pairing.key, nonce, board_id, value, host=False)
                proof = self._offer.proof
            self._hello_reply = struct.pack(HELLO_REPLY_LAYOUT, nonce, pairing.state, board_id, value, proof)
        self._write(frames.encode_frame(frames.HELLO_REPLY, self._hello_reply))

    def _serve_unpaired(self, key: bytes) -> None:
        """Pair, or with no key open the REPL: the two things that an unpaired board lets anyone on USB do."""
        board = self._board
        if not self.usb:
            raise Refusal(messages.USB_ONLY)
        if board.pairing.state != UNPAIRED:
            raise Refusal(messages.ALREADY_PAIRED)
        if key:
            board.erase()
            board.lockout.clear()
            board.pairing.accept(key)
        self._answer(0)
        board.repl_open = not key

    def _unseal(self, body: bytes) -> None:
        for channel in (self._channel, self._offer):
            if channel:
                try:
                    message = channel.open(body)
                except Skipped:  # the one that was held back must not be obeyed later
                    self.drop()
                    return
                except ChannelError:
                    continue
                if channel is self._offer:
                    self.drop()
                    self._channel = channel
                try:
                    if self._serve(message):
                        self._seal(channel, messages.DONE, ())
                except Exception as error:
                    self._release()
                    self._seal(channel, messages.REFUSED, refusal_of(error))
                return

    def _serve(self, message: bytes) -> bool:
        """Act on a request, and return whether to answer `DONE`. Code is imported as it is first needed."""
        board = self._board
        try:
            kind, fields = messages.decode_message(message)
        except ValueError:
            raise Refusal(messages.BAD_REQUEST)
        if kind == messages.KEEP_ALIVE:
            if board.activity and board.activity.link is self:
                board.activity.renew()
            return False
        if kind == messages.SHOW_CUES:
            self.shows_cues = True
            return False
        uses_plan = kind in (messages.TUNE, messages.WATCH, messages.WATCH_FROM_NOW, messages.AWAIT_WEARING)
        if not uses_plan and kind not in (messages.CHUNK, messages.COMMIT):
            self._release()
        if kind == messages.CANCEL:
            return True
        if kind == messages.LISTEN:
            if board.listener:
                raise Refusal(messages.BUSY)
            board.listener, board.listener_lease_ms, self.challenge = self, LEASE_MS, fields[0]
            return True
        if kind == messages.DESCRIBE:
            import json

            self.send(
                messages.ABOUT, json.dumps(dict(board.hardware.about, revision=messages.REVISION)).encode()
            )
            return False
        if board.activity:
            raise Refusal(messages.BUSY)
        if kind in (messages.PLAN, messages.PUSH, messages.PUSH_WITH_CODE):
            unload_idle_code(verifier=True)
        if kind != messages.CHUNK:
            tidy_heap()
        if messages.VERIFY <= kind <= messages.STREAM:
            board.cancel_upload()
            self.send(messages.HEARTBEAT, 0, 0)
            self._start(kind, fields)
            return False
        if uses_plan or kind == messages.PLAN:
            from mindlatch_edge.watching.requests import serve

            return serve(board, self, kind, fields)
        from mindlatch_edge.admin import administer

        administer(board, self, kind, fields)
        return True

    def _start(self, kind: int, fields: "tuple[Any, ...]") -> None:
        if kind in (messages.VERIFY, messages.IDENTIFY):
            from mindlatch_edge.verifier import Verification

            Verification(self._board, self, fields[0], fields[1], fields[2:] or None).start()
        else:
            from mindlatch_edge.streaming import Check, Stream

            (Check if kind == messages.CHECK else Stream)(self._board, self).listen(fields[0])

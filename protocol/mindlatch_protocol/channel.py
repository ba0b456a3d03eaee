"""The handshake, and the encrypted, authenticated channel that follows it."""

import struct

from mindlatch_protocol.crypto import BLOCK_BYTES, MAC_BYTES, aes_cbc, hmac_sha256, same
from mindlatch_protocol.native import const

KEY_BYTES = const(32)
NONCE_BYTES = const(16)
MAX_MESSAGE_BYTES = const(512)

# A board's pairing state, in its reply to a hello.
UNPAIRED = const(0)
PAIRED = const(1)
KEY_DAMAGED = const(2)

# The host's nonce, the pairing state, the board's id, the board's value, and the proof of the key.
HELLO_REPLY_LAYOUT = ">16sB16s24s32s"

_LAST_SEQUENCE = const(0x3FFFFFFF)


class ChannelError(Exception):
    """A sealed body was not taken, and the channel is as it was."""


class Forged(ChannelError):
    """It was altered, or sealed for another connection, direction or key."""


class Replayed(ChannelError):
    """It was taken before."""


class Skipped(ChannelError):
    """One before it is missing."""


class Channel:
    """One end of one connection. Each direction has its own keys, and counts its messages from 0."""

    def __init__(self, key: bytes, nonce: bytes, board_id: bytes, board_value: bytes, *, host: bool) -> None:
        secret = hmac_sha256(key, b"mindlatch 1 connection" + nonce + board_id + board_value)
        ours, theirs = (b"host", b"board") if host else (b"board", b"host")
        self.proof = hmac_sha256(secret, b"proof")
        self._send_cipher_key = hmac_sha256(secret, ours + b" cipher")
        self._send_mac_key = hmac_sha256(secret, ours + b" mac")
        self._receive_cipher_key = hmac_sha256(secret, theirs + b" cipher")
        self._receive_mac_key = hmac_sha256(secret, theirs + b" mac")
        self._sent = 0
        self._received = 0

    def seal(self, message: bytes) -> bytes:
        """Return the body of a sealed frame."""
        size = len(message)
        if not 0 < size <= MAX_MESSAGE_BYTES or self._sent == _LAST_SEQUENCE:
            raise ValueError("cannot seal")
        blocks = bytearray(BLOCK_BYTES + size + -size % BLOCK_BYTES)
        struct.pack_into(">IH", blocks, 0, self._sent, size)
        blocks[BLOCK_BYTES : BLOCK_BYTES + size] = message
        self._sent += 1
        aes_cbc(self._send_cipher_key, blocks, True)
        blocks.extend(hmac_sha256(self._send_mac_key, blocks))
        return bytes(blocks)

    def open(self, body: bytes) -> bytes:
        """Return the message in the body of a sealed frame, if it is the next one from the other end."""
        ciphertext = body[:-MAC_BYTES]
        if len(ciphertext) < 2 * BLOCK_BYTES or len(ciphertext) % BLOCK_BYTES:
            raise Forged
        if not same(hmac_sha256(self._receive_mac_key, ciphertext), body[-MAC_BYTES:]):
            raise Forged
        blocks = bytearray(ciphertext)
        aes_cbc(self._receive_cipher_key, blocks, False)
        sequence, size = struct.unpack_from(">IH", blocks, 0)
        if not 0 < size <= len(blocks) - BLOCK_BYTES:
            raise Forged
        if sequence != self._received:
            raise Replayed if sequence < self._received else Skipped
        self._received += 1
        return bytes(memoryview(blocks)[BLOCK_BYTES : BLOCK_BYTES + size])

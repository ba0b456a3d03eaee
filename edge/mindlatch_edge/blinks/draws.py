"""Unforeseeable numbers for a board, whose own random source may be weak."""

from mindlatch_protocol.crypto import hmac_sha256


class Draws:
    """HMAC in counter mode. `key` is secret, and `nonce` must never repeat under it."""

    def __init__(self, key: bytes, nonce: bytes) -> None:
        self._seed = hmac_sha256(key, b"blink cues" + nonce)
        self._blocks = self._left = 0
        self._block = b""

    def below(self, limit: int) -> int:
        """A number from 0 to `limit` - 1. It is drawn from 24 bits, so a small limit has next to no bias."""
        if self._left < 3:
            self._blocks += 1
            self._block = hmac_sha256(self._seed, self._blocks.to_bytes(4, "big"))
            self._left = len(self._block)
        self._left -= 3
        return int.from_bytes(self._block[self._left : self._left + 3], "big") % limit

"""HMAC-SHA256 and AES-CBC, from what MicroPython has built in. On CPython, AES is `cryptography`'s."""

from hashlib import sha256

from mindlatch_protocol.native import const, micropython, ptr8

try:
    import cryptolib  # type: ignore[import-not-found, unused-ignore]
except ImportError:
    cryptolib = None  # type: ignore[assignment, unused-ignore]

BLOCK_BYTES = const(16)
MAC_BYTES = const(32)
_HASH_BLOCK_BYTES = const(64)
_CBC = const(2)


@micropython.viper
def _padded_key(key: ptr8, size: int, pattern: int) -> object:
    padded = bytearray(_HASH_BLOCK_BYTES)
    block = ptr8(padded)
    for at in range(_HASH_BLOCK_BYTES):
        block[at] = pattern
    for at in range(size):
        block[at] = key[at] ^ pattern
    return padded


@micropython.viper
def _differing_bits(left: ptr8, right: ptr8, size: int) -> int:
    bits = 0
    for at in range(size):
        bits |= int(left[at] ^ right[at])
    return bits


def same(left: bytes, right: bytes) -> bool:
    """Compare in a time that does not depend on where the two differ."""
    return len(left) == len(right) and _differing_bits(left, right, len(left)) == 0


def _keyed_hash(key: bytes, pattern: int, message: bytes) -> bytes:
    running = sha256(_padded_key(key, len(key), pattern))
    running.update(message)
    return bytes(running.digest())


def hmac_sha256(key: bytes, message: bytes) -> bytes:
    """As RFC 2104 defines it."""
    if len(key) > _HASH_BLOCK_BYTES:
        key = sha256(key).digest()
    return _keyed_hash(key, 0x5C, _keyed_hash(key, 0x36, message))


def aes_cbc(
    key: bytes, blocks: "bytearray | memoryview", encrypt: bool, iv: bytes = bytes(BLOCK_BYTES)
) -> None:
    """Encrypt or decrypt whole blocks in place. To go on from earlier blocks, `iv` is the last of them.

    With an IV of zero, the first block must never repeat under one key: it then does the work of the IV.
    """
    if cryptolib:
        cipher = cryptolib.aes(key, _CBC, iv)
        (cipher.encrypt if encrypt else cipher.decrypt)(blocks, blocks)
    else:
        from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

        suite = Cipher(algorithms.AES(key), modes.CBC(iv))
        blocks[:] = (suite.encryptor() if encrypt else suite.decryptor()).update(bytes(blocks))

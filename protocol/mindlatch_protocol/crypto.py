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
def _pad_key(block: ptr8, key: ptr8, size: int, pattern: int) -> int:
    for at in range(size):
        block[at] = key[at] ^ pattern
    for at in range(size, _HASH_BLOCK_BYTES):
        block[at] = pattern
    return 0


@micropython.viper
def _differing_bits(left: ptr8, right: ptr8, size: int) -> int:
    bits = 0
    for at in range(size):
        bits |= int(left[at] ^ right[at])
    return bits


def same(left: bytes, right: bytes) -> bool:
    """Compare in a time that does not depend on where the two differ."""
    return len(left) == len(right) and _differing_bits(left, right, len(left)) == 0


def _keyed_hash(block: bytearray, key: bytes, pattern: int, message: "bytes | bytearray") -> bytes:
    _pad_key(block, key, len(key), pattern)
    running = sha256(block)
    running.update(message)
    return bytes(running.digest())


def hmac_sha256(key: bytes, message: "bytes | bytearray") -> bytes:
    """As RFC 2104 defines it."""
    if len(key) > _HASH_BLOCK_BYTES:
        key = sha256(key).digest()
    block = bytearray(_HASH_BLOCK_BYTES)
    inner = _keyed_hash(block, key, 0x36, message)
    return _keyed_hash(block, key, 0x5C, inner)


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
        _aes_cbc_on_cpython(key, blocks, encrypt, iv)


def _aes_cbc_on_cpython(key: bytes, blocks: "bytearray | memoryview", encrypt: bool, iv: bytes) -> None:
    from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

    suite = Cipher(algorithms.AES(key), modes.CBC(iv))
    blocks[:] = (suite.encryptor() if encrypt else suite.decryptor()).update(bytes(blocks))

"""docs/reference/protocol.md is true: of the code, and of a client written from that page alone."""

import hmac
import re
import struct
import zlib
from pathlib import Path
from types import SimpleNamespace

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from mindlatch.boards.session import person_tag
from mindlatch.store import Device
from mindlatch_protocol import messages

PAGE = (Path(__file__).parents[2] / "docs/reference/protocol.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^(\w+) +((?:[0-9a-f]+\n *)+)", PAGE.split("```text")[1], re.MULTILINE)
V = SimpleNamespace(**{name: bytes.fromhex(digits) for name, digits in ROWS})
HEARTBEAT = b"\x83" + bytes(5)


def mac(key, message):
    return hmac.digest(key, message, "sha256")


def frame(kind, body):
    content = b"1" + kind + body
    runs = (content + struct.pack(">I", zlib.crc32(content))).split(b"\0")
    return b"\0" + b"".join(bytes([len(run) + 1]) + run for run in runs) + b"\0"


def sealed(sender, sequence, message):
    plain = struct.pack(">IH10x", sequence, len(message)) + message + bytes(-len(message) % 16)
    cipher = Cipher(algorithms.AES256(mac(V.secret, sender + b" cipher")), modes.CBC(bytes(16)))
    ciphertext = cipher.encryptor().update(plain)
    return frame(b"S", ciphertext + mac(mac(V.secret, sender + b" mac"), ciphertext))


def test_the_page_alone_gives_the_vectors():
    challenge, digest = bytes(range(0xC0, 0xD0)), b"\xdd" * 32
    scores = struct.pack(">iiB", 49152, 32768, 1)
    assert {
        "hello_frame": frame(b"H", V.nonce),
        "secret": mac(V.key, b"mindlatch 1 connection" + V.nonce + V.board_id + V.board_value),
        "proof": mac(V.secret, b"proof"),
        "hello_reply_frame": frame(b"W", V.nonce + b"\1" + V.board_id + V.board_value + V.proof),
        "host_cipher_key": mac(V.secret, b"host cipher"),
        "host_mac_key": mac(V.secret, b"host mac"),
        "person_tag": mac(V.key, b"mindlatch 1 person" + b"ada")[:16],
        "request": b"\x02" + challenge + bytes([10]) + V.person_tag + digest,
        "request_frame": sealed(b"host", 0, V.request),
        "heartbeat_frame": sealed(b"board", 0, HEARTBEAT),
        "verdict": b"\x85" + challenge + b"\1\0\0\0" + V.person_tag + digest + scores,
        "verdict_frame": sealed(b"board", 1, V.verdict),
    } == dict(list(vars(V).items())[4:])
    assert person_tag(Device("door", "", V.key, b"", "", ""), "ada") == V.person_tag


SCRIPT = f"""
from mindlatch_protocol.channel import Channel
from mindlatch_protocol.frames import SEALED, FrameReader, encode_frame
from mindlatch_protocol.messages import decode_message, encode_message
board = Channel({V.key!r}, {V.nonce!r}, {V.board_id!r}, {V.board_value!r}, host=False)
assert board.proof == {V.proof!r}
((_, _, body),) = FrameReader().feed({V.request_frame!r}, {len(V.request_frame)})
kind, (challenge, seconds, person, digest) = decode_message(board.open(body))
print(kind, seconds)
verdict = encode_message(0x85, challenge, 1, 0, 0, person, digest, 49152, 32768, 1)
for message in (encode_message(0x83, 0, 0), verdict):
    print(encode_frame(SEALED, board.seal(message)).hex())
"""
PRINTED = ["2", "10", V.heartbeat_frame.hex(), V.verdict_frame.hex()]


def test_the_code_gives_the_vectors_on_cpython(capsys):
    exec(SCRIPT, {})
    assert capsys.readouterr().out.split() == PRINTED


def test_the_code_gives_the_vectors_on_micropython(micropython):
    assert micropython(SCRIPT).split() == PRINTED


def test_the_page_lists_every_kind_and_refusal_under_its_number():
    kinds = {name: int(code, 16) for code, name in re.findall(r"^\| `(\w\w)` \| `(\w+)`", PAGE, re.MULTILINE)}
    refusals = {name: int(code) for code, name in re.findall(r"^\| (\d+) \| `(\w+)`", PAGE, re.MULTILINE)}
    assert {name: getattr(messages, name) for name in kinds | refusals} == kinds | refusals
    assert set(kinds.values()) == set(messages._LAYOUTS)
    assert sorted(refusals.values()) == list(range(1, messages.NEEDS_CODE + 1))

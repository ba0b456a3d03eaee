"""Whatever happens to frames on the way, nothing changes and nothing matches that should not."""

import itertools
import random
import struct

import pytest

from mindlatch import boards
from mindlatch.boards.refusals import BoardRefusal
from mindlatch.errors import AuthenticationError, DeviceError
from mindlatch_protocol import frames, messages
from mindlatch_protocol.channel import HELLO_REPLY_LAYOUT, Channel
from mindlatch_protocol.frames import encode_frame
from support.boards import PythonBoard, failures, parsed, start_verifying, verify

BANNER = b"MicroPython v1.25.0 on 2025-04-15; Raspberry Pi Pico with RP2040\r\n>>> "


def altered(frame):
    """One bit changed, under a correct CRC."""
    kind, body = parsed(frame)
    return [encode_frame(kind, body[:-1] + bytes([body[-1] ^ 1]))]


def shortened(frame):
    kind, body = parsed(frame)
    return [encode_frame(kind, body[:-16])]


def at(place, meddle):
    places = itertools.count()
    return lambda frame: meddle(frame) if next(places) == place else [frame]


def swapping(place):
    held = []

    def swap(frame):
        held.append(frame)
        return {place + 1: [], place + 2: [frame, *held[place : place + 1]]}.get(len(held), [frame])

    return swap


MEDDLING = {
    "altered": lambda place: at(place, altered),
    "shortened": lambda place: at(place, shortened),
    "cut short": lambda place: at(place, lambda frame: [frame[:-9]]),
    "reordered": swapping,
}


@pytest.mark.parametrize("how", MEDDLING)
def test_meddling_with_any_sealed_reply_up_to_the_verdict_gives_no_match(door, how):
    door.said.clear()
    assert verify()
    verdict_at = len(door.said) - 2
    for place in (1, 2, verdict_at - 1, verdict_at):
        door.to_host = MEDDLING[how](place)
        with pytest.raises(DeviceError):
            verify()
        door.mend_cable()
        boards.unlock("door")


def test_an_altered_hello_reply_or_verdict_fails_authentication(door):
    door.to_host = at(0, altered)
    with pytest.raises(AuthenticationError):
        verify()
    verdict_bytes = len(encode_frame(frames.SEALED, bytes(16 + 80 + 32)))
    door.to_host = lambda frame: altered(frame) if len(frame) == verdict_bytes else [frame]
    with pytest.raises(AuthenticationError):
        verify()


@pytest.mark.parametrize("how", MEDDLING)
def test_meddling_with_a_request_changes_nothing(door, signal, how):
    door.play(signal["eve"])
    assert not verify()
    before = door.files()
    for command in (boards.unlock, boards.unpair, lambda _: boards.open_repl(door.port), lambda _: verify()):
        door.to_board = MEDDLING[how](2)
        with pytest.raises(DeviceError):
            command("door")
    assert door.files() == before
    assert not door.core.repl_open


def test_requests_out_of_order_are_not_obeyed(door, signal):
    door.play(signal["eve"])
    assert not verify()
    with door.session() as connection:
        door.to_board = swapping(0)
        connection.send(messages.CANCEL)
        connection.send(messages.UNLOCK)
    door.mend_cable()
    assert failures() == 1


def test_repeated_frames_and_garbage_around_them_change_nothing(door, signal):
    noise = random.Random(1)
    door.to_board = door.to_host = lambda frame: [BANNER, frame, noise.randbytes(700), frame, BANNER]
    assert verify()
    door.play(signal["eve"])
    assert not verify()
    assert failures() == 1


def test_reflected_frames_change_nothing(door, signal):
    door.play(signal["eve"])
    assert not verify()
    before = door.files()
    for frame in list(door.said):
        door.receive(frame)
    assert door.files() == before
    door.to_board = lambda frame: (
        door.sent.extend(frame) or ([frame] if parsed(frame)[0] == frames.HELLO else [])
    )
    with pytest.raises(AuthenticationError):
        verify()


@pytest.mark.parametrize("power_cut", [False, True])
def test_an_earlier_connection_played_to_the_board_changes_nothing(door, signal, power_cut):
    door.heard.clear()
    boards.unlock("door")
    recorded = list(door.heard)
    door.play(signal["eve"])
    assert not verify()
    if power_cut:
        door.power_cycle()
    door.said.clear()
    for frame in recorded:
        door.receive(frame)
    assert [parsed(frame)[0] for frame in door.said] == [frames.HELLO_REPLY]
    assert failures() == 1


def test_an_earlier_match_played_to_the_host_is_no_match(door, signal):
    door.said.clear()
    assert verify()
    recorded = list(door.said)
    door.play(signal["eve"])
    for fresh in (0, 1, 2):  # frames of the real board let through before the recording takes over
        places = itertools.count()
        door.to_host = lambda frame, fresh=fresh, places=places: [frame] if next(places) < fresh else recorded
        with pytest.raises(DeviceError):
            verify()


def test_without_the_key_no_request_is_even_answered(door, store):
    before = door.files()
    with door.stranger() as stranger:
        hello_reply = stranger.handshake()
    door.said.clear()
    for kind, size in itertools.product(range(0x20), (0, 2, 16, 17, 65, 68)):
        request = bytes([kind]) + bytes(size)
        guessed = Channel(
            bytes(32), hello_reply.nonce, hello_reply.board_id, hello_reply.board_value, host=True
        )
        door.receive(encode_frame(frames.SEALED, guessed.seal(request)))
        door.receive(encode_frame(frames.SEALED, request) + encode_frame(kind, bytes(size)))
    door.wait(1)
    assert (door.said, door.files(), door.core.repl_open, door.core.wants_samples) == (
        [],
        before,
        False,
        False,
    )


def test_a_strangers_hello_does_not_disturb_a_verification(door):
    with door.session() as connection:
        start_verifying(connection)
        door.wait(2)
        door.receive(encode_frame(frames.HELLO, bytes(16)))
        *_, (_, verdict) = connection.replies(messages.VERDICT)
    assert verdict[1] == messages.MATCH


def test_no_name_key_or_template_crosses_the_link_in_the_clear(door, store, ada, push_as):
    door.heard.clear()
    push_as(ada, "Ada Lovelace")
    assert verify("Ada Lovelace")
    wire = b"".join(parsed(frame)[1] for frame in door.heard + door.said)
    digest = store.pushes(person="Ada Lovelace")[0].digest
    for secret in (b"Lovelace", store.device("door").key, digest[:16], digest[16:], b"mindwave"):
        assert secret not in wire
    assert b"Lovelace" not in door.flash_contents()


def test_no_sample_leaves_the_board_in_a_verification(door):
    with door.session() as connection:
        start_verifying(connection)
        kinds = {kind for kind, _ in connection.replies(messages.VERDICT)}
    assert kinds == {messages.HEARTBEAT, messages.VERDICT}


@pytest.mark.parametrize("field", [0, 4, 5], ids=["challenge", "person", "digest"])
def test_a_verdict_on_another_question_is_not_believed(tmp_path, store, ada, signal, monkeypatch, field):
    from mindlatch_edge.link import Link

    def send_changed(link, kind, *fields, send=Link.send):
        if kind == messages.VERDICT:
            fields = (*fields[:field], bytes(len(fields[field])), *fields[field + 1 :])
        send(link, kind, *fields)

    with PythonBoard(tmp_path / "board") as board:
        boards.pair("door", port=board.port)
        store.save_template(ada)
        boards.push("ada", device="door")
        board.play(signal["ada"])
        monkeypatch.setattr(Link, "send", send_changed)
        with pytest.raises(AuthenticationError, match="another question"):
            verify()


def test_a_board_that_claims_to_be_unpaired_is_not_spoken_to_in_the_clear(door):
    def downgrade(frame):
        nonce, _, *rest = struct.unpack(HELLO_REPLY_LAYOUT, parsed(frame)[1])
        return [encode_frame(frames.HELLO_REPLY, struct.pack(HELLO_REPLY_LAYOUT, nonce, 0, *rest))]

    door.to_host = downgrade
    door.heard.clear()
    with pytest.raises(DeviceError, match="not paired"):
        verify()
    assert [parsed(frame)[0] for frame in door.heard] == [frames.HELLO]


def test_a_bad_request_under_the_key_is_refused(door):
    before = door.files()
    requests = [
        (messages.VERIFY, bytes(16), 4, bytes(16), bytes(32)),
        (messages.IDENTIFY, bytes(16), 61),
        (messages.CHUNK, 0, b"x"),
        (messages.COMMIT,),
        (messages.DONE,),
    ]
    with door.session() as connection:
        for request in requests:
            with pytest.raises(BoardRefusal) as refusal:
                connection.ask(*request)
            assert refusal.value.why == messages.BAD_REQUEST
    assert door.files() == before

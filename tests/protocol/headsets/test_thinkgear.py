import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mindlatch.headsets.encoding import encode_thinkgear, thinkgear_packet, thinkgear_report
from mindlatch_protocol.headsets import thinkgear
from support import decoding

RAW_ZERO = "AA AA 04 80 02 00 00 7D"
VECTORS = {
    RAW_ZERO: [0],
    "AA AA 04 80 02 FF FF 7F": [-1],
    "AA AA 04 80 02 07 FF 77": [2047],
    "AA AA 04 80 02 F8 00 85": [-2048],
    "AA AA 04 80 02 80 00 FD": [-32768],
    "AA AA 04 80 02 00 AA D3": [170],
    "AA AA 04 80 02 AA AA 29": [-21846],
    "AA AA 04 80 02 00 D3 AA": [211],
    "AA AA 04 80 02 00 55 28": [85],
    "AA AA 02 02 C8 35": ["none"],
    "AA AA 00 FF": [],
    "AA AA 05 55 04 07 04 2A 71": [],
    "AA AA 07 90 03 01 02 03 05 10 51": [],
    "AA AA 03 80 02 01 7C": ["gap"],
    "AA AA 03 80 01 05 79": ["gap"],
    "AA AA 01 80 7F": ["gap"],
    "AA AA 01 55 AA": [],
    "AA AA 02 BA 04 41": [],
    "AA AA 02 BC 04 3F": [],
    "AA AA AA AA 04 80 02 00 01 7C": [1],
}


def pieces(stream, size):
    return [stream[start : start + size] for start in range(0, len(stream), size)]


@pytest.mark.parametrize("packet", VECTORS)
def test_vector_whole_and_byte_by_byte_leaves_the_next_packet_intact(decode, packet):
    stream = bytes.fromhex(packet + RAW_ZERO)
    for size in (len(stream), 1):
        assert decode("mindwave", *pieces(stream, size)) == [*VECTORS[packet], 0]
        assert decode.packets == 2


def test_worked_example_of_the_specification(decode):
    packet = (
        "AA AA 20 02 00 83 18 00 00 94 00 00 42 00 00 0B 00 00 64 00 00 4D 00 00 3D 00 00 07 00 00 05"
        "04 0D 05 3D 34"
    )
    assert decode("mindwave", packet) == ["good"]
    assert decode.readings == [0, 13, 61, [148, 66, 11, 100, 77, 61, 7, 5]]


def test_extended_and_unknown_rows_are_skipped(decode):
    decode("mindwave", "AA AA 05 55 04 07 04 2A 71", "AA AA 07 90 03 01 02 03 05 10 51")
    assert decode.readings[1:3] == [42, 16]
    assert decode("mindwave", thinkgear_packet(bytes.fromhex("55 02 C8 55 80 02 00 01"))) == []


@pytest.mark.parametrize(
    ("packet", "status"),
    [
        ("AA AA 04 D0 02 62 5F 6C", thinkgear.DONGLE_CONNECTED),
        ("AA AA 04 D1 02 62 5F 6B", thinkgear.DONGLE_NOT_FOUND),
        ("AA AA 02 D1 00 2E", thinkgear.DONGLE_NOT_FOUND),
        ("AA AA 04 D2 02 62 5F 6A", thinkgear.DONGLE_DISCONNECTED),
        ("AA AA 02 D3 00 2C", thinkgear.DONGLE_REFUSED),
        ("AA AA 03 D4 01 00 2A", thinkgear.DONGLE_STANDBY),
        ("AA AA 03 D4 01 01 29", thinkgear.DONGLE_SCANNING),
    ],
)
def test_dongle_status(decode, packet, status):
    assert decode("mindwave", packet) == []
    assert decode.dongle == status


def test_only_200_means_no_contact(decode):
    reports = [thinkgear_report(value) for value in (0, 1, 199, 200, 201, 255)]
    assert decode("mindwave", *reports) == ["good", "poor", "poor", "none", "poor", "poor"]


@pytest.mark.parametrize(
    "damage", ["AA AA 04 80 02 00 01 7D", "00 01 02", "AA AA AB", "AA 04 80 02 00 01 7C"]
)
def test_damage_is_one_gap_in_its_place(decode, damage):
    assert decode("mindwave", RAW_ZERO + damage + RAW_ZERO) == [0, "gap", 0]


def test_starting_in_mid_packet_is_no_gap(decode):
    assert decode("mindwave", "02 00 01 7C" + RAW_ZERO) == [0]


@pytest.mark.parametrize(
    ("frames", "events"),
    [(512, []), (511, []), (514, []), (1024, []), (509, ["gap-509"]), (2, ["gap-2"]), (900, ["gap-900"])],
)
def test_whole_packets_lost_put_their_second_in_doubt(decode, frames, events):
    stream = thinkgear_report(0) + bytes.fromhex(RAW_ZERO) * frames + thinkgear_report(0)
    assert decode("mindwave", stream) == ["good", *[0] * frames, *events, "good"]


def test_the_fullest_packets_fit_the_buffer(decode):
    full = thinkgear_packet(bytes.fromhex("80 02 00 07") * 42)
    assert decode("mindwave", bytes.fromhex(RAW_ZERO) * 85 + full * 3) == [0] * 85 + [7] * 126


def test_wrong_baud_gives_no_packets_and_a_slow_module_no_frames(decode):
    assert decode("mindwave", random.Random(0).randbytes(20_000)) == []
    assert decode.packets == 0
    assert decode("mindwave", thinkgear_report(0) * 3) == ["good"] * 3
    assert decode.packets == 3


def test_restart_forgets_a_half_read_packet_and_a_half_counted_second():
    decoder = thinkgear.ThinkGearDecoder()
    decoding.decode(decoder, [(0, thinkgear_report(0) + encode_thinkgear([1, 2])[:-3])])
    decoder.restart()
    assert decoding.decode(decoder, [(0, encode_thinkgear([3]) + thinkgear_report(0))]) == [3, "good"]


def test_real_captures(decode, data):
    found = decode("mindwave", *pieces((data / "files/thinkgear_worn.bin").read_bytes(), 4001))
    counts = [item for item in found if isinstance(item, int)]
    assert (len(counts), counts[:3], sum(counts)) == (165093, [608, 585, 489], 11942641)
    assert (found.count("none"), found.count("gap-262")) == (9, 1)
    found = decode("mindwave", (data / "files/thinkgear_not_worn.bin").read_bytes())
    assert {item for item in found if isinstance(item, str)} == {"none"}
    assert len(found) - found.count("none") == 23708


@given(st.randoms(use_true_random=False), st.lists(st.binary(max_size=12), max_size=4), st.integers(1, 300))
def test_any_split_decodes_alike(rng, junk, size):
    stream = encode_thinkgear(np.random.default_rng(size).choice([0xAA, -21846, 211, 85, 5], 1100))
    for bytes_added in junk:
        at = rng.randrange(len(stream))
        stream = stream[:at] + bytes_added + stream[at + rng.randrange(20) :]
    whole = decoding.decode(thinkgear.ThinkGearDecoder(1024), [(0, stream)])
    assert len(whole) > 900
    assert (
        decoding.decode(thinkgear.ThinkGearDecoder(), [(0, read) for read in pieces(stream, size)]) == whole
    )

import random
import struct

import numpy as np
import pytest

from mindlatch.headsets.encoding import encode_notifications, encode_thinkgear
from mindlatch.recordings.recording import Contact
from mindlatch_protocol.headsets import mindwave_ble, muse, wire
from mindlatch_protocol.headsets.catalog import HEADSETS
from support import decoding
from support.fake_headsets import BLE_FORMS

V3 = b"3, at once"


def events(found):
    return [item for item in found if isinstance(item, str)]


def ramp(kind, frames):
    """Counts that every wire format carries exactly."""
    return (np.arange(frames) % 29 + 1 + np.arange(len(HEADSETS[kind].channels))[:, None]) * 64 - 960


class TestMindWave:
    @pytest.mark.parametrize(
        ("operation", "last"),
        [(0x15, 0xE9), (0x16, 0xE8), (0x17, 0xE7), (0x18, 0xE6), (0x1B, 0xE3), (0x1C, 0xE2)],
    )
    def test_commands(self, operation, last):
        assert mindwave_ble.encode_command(operation) == bytes([0x77, 1, operation, *[0] * 16, last])

    def test_reports_are_started_before_samples(self):
        assert [command[2] for command in mindwave_ble.PROFILE.start] == [0x17, 0x15]

    def test_samples(self, decode):
        counts = [0, -1, 2047, -2048, -32768, 32767, 170, 1, 2, 3]
        assert decode("mindwave-ble", struct.pack(">10h", *counts), bytes(19)) == [*counts, "gap"]

    @pytest.mark.parametrize("offset", [0, 2])
    def test_the_tag_is_found_in_either_place(self, decode, offset):
        def report(tag, poor_signal):
            packet = bytearray(20)
            packet[offset], packet[6] = tag, poor_signal
            return 1, bytes(packet)

        reports = [report(0xEA, 0), report(0xEB, 200), report(0xEA, 26), report(0xEC, 0), report(0xEA, 200)]
        assert decode("mindwave-ble", *reports) == ["good", "poor", "none"]

    def test_a_short_second_is_in_doubt(self, decode):
        sent = encode_notifications("mindwave-ble", ramp("mindwave-ble", 1540), contact=Contact.GOOD)
        assert events(decode("mindwave-ble", *sent[:60], *sent[63:])) == ["good", "gap-480", "good", "good"]


class TestOpenEarable:
    PLAIN = "00 00 00 00 6F 12 03 3A 6F 12 03 BA 0A D7 A3 3B 00 00 80 3A"
    CLOCKED = "E8 03 00 00 00 00 00 00 6F 12 03 3A 6F 12 03 BA 0A D7 A3 3B"

    @pytest.mark.parametrize(
        ("packet", "microvolts"), [(PLAIN, [0, 10, -10, 100, 19.53125]), (CLOCKED, [0, 10, -10, 100])]
    )
    def test_vectors(self, decode, packet, microvolts):
        fine = np.array(decode("openearable", packet, revision=b"fine")) * 20000 / 2**24
        assert fine == pytest.approx(microvolts, abs=0.001)
        step = HEADSETS["openearable"].microvolts_per_count
        assert decode("openearable", packet) == [round(value / step) for value in microvolts]

    @pytest.mark.parametrize("bad", ["00 00 C0 7F", "00 00 80 7F", "00 00 80 FF", "00 00 80 40"])
    def test_what_no_converter_gives_is_a_gap(self, decode, bad):
        packets = ["00 00 80 3A" * slot + bad + "00 00 80 3A" * (4 - slot) for slot in range(5)]
        assert decode("openearable", *packets) == ["gap"] * 5

    @pytest.mark.parametrize(("revision", "bits"), [(b"", 20), (b"fine", 24)])
    def test_integer_rounding_agrees_with_floats(self, decode, revision, bits):
        rng = np.random.default_rng(0)
        volts = (rng.choice([-1, 1], 2000) * 2.0 ** rng.uniform(-28, 2, 2000)).astype("<f4")
        found = decode("openearable", *(row.tobytes() for row in volts.reshape(-1, 5)), revision=revision)
        assert found == (np.sign(volts) * np.floor(np.abs(volts.astype(float)) * 2**bits + 0.5)).tolist()

    def test_the_empty_first_value_is_no_sample(self, decode):
        assert len(decode("openearable", bytes(20), self.PLAIN)) == 5

    def test_the_clock_shows_losses(self, decode):
        packets = [struct.pack("<I4f", clock, *[2**-20] * 4) for clock in (1000, 1017, 1033, 1066, 5)]
        assert decode("openearable", *packets) == [*[1] * 12, "gap+4", *[1] * 4, "gap", *[1] * 4]

    def test_a_clock_that_starts_at_0_is_taken_back(self, decode):
        packets = [struct.pack("<I4f", clock, *[2**-20] * 4) for clock in (0, 16)]
        assert decode("openearable", *packets) == [0, *[1] * 4, "gap-5", *[1] * 4]


class TestGanglion:
    WHOLE = "00 00 03 E8 FF FC 18 00 00 00 7F FF FF 41 42 43 44 45 46 47"
    NEGATIVE = (-3, -5, -7, -11, -262139, -198429, -262137, -4095)

    @pytest.mark.parametrize(
        ("packet", "differences"),
        [
            (
                "01 00 00 00 00 20 00 28 00 04 80 00 BC 00 07 00 28 C0 0A 00",
                (0, 2, 10, 4, 131074, 245760, 114698, 49162),
            ),
            ("01 FF FF 7F FF BF FF E7 FF F5 00 01 4F 8E 30 00 1F F0 01 00", NEGATIVE),
            (
                "65 00 00 00 00 08 00 05 00 00 48 00 09 F0 01 B0 00 30 00 08",
                (0, 2, 10, 4, 262148, 507910, 393222, 8),
            ),
            ("65 FF FF BF FF EF FF FC FF FF 58 00 0B 3E 38 E0 00 3F F0 01", NEGATIVE),
        ],
    )
    def test_official_v2_differences(self, decode, packet, differences):
        frames = np.reshape(decode("ganglion", bytes(20), packet), (3, 4))
        assert tuple(-np.diff(frames, axis=0).ravel()) == differences

    def test_whole_v2_packets(self, decode):
        found = decode("ganglion", self.WHOLE, "65 00 00 00 00 08 00 05 00 00 48 00 09 F0 01 B0 00 30 00 08")
        assert np.reshape(found, (3, 4)).tolist() == [
            [1000, -1000, 0, 8388607],
            [1000, -1002, -10, 8388603],
            [-261148, -508912, -393232, 8388595],
        ]

    @pytest.mark.parametrize(
        ("packet", "counts"),
        [
            (
                "64 00 00 00 00 0B FF FF 80 0C 8F FE 72 1E 84 9F FF F4 00 01",
                [0, 64, -64, 6400, -6400, 1000000, 8388544, -8388608],
            ),
            (
                "00 00 00 00 00 0F FF FC 00 64 FF E7 43 D0 87 FF FA 00 01 00",
                [0, 0, -128, 6400, -6400, 999936, 8388480, -8388608],
            ),
        ],
    )
    def test_v3_packets(self, decode, packet, counts):
        assert decode("ganglion", packet, revision=V3) == counts

    @pytest.mark.parametrize("revision", [b"2", V3])
    def test_impedance_and_text_are_no_samples_and_no_gap(self, decode, revision):
        sent = encode_notifications("ganglion", ramp("ganglion", 9), revision=revision)
        chatter = [b"\xc912Z", b"\xceOpenBCI Ganglion v2", b"\xcf\n"]
        found = decode("ganglion", *sent[:2], *chatter, *sent[2:], revision=revision)
        assert found == decode("ganglion", *sent, revision=revision) != []

    @pytest.mark.parametrize(
        ("dropped", "kept", "resumed"), [(11, 21, 201), (100, 199, 201), (101, 201, 402)]
    )
    def test_v2_waits_for_a_whole_sample_after_a_loss(self, decode, dropped, kept, resumed):
        counts = ramp("ganglion", 603) * 0 + np.arange(603) * -2
        sent = encode_notifications("ganglion", counts)
        found = decode("ganglion", *sent[:dropped], *sent[dropped + 1 :])
        assert found == [*counts.T[:kept].ravel(), f"gap+{resumed - kept}", *counts.T[resumed:].ravel()]

    @pytest.mark.parametrize(
        ("first", "stop", "kept", "resumed"),
        [
            (150, 153, 301, 307),
            (198, 201, 397, 404),
            (199, 200, 399, 402),
            (200, 201, 401, 404),
            (201, 202, 401, 406),  # the packet before it was still held back
        ],
    )
    def test_v3_drops_its_first_second_and_counts_losses(self, decode, first, stop, kept, resumed):
        counts = ramp("ganglion", 1) + 64 * np.arange(420)
        sent = encode_notifications("ganglion", counts, revision=b"3")
        found = decode("ganglion", *sent[:first], *sent[stop:], revision=b"3.0.2")
        assert found == [*counts.T[201:kept].ravel(), f"gap+{resumed - kept}", *counts.T[resumed:].ravel()]

    @pytest.mark.parametrize(("hz", "error"), [(50, 0.001), (60, 0.001), (49.8, 0.01), (10, 0.02), (35, 0.2)])
    def test_v3_fills_in_the_sample_that_is_never_sent(self, decode, hz, error):
        phases = 2 * np.pi * hz * np.arange(1013) / 200 + np.arange(4)[:, None]
        counts = 64 * np.rint(10_000 * np.sin(phases) - 100_000).astype(int)
        sent = encode_notifications("ganglion", counts, revision=b"3")
        assert len(sent) == (1013 - 5) // 2
        errors = np.reshape(decode("ganglion", *sent, revision=V3), (-1, 4)).T - counts
        assert np.abs(errors).max() <= error * 640_000
        assert not np.delete(errors, np.s_[200::201], axis=1).any()

    @pytest.mark.parametrize("rail", [2**23 - 1, -(2**23)])
    def test_v3_fills_in_within_the_converters_range(self, decode, rail):
        counts = np.zeros((4, 205), int)
        counts[:, 196:] = np.where([0, 1, 0, 1, 1, 1, 0, 1, 0], rail, -1 - rail)
        sent = encode_notifications("ganglion", counts, revision=b"3")
        assert decode("ganglion", *sent, revision=V3)[800:804] == [rail] * 4


class TestMuse:
    PACKED = "57 21 C0 52 49 06 6A F2 31 40 58 99 80 42 FE 2C 77 9D"

    def test_vector(self, decode):
        found = decode("muse", *((source, "00 07" + self.PACKED) for source in range(4)))
        values = [1394, 448, 1316, 2310, 1711, 561, 1029, 2201, 2052, 766, 711, 1949]
        assert found == [value - 2048 for value in values for _ in range(4)]
        assert found[0] * HEADSETS["muse"].microvolts_per_count == -319.3359375

    def test_commands(self):
        assert [command.hex() for command in muse.PROFILE.start] == [
            "02680a",
            "047032310a",
            "02730a",
            "02640a",
        ]
        assert muse.PROFILE.keep_alive.hex() == "026b0a"
        assert muse.encode_command(b"v1").hex() == "0376310a"

    def test_channels_line_up_by_counter_not_by_arrival(self, decode):
        counts = ramp("muse", 120)
        by_channel = sorted(encode_notifications("muse", counts), key=lambda sent: -sent[0])
        assert decode("muse", *by_channel) == counts.T.ravel().tolist()

    def test_a_loss_on_one_channel_is_a_gap_on_all(self, decode):
        counts = ramp("muse", 36)
        sent = encode_notifications("muse", counts)
        assert decode("muse", *sent[:5], *sent[6:]) == [
            *counts.T[:12].ravel(),
            "gap+12",
            *counts.T[24:].ravel(),
        ]

    def test_the_counter_wraps(self, decode):
        sent = [
            (source, counter + self.PACKED) for counter in ("FFFF", "0000", "0002") for source in range(4)
        ]
        assert events(decode("muse", *sent)) == ["gap+12"]


@pytest.mark.parametrize(("kind", "revision"), BLE_FORMS)
def test_random_packets_decode_alike_everywhere_and_within_24_bits(decode, kind, revision):
    rng = random.Random(1)
    sent = encode_notifications(kind, ramp(kind, 1500), revision=revision)
    reads = [
        (source, data[:keep] + rng.randbytes(rng.choice([20, 20, 20, 7, 40]))[keep:])
        for source, data in sent
        for keep in [rng.choice([0, *[2] * 20, *[20] * 20])]
    ]
    found = decode(kind, *reads, revision=revision)
    assert found == decoding.decode(decoding.make(kind, revision), reads)
    counts = [item for item in found if isinstance(item, int)]
    assert counts
    assert -(2**23) <= min(counts) <= max(counts) < 2**23


@pytest.mark.parametrize(("kind", "revision"), [("mindwave", b""), *BLE_FORMS])
def test_a_board_loads_one_headset_and_decodes_without_allocating(micropython, kind, revision):
    counts = ramp(kind, 1100)
    sent = (
        [(0, encode_thinkgear(counts))]
        if kind == "mindwave"
        else encode_notifications(kind, counts, revision=revision)
    )
    script = f"""
import micropython, sys
from mindlatch_protocol.headsets import wire
def run(decoder, reads):
    frames = 0
    micropython.heap_lock()
    for source, data in reads:
        start = 0
        while start < len(data):
            start = decoder.feed(data, start, len(data), source)
            frames += decoder.frames
    micropython.heap_unlock()
    return frames
print(run(wire.load({kind!r}).make_decoder({revision!r}), {sent[:3] + sent[4:]!r}))
print(*sorted(name.split(".")[2] for name in sys.modules if name.count(".") == 2))
"""
    frames, *modules = micropython(script).split()
    assert int(frames) > 850
    assert modules == sorted(["decoder", "wire", wire.MODULES[kind]])


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("MindWave Mobile", "mindwave-ble"),
        ("OpenEarable-1A2B", "openearable"),
        ("Ganglion-7f3c", "ganglion"),
        ("Simblee", "ganglion"),
        ("MuseS-41D2", "muse"),
        ("Kettle", None),
    ],
)
def test_names(name, kind):
    matching = [each for each in list(wire.MODULES)[1:] if wire.load(each).PROFILE.matches(name)]
    assert matching == ([kind] if kind else [])

import numpy as np
import pytest

from mindlatch.errors import DeviceError, SignalError
from mindlatch.headsets import ble_headset, gather_probe, open_headset
from mindlatch.headsets.blocks import join
from mindlatch.headsets.encoding import encode_notifications, to_counts
from mindlatch.links import bluetooth
from mindlatch.recordings import Contact
from mindlatch_protocol.headsets import muse, openearable
from mindlatch_protocol.headsets.catalog import HEADSETS
from support.fake_bluez import Peripheral
from support.fake_headsets import BLE_FORMS, BleDevice, noise_counts


def step_of(kind):
    return 64 if kind == "ganglion" else 16  # the finest that v3 sends; a Muse has only 12 bits


def staircase(kind, seconds):
    """Counts in which any missing sample shows as a wrong step."""
    headset = HEADSETS[kind]
    steps = np.arange(int(seconds * headset.rate_hz)) + np.arange(len(headset.channels))[:, None]
    # A v3 Ganglion's unsent samples fall on the straight part of a tooth, where they are filled in exactly.
    return ((steps + 30) % 67 - 30) * step_of(kind)


def assert_no_hidden_gap(recording):
    steps = np.diff(recording.microvolts) / HEADSETS[recording.headset].microvolts_per_count
    steps /= step_of(recording.headset)
    assert set(np.rint(steps[np.isfinite(steps)])) == {1, -66}


def probe(kind, seconds=5, port=None):
    with open_headset(kind, port=port) as headset:
        return gather_probe(headset, seconds=seconds)


@pytest.mark.parametrize(("kind", "revision"), BLE_FORMS)
def test_samples_arrive_exactly_and_the_headset_is_stopped(bluez, kind, revision):
    counts = staircase(kind, 9)
    device = bluez.add(
        BleDevice(kind, encode_notifications(kind, counts, revision=revision), revision=revision)
    )
    recording = probe(kind)
    assert (recording.headset, recording.channels) == (kind, HEADSETS[kind].channels)
    assert recording.seconds == pytest.approx(5, abs=0.01)
    assert recording.rate_hz == pytest.approx(HEADSETS[kind].rate_hz, abs=0.3)
    sent = counts[:, 201 if revision.startswith(b"3") else 0 :][:, : recording.samples]
    sign_bit = revision.startswith(b"2")  # takes the place of a difference's lowest bit
    assert np.abs(to_counts(recording.microvolts, kind) - sent).max() <= sign_bit
    assert device.written == [*device.profile.start, *device.profile.stop]
    assert not device.connected


@pytest.mark.parametrize(("kind", "revision"), [form for form in BLE_FORMS if form != ("openearable", b"")])
def test_lost_notifications_are_a_gap(bluez, kind, revision):
    sent = encode_notifications(kind, staircase(kind, 11), revision=revision)
    bluez.add(BleDevice(kind, sent[:170] + sent[175:], revision=revision))
    recording = probe(kind)
    assert not recording.usable().all()
    assert_no_hidden_gap(recording)


@pytest.mark.parametrize(
    ("kind", "revision", "interval_s", "lost"),
    [("openearable", b"", 5 / 241, range(60, 80)), ("ganglion", b"3", 0.01, range(220, 320))],
)
def test_a_loss_that_only_the_clock_shows(bluez, kind, revision, interval_s, lost):
    sent = encode_notifications(kind, staircase(kind, 30), revision=revision)
    sent = [(source, None if number in lost else data) for number, (source, data) in enumerate(sent)]
    bluez.add(BleDevice(kind, sent, revision=revision, interval_s=interval_s))
    with open_headset(kind) as headset:
        recording = gather_enough(headset, seconds=4 if kind == "ganglion" else 3)
    assert not recording.usable().all()
    assert_no_hidden_gap(recording)


def gather_enough(headset, seconds):
    blocks = []
    for block in headset:
        blocks.append(block)
        if sum(block.seconds for block in blocks) > seconds:
            break
    return join(blocks)


def test_the_rate_of_an_openearable_is_measured(bluez):
    sent = encode_notifications("openearable", staircase("openearable", 30))
    bluez.add(BleDevice("openearable", sent, interval_s=5 / 256))
    assert probe("openearable", seconds=3).rate_hz == pytest.approx(256, abs=5)


def test_contact_lost_in_mid_probe(bluez):
    counts = noise_counts("mindwave-ble", 9)
    contact = np.where(np.arange(counts.shape[1]) > 1500, Contact.NONE, Contact.GOOD)
    bluez.add(BleDevice("mindwave-ble", encode_notifications("mindwave-ble", counts, contact=contact)))
    with pytest.raises(SignalError, match="no contact"):
        probe("mindwave-ble")


@pytest.mark.parametrize(("disconnects", "cause"), [(True, "disconnected"), (False, "stopped sending")])
def test_notifications_that_stop(bluez, impatient, disconnects, cause):
    sent = encode_notifications("muse", noise_counts("muse", 2))
    bluez.add(BleDevice("muse", sent, then_disconnect=disconnects))
    with pytest.raises(DeviceError, match=cause):
        probe("muse")


@pytest.mark.parametrize(
    ("kind", "sent", "cause"),
    [
        ("muse", [], "is silent"),
        ("mindwave-ble", [(1, b"\xea" + bytes(19))] * 200, "no raw samples"),
        ("openearable", [(0, bytes.fromhex("0000C07F") * 5)] * 200, "no raw samples"),
        ("openearable", [(0, bytes.fromhex("0000803A") * 5), *[(0, None)] * 4] * 99, "too few samples"),
    ],
    ids=["silent", "reports alone", "not numbers", "slow"],
)
def test_streams_that_are_of_no_use(bluez, impatient, kind, sent, cause):
    bluez.add(BleDevice(kind, sent, interval_s=0.02))
    with pytest.raises(DeviceError, match=cause):
        probe(kind)


def test_a_muse_is_kept_alive(bluez, monkeypatch):
    monkeypatch.setattr(ble_headset, "KEEP_ALIVE_S", 0)
    device = bluez.add(BleDevice("muse", encode_notifications("muse", noise_counts("muse", 2))))
    probe("muse", seconds=1)
    assert muse.PROFILE.keep_alive in device.written


def test_a_headset_is_picked_by_address_or_found_by_service(bluez):
    sent = encode_notifications("openearable", noise_counts("openearable", 3))
    advertised = [openearable.PROFILE.service]
    bluez.add(BleDevice("openearable", sent, name="Left", advertised=advertised, address="00:00:00:00:00:0A"))
    assert "Left" in probe("openearable", seconds=1).source
    bluez.add(BleDevice("openearable", sent, name="Right", address="00:00:00:00:00:0B"))
    assert "Right" in probe("openearable", seconds=1, port="00:00:00:00:00:0b").source


def test_other_devices_are_named_for_what_they_are(bluez, monkeypatch):
    athena = bluez.add(Peripheral("MuseS-0001", {muse.ATHENA_UUID: ["notify"]}))
    with pytest.raises(DeviceError, match="Athena"):
        open_headset("muse")
    with pytest.raises(DeviceError, match="lacks the characteristics of a ganglion"):
        open_headset("ganglion", port=athena.address)
    assert not athena.connected
    monkeypatch.setattr(bluetooth, "SEARCH_S", 0.2)
    with pytest.raises(DeviceError, match="ganglion headset was not found"):
        open_headset("ganglion")

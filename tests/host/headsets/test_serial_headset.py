import random
import time

import numpy as np
import pytest

from mindlatch.errors import DeviceError, InputError, SignalError
from mindlatch.headsets import gather_probe, live, open_headset, serial_headset
from mindlatch.headsets.encoding import encode_thinkgear, thinkgear_packet, thinkgear_report, to_counts
from mindlatch.headsets.ports import SerialPort
from mindlatch.recordings import Contact
from support.fake_headsets import SerialDevice, noise_counts

termios = pytest.importorskip("termios")

COUNTS = noise_counts("mindwave", 20)[0]
STREAM = encode_thinkgear(COUNTS)
SECOND_BYTES = 512 * 8 + 36
STANDBY, SCANNING, CONNECTED, NOT_FOUND, DISCONNECTED = (
    thinkgear_packet(bytes.fromhex(row)) for row in ("D40100", "D40101", "D002625F", "D100", "D202625F")
)


def probe(script, seconds=10):
    with SerialDevice(script) as device, open_headset("mindwave", port=device.port) as headset:
        return gather_probe(headset, seconds=seconds)


def runs(recording):
    """The counts of each unbroken segment of usable signal."""
    edges = np.flatnonzero(np.diff(recording.usable(), prepend=False, append=False)).reshape(-1, 2)
    return [to_counts(recording.microvolts[0, start:stop], "mindwave").tolist() for start, stop in edges]


def forever(data, pause_s=0.02):
    def script(device):
        while not device.closing.wait(pause_s):
            device.send(data)

    return script


@pytest.mark.parametrize("piece", [3, 61, 4096])
def test_odd_packets_at_start_up_and_any_split(piece):
    odd = bytes.fromhex("00 7D AA AA 02 BA 04 41 AA AA 02 BC 04 3F AA AA 03 80 02 01 7C")
    recording = probe(lambda device: device.send(odd + STREAM, piece=piece), seconds=2)
    assert runs(recording) == [COUNTS[:1024].tolist()]
    assert (recording.rate_hz, recording.channels, recording.headset) == (512, ("Fp1",), "mindwave")


def test_an_overrun_in_mid_packet_is_a_gap_in_its_place():
    at = 3 * SECOND_BYTES + 803
    first, second = runs(probe(STREAM[:at] + STREAM[at + 253 :]))
    assert first == COUNTS[:1636].tolist()
    assert second == COUNTS[1669:][: 5120 - 1636].tolist()


def test_an_overrun_of_whole_packets_costs_their_second():
    at = 3 * SECOND_BYTES + 800
    recording = probe(STREAM[:at] + STREAM[at + 256 :])
    assert runs(recording) == [COUNTS[:1536].tolist(), COUNTS[2048 : 11 * 512].tolist()]
    assert recording.seconds == 11


def test_a_long_pause_is_a_gap(monkeypatch):
    monkeypatch.setattr(serial_headset, "LONGEST_PAUSE_S", 0.2)

    def script(device):
        device.send(STREAM[:SECOND_BYTES])
        time.sleep(1)
        device.send(STREAM[3 * SECOND_BYTES :])

    assert runs(probe(script, seconds=2)) == [COUNTS[:512].tolist(), COUNTS[1536:2048].tolist()]


def test_contact_lost_in_the_last_second_of_a_probe():
    contact = np.where(np.arange(len(COUNTS)) == 5000, Contact.NONE, Contact.GOOD)
    with pytest.raises(SignalError) as refusal:
        probe(encode_thinkgear(COUNTS, contact=contact))
    assert refusal.value.reason == "no contact"


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (forever(random.Random(0).randbytes(100)), "baud rate is wrong"),
        (forever(thinkgear_report(0)), "no raw samples"),
        ((encode_thinkgear(COUNTS[:100]) + thinkgear_report(0)) * 20, "too few samples: 100 a second"),
        (forever(STREAM[:16]), "too few samples"),
        (b"", "is silent"),
        (STREAM[: 4 * SECOND_BYTES], "stopped sending"),
        (lambda device: (device.send(STREAM[:9000]), device.unplug_once_read()), "was disconnected"),
    ],
    ids=["garbage", "no raw", "short seconds", "trickle", "silence", "stops", "unplugged"],
)
def test_faults_name_their_cause(impatient, script, cause):
    with pytest.raises(DeviceError, match=cause):
        probe(script)


def test_only_signal_from_after_the_start_counts(monkeypatch):
    monkeypatch.setattr(live, "FRESH_S", 0)

    def script(device):
        device.send(encode_thinkgear([7] * 400))
        device.wait_until(lambda: device.flushes == 2)
        device.send(STREAM)

    with SerialDevice(script) as device, open_headset("mindwave", port=device.port) as headset:
        device.wait_for_unread(3200)
        assert runs(gather_probe(headset, seconds=1)) == [COUNTS[:512].tolist()]


def test_a_factory_fresh_module_is_switched_to_raw_samples(impatient):
    def script(device):
        device.send(b"\x80\x00\xf8")
        device.wait_until(lambda: device.baud == termios.B9600)
        device.send(thinkgear_report(0))
        device.wait_until(lambda: device.received == b"\x02" and device.baud == termios.B57600)
        device.send(STREAM)

    assert runs(probe(script, seconds=1)) == [COUNTS[:512].tolist()]


def dongle(answer, *, greeting=STANDBY):
    def script(device):
        device.wait_until(lambda: device.baud == termios.B115200)
        device.send(greeting)
        device.wait_until(lambda: b"\xc2" in device.received)
        device.send(SCANNING + answer)

    return script


@pytest.mark.parametrize("greeting", [STANDBY, b""])
def test_the_dongle_is_told_to_connect(impatient, greeting):
    assert runs(probe(dongle(CONNECTED + STREAM, greeting=greeting), seconds=1)) == [COUNTS[:512].tolist()]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (NOT_FOUND, "found no headset"),
        (CONNECTED + STREAM[:SECOND_BYTES] + DISCONNECTED, "disconnected from its headset"),
        (CONNECTED + STREAM[:SECOND_BYTES] + STANDBY, "disconnected from its headset"),
    ],
    ids=["not found", "disconnected", "standby"],
)
def test_the_dongle_without_its_headset(impatient, answer, cause):
    with pytest.raises(DeviceError, match=cause):
        probe(dongle(answer))


def test_the_port_is_chosen_only_if_there_is_no_doubt(monkeypatch):
    ports = [SerialPort("printer", "Printer", (1, 2))]
    monkeypatch.setattr(serial_headset, "list_ports", lambda: ports)
    with pytest.raises(DeviceError, match="`port`"):
        open_headset("mindwave")
    with SerialDevice() as device:
        ports.append(SerialPort(device.port, "MindWave Mobile", None))
        with open_headset("mindwave") as headset:
            assert device.port in headset.name
    ports.append(SerialPort("dongle", "USB Serial", (0x1A86, 0x7523)))
    with pytest.raises(InputError, match="choose one"):
        open_headset("mindwave")


@pytest.mark.parametrize(
    ("kind", "port", "cause"),
    [
        ("emotiv", None, "choose from mindwave"),
        ("muse", "COM3", "no address"),
        ("mindwave", "ble:x", "mindwave-ble"),
    ],
)
def test_a_kind_and_a_port_that_do_not_fit(kind, port, cause):
    with pytest.raises(InputError, match=cause):
        open_headset(kind, port=port)

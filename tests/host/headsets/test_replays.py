"""Real recordings, in each wire format, from `enrol` through to a verdict."""

import pytest
from scipy.signal import resample_poly

from mindlatch.headsets.encoding import encode_notifications, to_counts
from mindlatch.recordings import Recording, read_recording, write_recording
from mindlatch_protocol.headsets.catalog import HEADSETS
from support.fake_headsets import BLE_FORMS, BleDevice, SerialDevice


def verify_serial(cli, stream):
    with SerialDevice(stream) as device:
        return cli("verify", "ada", "--headset", "mindwave", "--port", device.port, "--json")


def test_a_real_thinkgear_capture(cli, data, impatient, tmp_path):
    worn = (data / "files/thinkgear_worn.bin").read_bytes()
    with SerialDevice(worn) as device:
        enrolled = cli("enrol", "ada", "--headset", "mindwave", "--port", device.port, "--json")
    assert (enrolled.code, enrolled.json["usable_seconds"]) == (0, 60)
    assert all(cue in enrolled.err for cue in ("Close your eyes", "\a", "Quality: "))

    later = tmp_path / "later.bin"
    later.write_bytes(worn[worn.index(b"\xaa\xaa\x20", 500_000) + 36 :])
    live, from_file = verify_serial(cli, later.read_bytes()), cli("verify", "ada", later, "--json")
    assert (live.code, live.json["outcome"]) == (0, "match")
    assert live.json["score"] == pytest.approx(from_file.json["score"])

    unworn = verify_serial(cli, (data / "files/thinkgear_not_worn.bin").read_bytes())
    assert (unworn.code, unworn.json["outcome"], unworn.json["reason"]) == (3, "retry", "no contact")

    cut_off = verify_serial(cli, later.read_bytes()[:20_000])
    assert (cut_off.code, list(cut_off.json)) == (5, ["error"])
    assert "stopped sending" in cut_off.err


def real_signal(data, kind):
    """About 90 s that such a headset could have sent, and the channels to use."""
    if kind == "mindwave-ble":
        recording = read_recording(data / "files/thinkgear_worn.bin")
        return recording.microvolts[:, 60 * 512 : 150 * 512], 512, "Fp1"
    if kind == "openearable":
        return read_recording(data / "files/openearable.csv").microvolts, 241, "ExG"
    muse = read_recording(
        sorted((data / "behind_ear").rglob("*.?df"))[0], channels=["TP9", "AF7", "AF8", "TP10"]
    )
    if kind == "muse":
        return muse.microvolts, 256, "TP9,TP10"
    return resample_poly(muse.microvolts, 25, 32, axis=1), 200, "Ch1,Ch4"  # the test data has no Ganglion's


@pytest.mark.parametrize(("kind", "revision"), BLE_FORMS)
def test_real_signal_over_bluetooth_scores_as_its_file_does(cli, data, bluez, tmp_path, kind, revision):
    microvolts, rate_hz, channels = real_signal(data, kind)
    settling = 201 if revision.startswith(b"3") else 0

    def live(command, start_s, stop_s, *options):
        counts = to_counts(microvolts[:, start_s * rate_hz - settling : stop_s * rate_hz], kind)
        sent = encode_notifications(kind, counts, revision=revision)
        device = bluez.add(BleDevice(kind, sent, revision=revision, address=f"00:00:00:00:00:{start_s:02}"))
        return cli(command, "ada", "--headset", kind, "--port", device.address, "--json", *options)

    enrolled = live("enrol", 2, 46, "--seconds", 40, "--channels", channels)
    assert enrolled.code == 0, enrolled.err
    verdict = live("verify", 50, 64)

    probe = Recording(
        microvolts=microvolts[:, 50 * rate_hz : 64 * rate_hz],
        rate_hz=rate_hz,
        channels=HEADSETS[kind].channels,
        headset=kind,
    )
    from_file = cli("verify", "ada", write_recording(probe, tmp_path / "probe.bdf"), "--json")
    assert (verdict.code, verdict.json["outcome"]) == (0, "match")
    assert verdict.json["score"] == pytest.approx(from_file.json["score"], rel=0.02, abs=0.01)

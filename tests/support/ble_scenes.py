"""Headsets for the fake radio of a `UnixBoard`."""

from scipy.signal import resample_poly

from mindlatch.headsets.encoding import encode_notifications, to_counts
from mindlatch.recordings import Contact, Recording, read_recording
from mindlatch_protocol.headsets.catalog import HEADSETS

ADDRESS = "12:34:56:78:9a:bc"
MUSE = "273e000%d-4c4d-454d-96be-f03bac821358"
GANGLION = "2d30c08%d-f39f-4ce6-923f-3484ea480596"
MINDWAVE = "039aff%s-2c94-11e3-9e06-0002a5d5c51b"
# What each maker documents, written out apart from the profiles that are under test.
PERIPHERALS = {
    "muse": {
        "name": "Muse-41D2",
        "service": 0xFE8D,
        "notify": [MUSE % number for number in (3, 4, 5, 6)],
        "command": MUSE % 1,
        "start": ["02680a", "047032310a", "02730a", "02640a"],
    },
    "ganglion": {
        "name": "Ganglion-7f3c",
        "service": 0xFE84,
        "notify": [GANGLION % 2],
        "command": GANGLION % 3,
        "start": ["62"],
    },
    "openearable": {
        "name": "OpenEarable-1A2B",
        "service": "0029d054-23d0-4c58-a199-c6bdc16c4975",
        "notify": ["20a4a273-c214-4c18-b433-329f30ef7275"],
        "command": None,
        "start": [],
    },
    "mindwave-ble": {
        "name": "MindWave Mobile",
        "service": MINDWAVE % "f0",
        "notify": [MINDWAVE % "f4", MINDWAVE % "f8"],
        "command": MINDWAVE % "a0",
        "start": [f"770117{'00' * 16}e7", f"770115{'00' * 16}e9"],
    },
}


def headset(kind, source, *, seconds=40, revision="", contact=Contact.GOOD, spoil=lambda script: script):
    """The scene's headset, playing the start of a recording or file over and over, in bursts."""
    recording = source if isinstance(source, Recording) else read_recording(source)
    rate_hz = HEADSETS[kind].rate_hz
    microvolts = resample_poly(
        recording.microvolts, rate_hz, round(recording.rate_hz), axis=1, padtype="mean"
    )
    counts = to_counts(microvolts[:, : seconds * rate_hz], kind)
    notifications = encode_notifications(kind, counts, contact=contact, revision=revision.encode())
    peripheral = PERIPHERALS[kind]
    members = [*filter(None, [peripheral["command"]]), *reversed(peripheral["notify"])]
    return peripheral | {
        "address": ADDRESS.replace(":", ""),
        "services": [[0x180A, [0x2A29, 0x2A28]], [peripheral["service"], members]],
        "revision": revision,
        "per_second": len(notifications) * rate_hz / counts.shape[1],
        "burst_ms": 45,
        "script": spoil([[index, payload.hex()] for index, payload in notifications]),
    }

"""Headsets connected to this computer."""

from mindlatch.headsets._acquisition import Gathering, Observer, gather_enrolment, gather_probe
from mindlatch.headsets.blocks import LiveSource, headset_named
from mindlatch.headsets.live import LiveHeadset

__all__ = [
    "Gathering",
    "LiveHeadset",
    "LiveSource",
    "Observer",
    "gather_enrolment",
    "gather_probe",
    "open_headset",
]


def open_headset(kind: str, *, port: str | None = None) -> LiveHeadset:
    """Connect to a headset: `with open_headset("muse") as headset: for block in headset: ...`.

    `port` is a serial port or a Bluetooth LE address. Without it, the headset is searched for.
    """
    if headset_named(kind).link == "serial":
        from mindlatch.headsets.serial_headset import SerialHeadset

        return SerialHeadset(port)
    from mindlatch.headsets.ble_headset import BleHeadset

    return BleHeadset(kind, port)

"""Headsets connected to this computer."""

from mindlatch.errors import InputError
from mindlatch.headsets._acquisition import Gathering, Observer, gather_enrolment, gather_probe
from mindlatch.headsets._fit import ChannelFit, check_fit
from mindlatch.headsets.blocks import LiveSource
from mindlatch.headsets.live import LiveHeadset
from mindlatch_protocol.headsets.catalog import HEADSETS

__all__ = [
    "ChannelFit",
    "Gathering",
    "LiveHeadset",
    "LiveSource",
    "Observer",
    "check_fit",
    "gather_enrolment",
    "gather_probe",
    "open_headset",
]


def open_headset(kind: str, *, port: str | None = None) -> LiveHeadset:
    """Connect to a headset: `with open_headset("muse") as headset: for block in headset: ...`.

    Args:
        kind: "mindwave", "mindwave-ble", "openearable", "ganglion" or "muse". With the `brainflow` extra,
            also any of BrainFlow's boards, such as "brainflow:cyton".
        port: A serial port, a Bluetooth LE address or "ble:NAME". Without it, the headset is searched for.
            A BrainFlow board also takes its settings as "NAME=VALUE,...", where "file=PATH" plays a file.

    Returns:
        The open headset. Close it, or use it in a `with` block.

    Raises:
        InputError: The kind is unknown, the port does not suit it, or BrainFlow is not installed.
        DeviceError: The headset was not found, or cannot be opened.
    """
    family, _, board = kind.partition(":")
    if family == "brainflow":
        from mindlatch.headsets._brainflow import BrainFlowHeadset

        return BrainFlowHeadset(board, port)
    if kind not in HEADSETS:
        kinds = ", ".join(HEADSETS)
        raise InputError(
            f"There is no headset {kind!r}; choose from {kinds} or brainflow:BOARD with `headset`."
        )
    if HEADSETS[kind].link == "serial":
        from mindlatch.headsets.serial_headset import SerialHeadset

        return SerialHeadset(port)
    from mindlatch.headsets.ble_headset import BleHeadset

    return BleHeadset(kind, port)

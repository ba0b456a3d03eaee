"""Paired boards: giving them keys and templates, and asking them for verdicts.

Each call opens the store and the link itself. `port` overrides the port remembered for the device.
"""

from mindlatch.boards._listening import listen_to_device
from mindlatch.boards.pairing import Greeting, greet, open_repl, pair, unlock, unpair
from mindlatch.boards.pushing import erase_pending, push, update_boards
from mindlatch.boards.status import DeviceStatus, HeldTemplate, device_status, prune
from mindlatch.boards.streaming import stream_from_device
from mindlatch.boards.verifying import identify_on_device, verify_on_device
from mindlatch.boards.watching import watch_on_device

__all__ = [
    "DeviceStatus",
    "Greeting",
    "HeldTemplate",
    "device_status",
    "erase_pending",
    "greet",
    "identify_on_device",
    "listen_to_device",
    "open_repl",
    "pair",
    "prune",
    "push",
    "stream_from_device",
    "unlock",
    "unpair",
    "update_boards",
    "verify_on_device",
    "watch_on_device",
]

"""Secure erasure. littlefs only unlinks a file: its blocks stay readable until they are used again.

A key, and the key of a template's file, lie in the first block of a file that starts with `MAGIC`.
Erasing the blocks that start so and belong to no file leaves nothing of a deleted record to read.
"""

from mindlatch_edge.storage import DRAFT, MAGIC, UPLOAD, Storage
from mindlatch_edge.watchdog import feed_watchdog
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mindlatch_edge.hardware import BlockDevice

_BLOCK_COUNT = const(4)
_ERASE_BLOCK = const(6)
_PREFIX_BYTES = const(48)  # enough of a record to tell it from any other


def erase_leftovers(storage: Storage, flash: "BlockDevice | None") -> None:
    storage.remove(DRAFT)
    storage.remove(UPLOAD)
    if flash is None:
        return
    live = []
    for name in storage.names():
        with open(storage.path(name), "rb") as file:
            live.append(file.read(_PREFIX_BYTES))
    start = bytearray(_PREFIX_BYTES)
    for block in range(flash.ioctl(_BLOCK_COUNT, 0) or 0):
        feed_watchdog()
        flash.readblocks(block, start, 0)
        if start.startswith(MAGIC) and bytes(start) not in live:
            flash.ioctl(_ERASE_BLOCK, block)


def erase_everything(storage: Storage, flash: "BlockDevice | None", key_name: str) -> None:
    """Remove the key first: from then on the board is unpaired, and a boot finishes what is left."""
    storage.remove(key_name)
    if not storage.names():
        return
    storage.write("erasing", b"")  # keeps the folder from looking clean before the flash is
    for name in storage.names():
        if name != "erasing":
            storage.remove(name)
    erase_leftovers(storage, flash)
    storage.remove("erasing")

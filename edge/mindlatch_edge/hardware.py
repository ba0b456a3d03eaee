"""What a port gives the board's core. These are types only: a board never imports this file."""

from typing import Protocol

from mindlatch_protocol.headsets.decoder import Decoder


class BlockDevice(Protocol):
    """The flash under the filesystem, as MicroPython's `vfs` module defines it."""

    def readblocks(self, block: int, buffer: bytearray, offset: int, /) -> object: ...

    def ioctl(self, operation: int, argument: int, /) -> "int | None": ...


class Hardware(Protocol):
    @property
    def folder(self) -> str:
        """Where the key, the count of tries and the templates are kept. An upgrade leaves it alone."""

    @property
    def board_id(self) -> bytes:
        """The chip's serial number, at most 16 bytes."""

    @property
    def about(self) -> "dict[str, str]":
        """`board`, `headset` and `version`, and whatever else `status` should show."""

    @property
    def flash(self) -> "BlockDevice | None":
        """With this, the blocks that a deleted file leaves behind are erased too."""

    def open_headset(self) -> Decoder:
        """Throw away all that the headset has sent so far, and return a fresh decoder."""

    def show_cue(self, cue: int) -> None:
        """Show a cue from `mindlatch_edge.blinks.entry`, in a try that the button began."""

    def decided(self, outcome: int) -> None:
        """Show an outcome from `mindlatch_protocol.messages`."""

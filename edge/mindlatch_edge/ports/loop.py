"""The board's main loop. The main.py that `mindlatch flash` writes chooses its parts."""

import gc
import sys
from time import ticks_add, ticks_diff, ticks_ms

import machine

from mindlatch_edge.board import Board
from mindlatch_edge.heap import GARBAGE_BYTES
from mindlatch_edge.ports.usb import UsbHost
from mindlatch_edge.watchdog import feed_watchdog, start_watchdog, stop_watchdog
from mindlatch_protocol.native import TYPE_CHECKING, const

if TYPE_CHECKING:
    from mindlatch_edge.hardware import BlockDevice
    from mindlatch_edge.ports.panel import Panel
    from mindlatch_edge.ports.parts import HeadsetPort, HostPort, Part
    from mindlatch_protocol.headsets.decoder import Decoder

_LONGEST_PAUSE_MS = const(250)  # each pass costs about a millisecond, so signal is taken in batches


def _filesystem_flash() -> "BlockDevice | None":
    if sys.platform == "rp2":
        from _rp2 import Flash

        return Flash()
    if sys.platform == "esp32":
        from flashbdev import bdev

        flash: BlockDevice = bdev
        return flash
    return None


class Runtime:
    """Implements `Hardware` for a real board and runs the main loop."""

    def __init__(
        self,
        folder: str,
        about: "dict[str, str]",
        panel: "Panel",
        headset: "HeadsetPort",
        wireless: "HostPort | None" = None,
    ) -> None:
        self.folder = folder
        self.about = about
        about["micropython"] = "%d.%d.%d" % sys.implementation.version[:3]
        self.board_id = machine.unique_id()
        self.flash = _filesystem_flash()
        self._panel = panel
        self._headset = headset
        self._wireless = wireless

    def open_headset(self) -> "Decoder":
        return self._headset.open()

    def show_cue(self, cue: int) -> None:
        self._panel.show_cue(cue)

    def decided(self, outcome: int) -> None:
        self._panel.show_outcome(outcome)

    def serve(self) -> None:
        """Run until a host is given the REPL."""
        board = Board(self)
        self._panel.erase_if_bridged(board)
        usb = UsbHost(board)
        parts: list[Part] = [self._panel, self._headset]  # its beats are timed from the start of a pass
        if self._wireless:
            self._wireless.attach(board)
            parts.append(self._wireless)
        start_watchdog()
        try:
            self._run(board, usb, parts)
        finally:
            stop_watchdog()
            self._panel.switch_off()

    def _run(self, board: Board, usb: UsbHost, parts: "list[Part]") -> None:
        before = ticks_ms()
        while True:
            feed_watchdog()
            gc.threshold(GARBAGE_BYTES if board.activity is None else -1)  # with signal, time matters more
            now = ticks_ms()
            elapsed_ms = ticks_diff(now, before)
            before = now
            pause_ms = _LONGEST_PAUSE_MS
            for part in parts:
                due_ms = part.poll(board, elapsed_ms)
                if due_ms < pause_ms:
                    pause_ms = due_ms
            if board.repl_open:  # only now, so that the parts have let go of the headset
                return
            board.tick(elapsed_ms)
            self._pause(usb, pause_ms - ticks_diff(ticks_ms(), now))

    def _pause(self, usb: UsbHost, duration_ms: int) -> None:
        """Sleep that long, or until the host on USB has been served."""
        until = ticks_add(ticks_ms(), duration_ms)
        while not usb.serve(0) and duration_ms > 0:
            if not self._headset.nap(duration_ms):
                usb.serve(duration_ms)
                return
            duration_ms = ticks_diff(until, ticks_ms())
            if duration_ms <= 0:
                return

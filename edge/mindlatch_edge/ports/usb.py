"""The link to a host over the USB console."""

import select
import sys

from mindlatch_edge.watchdog import feed_watchdog
from mindlatch_protocol.native import TYPE_CHECKING, const

if TYPE_CHECKING:
    from mindlatch_edge.board import Board

_BYTES_PER_TURN = const(128)  # a host that never pauses must not starve the headset


def _send(frame: bytes) -> None:
    feed_watchdog()  # each write waits half a second for a host that has stopped reading
    sys.stdout.buffer.write(frame)


class UsbHost:
    def __init__(self, board: "Board") -> None:
        # The text streams would translate line ends.
        self._input = sys.stdin.buffer
        self._link = board.connect(_send, True)
        self._poller = select.poll()
        self._poller.register(sys.stdin, select.POLLIN)
        self._byte = bytearray(1)
        self._received = bytearray(_BYTES_PER_TURN)

    def serve(self, patience_ms: int) -> int:
        """Sleep until the host sends something or the time is up. Pass on what came, and return its size."""
        for _ in self._poller.ipoll(patience_ms):
            return self._receive()
        return 0

    def _receive(self) -> int:
        byte, received = self._byte, self._received
        count = 0
        while self._input.readinto(byte):  # a longer read would block until all of it had come
            received[count] = byte[0]
            count += 1
            if count == _BYTES_PER_TURN or not any(self._poller.ipoll(0)):
                break
        self._link.receive(received, count)
        return count

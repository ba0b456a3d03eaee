"""A headset on Bluetooth LE. The link is kept up between verifications, as it takes seconds to make."""

from time import ticks_diff, ticks_ms

from mindlatch_edge.ports.ble_central import Central, pause
from mindlatch_edge.ports.radio import listen
from mindlatch_protocol.headsets.pace import Pace
from mindlatch_protocol.native import TYPE_CHECKING, const, micropython, ptr8

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mindlatch_edge.activity import Activity
    from mindlatch_edge.board import Board
    from mindlatch_edge.ports.ble_central import Step
    from mindlatch_protocol.headsets.decoder import Decoder
    from mindlatch_protocol.headsets.wire import Profile

_NOTIFY = const(18)

# A slot of the ring is these fields, then the notification.
_SOURCE = const(0)
_SIZE = const(1)
_FOLLOWS_LOSS = const(2)
_DELAY_MS = const(3)  # since the notification before it; two bytes, low first
_HEADER_BYTES = const(5)
_NOTIFICATION_BYTES = const(20)
_SLOT_BYTES = const(_HEADER_BYTES + _NOTIFICATION_BYTES)
_SLOTS = const(128)  # over a second of the fastest headset
_RING_BYTES = const(_SLOTS * _SLOT_BYTES)

_SILENCE_MS = const(3000)
_KEEP_ALIVE_MS = const(10_000)
_RETRY_PAUSE_MS = const(1000)
_CONNECTING_PAUSE_MS = const(20)
_IDLE_PAUSE_MS = const(250)


@micropython.viper
def _copy(ring: ptr8, at: int, notification: ptr8, size: int) -> int:
    """Assigning to a slice would allocate."""
    for index in range(size):
        ring[at + index] = notification[index]
    return size


class BleHeadset:
    """The radio's handler fills a ring and moves only its head. The main loop moves only its tail."""

    def __init__(
        self, make_decoder: "Callable[[bytes], Decoder]", profile: "Profile", address: "bytes | None"
    ) -> None:
        self._make_decoder = make_decoder
        self._profile = profile
        self._ring = bytearray(_RING_BYTES)
        self._head = self._tail = 0
        self._lost = self._wanted = self._connecting = False
        self._heard_ms = ticks_ms()
        self._decoder_revision = b""
        self._pace: Pace | None = None
        self._central = Central(listen(self._on_event), profile, address)
        self._steps = self._stay_connected()

    def open(self) -> "Decoder":
        self._tail = self._head
        self._lost = False
        self._wanted = True
        self._pace = None
        self._decoder_revision = self._central.revision
        return self._make_decoder(self._decoder_revision)

    def poll(self, board: "Board", elapsed_ms: int) -> int:
        next(self._steps)
        for _ in range(_SLOTS):  # a headset that outruns the board must not keep the host waiting
            if not board.activity or self._tail == self._head:
                break
            self._hand_over(board, board.activity)
        self._wanted = board.wants_samples
        if self._connecting:
            return _CONNECTING_PAUSE_MS
        return board.activity.due_ms() if board.activity else _IDLE_PAUSE_MS

    def nap(self, duration_ms: int) -> bool:
        return False

    def _hand_over(self, board: "Board", activity: "Activity") -> None:
        ring, slot = self._ring, self._tail
        if self._decoder_revision != self._central.revision:  # it connected after the activity began
            self._decoder_revision = self._central.revision
            activity.decoder = self._make_decoder(self._decoder_revision)
        if ring[slot + _FOLLOWS_LOSS]:
            self._pace = None
            board.gap()
        start = slot + _HEADER_BYTES
        board.feed(ring, start, start + ring[slot + _SIZE], ring[slot + _SOURCE])
        if not self._profile.counted:
            pace = self._pace = self._pace or Pace(activity.rate_hz)
            frames = activity.decoder.frames
            invalid = pace.add(ring[slot + _DELAY_MS] | ring[slot + _DELAY_MS + 1] << 8, frames)
            if invalid:
                board.gap(invalid + frames)
        if self._tail == slot:  # `open` moves it, if that ended one activity and began the next
            self._tail = (slot + _SLOT_BYTES) % _RING_BYTES

    def _stay_connected(self) -> "Step[None]":
        central = self._central
        while True:
            try:
                address_type, address = yield from central.find()
                self._connecting = True
                yield from central.connect(address_type, address)
                for command in self._profile.start:
                    yield from central.send(command)
                self._connecting = False
                yield from self._stream()
            except OSError:
                self._connecting = False
            central.hang_up()
            self._lost = True
            yield from pause(_RETRY_PAUSE_MS)

    def _stream(self) -> "Step[None]":
        """Wait until the headset disconnects, or goes quiet without doing so."""
        self._heard_ms = reminded_ms = ticks_ms()
        while self._central.connection is not None and ticks_diff(ticks_ms(), self._heard_ms) < _SILENCE_MS:
            if self._profile.keep_alive and ticks_diff(ticks_ms(), reminded_ms) >= _KEEP_ALIVE_MS:
                reminded_ms = ticks_ms()
                yield from self._central.send(self._profile.keep_alive)
            yield

    def _on_event(self, event: int, data: "Any") -> None:
        central = self._central
        if event != _NOTIFY:
            central.on_event(event, data)
        elif data[0] == central.connection and data[1] in central.sources:
            now = ticks_ms()
            if self._wanted:
                self._keep(central.sources[data[1]], data[2], ticks_diff(now, self._heard_ms) & 0xFFFF)
            self._heard_ms = now

    def _keep(self, source: int, notification: memoryview, delay_ms: int) -> None:
        ring, slot, size = self._ring, self._head, len(notification)
        following = (slot + _SLOT_BYTES) % _RING_BYTES
        if following == self._tail or size > _NOTIFICATION_BYTES:
            self._lost = True
            return
        ring[slot + _SIZE] = _copy(ring, slot + _HEADER_BYTES, notification, size)
        ring[slot + _SOURCE], ring[slot + _FOLLOWS_LOSS] = source, self._lost
        ring[slot + _DELAY_MS], ring[slot + _DELAY_MS + 1] = delay_ms & 0xFF, delay_ms >> 8
        self._lost = False
        self._head = following

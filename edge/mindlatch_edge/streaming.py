"""The two activities that only report on the headset: its contact, and its samples to enrol from."""

from array import array

from mindlatch_edge.activity import Activity
from mindlatch_protocol import messages
from mindlatch_protocol.headsets.decoder import NOTHING
from mindlatch_protocol.native import const

_CHECK_MS = const(1500)  # long enough for one contact report
_COUNTS_A_MESSAGE = const(120)  # whole frames of 1 to 4 channels


class Check(Activity):
    patience_ms = 2500

    def on_tick(self, elapsed_ms: int) -> None:
        if self.flowing_ms >= _CHECK_MS:
            rate_hz = self.check_rate()
            if self.board.activity:
                self.board.stop()
                self.send(messages.HEADSET, self.contact, min(rate_hz, 0xFFFF))


class Stream(Activity):
    leased = True

    def listen(self, rate_hz: int) -> None:
        self._counts = memoryview(array("i", bytes(4 * _COUNTS_A_MESSAGE)))
        self._filled = 0
        super().listen(rate_hz)

    def on_signal(self, samples: "array[int]", frames: int, event: int, invalid: int) -> None:
        new = memoryview(samples)[: frames * self.decoder.channel_count]
        while len(new):
            if self._filled == _COUNTS_A_MESSAGE:
                self._flush(NOTHING, 0)
            taken = min(len(new), _COUNTS_A_MESSAGE - self._filled)
            self._counts[self._filled : self._filled + taken] = new[:taken]
            self._filled += taken
            new = new[taken:]
        if event:
            self._flush(event, invalid)

    def on_tick(self, elapsed_ms: int) -> None:
        if self._filled:  # a host that shows cues times the blinks by their arrival
            self._flush(NOTHING, 0)

    def _flush(self, event: int, invalid: int) -> None:
        self.send(messages.SAMPLES, event, invalid, bytes(self._counts[: self._filled]))
        self._filled = 0

"""A watch on a board: a verification under the lockout, and then the wearer's state, for as long as asked."""

from mindlatch_edge.activity import Activity
from mindlatch_edge.signal.stream import Stream, make_registers
from mindlatch_edge.verifier import Verification
from mindlatch_protocol import messages
from mindlatch_protocol.headsets.decoder import GAP, GOOD_CONTACT, NO_CONTACT
from mindlatch_protocol.limits import REPORT_OVERDUE_SECONDS
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from mindlatch_edge.activity import Core, Peer
    from mindlatch_edge.signal import Tables
    from mindlatch_edge.watching.rule import PresenceTracker

_DUE_MS = const(250)


class Watch(Verification):
    """`opening` is the fields of `WATCH`. With none, no template is asked and the lockout is left alone.

    The verification's own windows are the first reference, so that no swap fits in between the two.
    """

    def __init__(
        self,
        board: "Core",
        link: "Peer",
        tables: "Tables",
        tracker: "PresenceTracker",
        opening: "tuple[Any, ...]",
    ) -> None:
        challenge, seconds = opening[:2] or (b"", 0)
        super().__init__(board, link, challenge, seconds, opening[2:])
        self.leased = not opening  # and so it is as soon as the verification is over
        self._rate_hz = tables.rate_hz
        self._stream = Stream(tables)
        self._row = make_registers(tables.features + 2)
        self._tracker = tracker
        self._told_state = self._renewals = 0
        self._whole_seconds = self._odd_frames = self._frames_since_report = 0

    def start(self) -> None:
        if self.leased:
            self.listen(self._rate_hz)
        else:
            super().start()

    def on_match(self) -> None:
        self.probes, self._entrants = [], []
        self.leased = True
        self.board.activity = self
        self._tracker.trust()
        self._tell()

    def due_ms(self) -> int:
        return _DUE_MS if self.leased else super().due_ms()

    def renew(self) -> None:
        super().renew()
        self._renewals += 1

    def on_signal(self, samples: "array[int]", frames: int, event: int, invalid: int) -> None:
        self._odd_frames += frames
        if self._odd_frames >= self._rate_hz:
            self._odd_frames -= self._rate_hz
            self._whole_seconds += 1
        self._measure(samples, frames)
        if event and event != GOOD_CONTACT:
            self._stream.restart()
        self._frames_since_report = 0 if event > GAP else self._frames_since_report + frames
        if not self.reports_contact:
            self._frames_since_report = 0
        if event == NO_CONTACT or self._frames_since_report > REPORT_OVERDUE_SECONDS * self._rate_hz:
            self._tracker.lose_contact()
        if self.leased:
            self._tell_change()
        else:
            super().on_signal(samples, frames, event, invalid)

    def _measure(self, samples: "array[int]", frames: int) -> None:
        stream, first = self._stream, 0
        while first < frames:
            first = stream.feed(samples, first, frames)
            if stream.ready:
                if stream.read(self._row):
                    self._tracker.add(self._row)
                else:
                    self._tracker.add_flat()

    def on_tick(self, elapsed_ms: int) -> None:
        if self.leased:
            self._tracker.tick(elapsed_ms)
            self._tell_change()
        else:
            super().on_tick(elapsed_ms)

    def on_heartbeat(self) -> None:
        if self.leased:
            self._tell()
        else:
            super().on_heartbeat()

    def on_fault(self, why: int, detail: int) -> None:
        (Activity if self.leased else Verification).on_fault(self, why, detail)

    def stopped(self) -> None:
        if not self.leased:
            super().stopped()

    def _tell_change(self) -> None:
        if self._tracker.state != self._told_state:
            self._tell()

    def _tell(self) -> None:
        self._told_state = state = self._tracker.state
        tenths = 10 * self._whole_seconds + 10 * self._odd_frames // self._rate_hz
        self.send(messages.PRESENCE, state, self._tracker.reason, tenths, self._renewals)
        if state == messages.GONE:
            self.board.stop()
            self.board.hardware.decided(messages.NO_MATCH)

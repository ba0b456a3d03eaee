"""Reading a blink code on a board. It is imported only for a try that needs one."""

from mindlatch_edge.activity import STALL_MS, Activity
from mindlatch_edge.blinks.code import Code
from mindlatch_edge.blinks.draws import Draws
from mindlatch_edge.blinks.entry import END, Entry
from mindlatch_protocol import messages
from mindlatch_protocol.headsets.decoder import GAP, NO_CONTACT
from mindlatch_protocol.limits import REPORT_OVERDUE_SECONDS
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Protocol

    from mindlatch_edge.activity import Core, Peer
    from mindlatch_protocol.headsets.decoder import Decoder

    class Try(Protocol):
        """The verification that the rounds belong to."""

        board: Core
        link: Peer | None
        decoder: Decoder
        rate_hz: int
        kept_frames: int
        stays_counted: bool
        patient: bool

        def send(self, kind: int, *fields: int | bytes) -> None: ...

        def on_entered(self, accepted: list[bool]) -> None: ...

        def on_retry(self, reason: int, detail: int) -> None: ...

        def on_fault(self, why: int, detail: int) -> None: ...

        def stopped(self) -> None: ...


_SOONEST_DUE_MS = const(10)


class Rounds(Activity):
    """Takes the headset over from `owner`, whose probe is complete, and reports back to it.

    A host that asked shows the digits, shuffled. The button's try has only the LED, so they come in order.
    """

    def __init__(self, owner: "Try", codes: "list[bytes]") -> None:
        board = owner.board
        super().__init__(board, owner.link)
        self._owner = owner
        self._codes = [Code(record) for record in codes]
        self.decoder, self.rate_hz, self.kept_frames = owner.decoder, owner.rate_hz, owner.kept_frames
        self._unreported = self._stalled_ms = 0
        draws = Draws(board.pairing.key, board.pairing.fresh_value())
        self._entry = Entry(
            self._codes, self.rate_hz, self.decoder.channel_count, draws.below, not self.link, owner.patient
        )
        board.activity = self

    def send(self, kind: int, *fields: "int | bytes") -> None:
        self._owner.send(kind, *fields)

    def due_ms(self) -> int:
        return max(_SOONEST_DUE_MS, self._entry.due_ms())

    def gap(self, invalid: int) -> None:
        """The port cannot say how much it lost, so this is taken for enough to spoil a round."""
        self.decoder.restart()
        self._entry.gap(self.rate_hz // 4)

    def on_signal(self, samples: "array[int]", frames: int, event: int, invalid: int) -> None:
        self._entry.feed(samples, frames)
        self._unreported = 0 if event > GAP else self._unreported + frames
        if event == GAP:
            self._entry.gap(max(self.decoder.lost, 1))
        elif event == NO_CONTACT:
            self._end_unread(messages.NO_CONTACT, 0)
        elif self.reports_contact and self._unreported > REPORT_OVERDUE_SECONDS * self.rate_hz:
            self._end_unread(messages.NO_REPORTS, 0)

    def on_tick(self, elapsed_ms: int) -> None:
        entry = self._entry
        stalled_ms = self.quiet_ms if self.quiet_ms > STALL_MS else 0
        if stalled_ms:
            entry.gap((stalled_ms - self._stalled_ms) * self.rate_hz // 1000)
        self._stalled_ms = stalled_ms
        if not entry.step():
            return
        if not self.link:
            self.board.hardware.show_cue(entry.cue)
        self.send(messages.CUE, entry.cue, entry.round, entry.symbol, len(entry.digits))
        if entry.cue != END:
            return
        if entry.fault:
            self._end_unread(messages.UNREAD_CODE, entry.fault)
        else:
            self._owner.kept_frames += entry.frames
            self._owner.decoder = self.decoder
            self._owner.on_entered([code.accepts(entry.digits) for code in self._codes])

    def on_fault(self, why: int, detail: int) -> None:
        self._owner.stays_counted |= self._entry.counts
        self._owner.on_fault(why, detail)

    def _end_unread(self, reason: int, detail: int) -> None:
        self._owner.stays_counted |= self._entry.counts
        self._owner.on_retry(reason, detail)

    def stopped(self) -> None:
        self._owner.stopped()

"""A watch on a board: the headset's windows go to the rule, and its state to the host."""

from mindlatch_edge.activity import Activity
from mindlatch_edge.signal.stream import Stream
from mindlatch_edge.watching.evidence import History
from mindlatch_edge.watching.rule import NextWearing, PresenceTracker
from mindlatch_protocol import messages
from mindlatch_protocol.headsets.decoder import GAP, GOOD_CONTACT, NO_CONTACT
from mindlatch_protocol.limits import REPORT_OVERDUE_SECONDS
from mindlatch_protocol.messages import Refusal
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from mindlatch_edge.activity import Core
    from mindlatch_edge.watching.plan import Plan

_DUE_MS = const(250)
_REPORT_MS = const(1000)  # the signal that a MindWave's report speaks of


class Watch(Activity):
    """`track` or `await_wearing`, then `listen` or `take_over`. It ends in `GONE` or `WORN`."""

    leased = True

    def __init__(self, board: "Core", plan: "Plan") -> None:
        super().__init__(board, plan.link)
        self._plan = plan
        self._stream = Stream(plan.tables, board.workspace.registers)
        self._tracker: PresenceTracker | NextWearing
        self._told_state = self._renewals = 0
        self._whole_seconds = self._odd_frames = self._unreported = 0

    def track(self, verified: "list[array[int]] | None") -> None:
        """From now, or from the `verified` windows. Those are emptied, to make room for the history."""
        plan = self._plan
        try:
            history = History(plan.projection, plan.columns)
            if history.features != plan.tables.features:
                raise ValueError("the projection is for other features")
        except ValueError as error:
            raise Refusal(messages.BAD_TABLES, 0, str(error))
        self._tracker = tracker = PresenceTracker(history, plan.limit_q8, verified is None, plan.grace_ms)
        if verified is not None:
            while verified:
                tracker.add(verified.pop(0))
            tracker.trust()
        history.reserve(self._stream.scratch())

    def await_wearing(self, still_worn: bool) -> None:
        self._tracker = NextWearing(still_worn)

    def take_over(self, earlier: Activity) -> None:
        """Go on with the headset that `earlier` was listening to."""
        self.decoder, self.rate_hz = earlier.decoder, earlier.rate_hz
        self._whole_seconds, self._odd_frames = divmod(earlier.kept_frames, self.rate_hz)
        self.board.activity = self
        self._tell()
        if earlier.contact == NO_CONTACT:
            self.on_signal(self.decoder.samples, 0, NO_CONTACT, 0)

    def due_ms(self) -> int:
        return _DUE_MS

    def renew(self) -> None:
        super().renew()
        self._renewals += 1

    def on_signal(self, samples: "array[int]", frames: int, event: int, invalid: int) -> None:
        self._odd_frames += frames
        if self._odd_frames >= self.rate_hz:
            self._odd_frames -= self.rate_hz
            self._whole_seconds += 1
        self._measure(samples, frames)
        self._unreported = self._unreported + frames if self.reports_contact and event <= GAP else 0
        if self._unreported > REPORT_OVERDUE_SECONDS * self.rate_hz:
            self._unreported -= self.rate_hz
            event = NO_CONTACT
        if event and event != GOOD_CONTACT:
            self._stream.restart()
        if event == NO_CONTACT:
            self._tracker.lose_contact(_REPORT_MS)
        self._tell_change()

    def _measure(self, samples: "array[int]", frames: int) -> None:
        stream, first = self._stream, 0
        while first < frames:
            first = stream.feed(samples, first, frames)
            if stream.ready:
                row = stream.borrow_row()
                if row:
                    self._tracker.add(row)
                else:
                    self._tracker.add_flat()

    def on_tick(self, elapsed_ms: int) -> None:
        self._tracker.tick(elapsed_ms)
        self._tell_change()

    def on_heartbeat(self) -> None:
        self._tell()

    def _tell_change(self) -> None:
        if self._tracker.state != self._told_state:
            self._tell()

    def _tell(self) -> None:
        self._told_state = state = self._tracker.state
        tenths = 10 * self._whole_seconds + 10 * self._odd_frames // self.rate_hz
        self.send(messages.PRESENCE, state, self._tracker.reason, tenths, self._renewals)
        if state >= messages.GONE:
            self.board.stop()
        if state == messages.GONE:
            self.board.hardware.decided(messages.NO_MATCH)

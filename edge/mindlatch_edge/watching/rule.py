"""When a wearer is present, unsure or gone. Host and board run this same code."""

from mindlatch_protocol import messages
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from mindlatch_edge.watching.evidence import History

# A row is a 2 s window, and one comes each second.
_VERIFIED_ROWS = const(7)  # those of a 10 s probe
_LEARNT_ROWS = const(28)  # those of 30 s
_SHORT_SPAN = const(12)
_LONG_SPAN = const(24)
_SHORT_SPAN_HANDICAP_Q8 = const(48)
_UNSURE_DOUBT_Q8 = const(24)
_GONE_DOUBT_Q8 = const(80)

_FLAT_ROWS = const(3)
_ROW_REPAYS_MS = const(2000)  # so half of the signal must be usable, as in a probe
_UNSURE_BLIND_MS = const(6000)
_GONE_BLIND_MS = const(15_000)
_PUTTING_ON_MS = const(30_000)


class PresenceTracker:
    """`state` is 0 until `trust` is called, or with `from_now` until 30 s are learnt. `GONE` is final.

    Evidence above `limit_q8` adds to a doubt, and evidence below it takes some away. While there is any
    doubt, no window joins the reference.
    """

    def __init__(self, history: "History", limit_q8: int, from_now: bool) -> None:
        self.state = self.reason = 0
        self._history = history
        self._limit_q8 = limit_q8
        self._from_now = from_now
        self._reference_rows = _LEARNT_ROWS if from_now else _VERIFIED_ROWS
        self._doubt_q8 = self._blind_ms = self._flat_rows = 0
        self._long_turn = False

    def trust(self) -> None:
        """The windows so far passed a verification."""
        self._blind_ms = self._flat_rows = 0
        self._enter(messages.PRESENT, 0)

    def add(self, row_q16: "array[int]") -> None:
        history = self._history
        if self._doubt_q8 and len(history) >= self._reference_rows + _LONG_SPAN:
            history.forget(_LONG_SPAN)
        if not self._has_begun():
            self._blind_ms = self.reason = 0
        history.add(row_q16)
        self._flat_rows = 0
        self._blind_ms = max(0, self._blind_ms - _ROW_REPAYS_MS)
        if self.state:
            self._weigh()
        elif self._from_now and len(history) >= _LEARNT_ROWS:
            self.trust()

    def _weigh(self) -> None:
        """Each row has time for one span, so the two take turns."""
        room = len(self._history) - self._reference_rows
        if room >= _SHORT_SPAN:
            self._long_turn = not self._long_turn
            span = min(room, _LONG_SPAN if self._long_turn else _SHORT_SPAN)
            excess_q8 = self._history.evidence_q8(span) - self._limit_q8
            excess_q8 -= _SHORT_SPAN_HANDICAP_Q8 * (_LONG_SPAN - span) // (_LONG_SPAN - _SHORT_SPAN)
            if self._long_turn:
                self._doubt_q8 = max(0, self._doubt_q8 + excess_q8)
            elif excess_q8 > 0:  # a short span is too noisy to clear anyone
                self._doubt_q8 += excess_q8
        self._judge()

    def add_flat(self) -> None:
        """A window was void."""
        self._flat_rows += 1
        if self._flat_rows >= _FLAT_ROWS and self._has_begun():
            self._enter(messages.GONE, messages.FLAT_SIGNAL)

    def lose_contact(self) -> None:
        if self._has_begun():
            self._enter(messages.GONE, messages.NO_CONTACT)
        self.reason = self.reason or messages.NO_CONTACT

    def tick(self, elapsed_ms: int) -> None:
        if self.state or self._from_now:
            self._blind_ms += elapsed_ms
            self._judge()

    def _has_begun(self) -> bool:
        """Until then, the headset may still be on its way to the head."""
        return bool(self.state or (self._from_now and len(self._history)))

    def _judge(self) -> None:
        if self._doubt_q8 >= _GONE_DOUBT_Q8:
            self._enter(messages.GONE, messages.MISMATCH)
        elif not self._has_begun():
            if self._blind_ms >= _PUTTING_ON_MS:
                reason = messages.FLAT_SIGNAL if self._flat_rows else self.reason or messages.POOR_SIGNAL
                self._enter(messages.GONE, reason)
        elif self._blind_ms >= _GONE_BLIND_MS:
            self._enter(messages.GONE, messages.POOR_SIGNAL)
        elif self.state:
            # Once unsure, it takes more to be present again, so that the state does not flicker.
            unsure = self.state == messages.UNSURE
            if self._doubt_q8 > (0 if unsure else _UNSURE_DOUBT_Q8):
                self._enter(messages.UNSURE, messages.MISMATCH)
            elif self._blind_ms > (_ROW_REPAYS_MS if unsure else _UNSURE_BLIND_MS):
                self._enter(messages.UNSURE, messages.POOR_SIGNAL)
            else:
                self._enter(messages.PRESENT, 0)

    def _enter(self, state: int, reason: int) -> None:
        if self.state != messages.GONE:
            self.state, self.reason = state, reason

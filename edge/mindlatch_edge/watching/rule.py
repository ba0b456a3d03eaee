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
# A headset that was just put on is still settling, and a few windows show little of how a wearer varies.
_SETTLED_ROWS = const(18)
_UNSETTLED_HANDICAP_Q8 = const(8)  # for each row that the reference lacks
_UNSURE_CUSUM_Q8 = const(24)
_GONE_CUSUM_Q8 = const(80)

# A real swap breaks the contact, so what follows a break must fit by a margin.
_BREAK_MARGIN_Q8 = const(112)
_CHECK_EVERY_ROWS = const(4)

_FLAT_ROWS = const(3)
_ROW_MS = const(1000)
_ROW_REPAYS_MS = const(2000)  # so half of the signal must be usable, as in a probe
_UNSURE_BLIND_MS = const(6000)
_GONE_BLIND_MS = const(15_000)
_PUTTING_ON_MS = const(30_000)
_WORN_ROWS = const(2)


class PresenceTracker:
    """`state` is 0 until `trust` is called, or with `from_now` until 30 s are learnt. `GONE` is final.

    A CUSUM statistic adds up the evidence less `limit_q8`. While it is above zero, no window joins the
    reference. Contact may be lost for `grace_ms` in all, until the signal after that is found to fit.
    """

    def __init__(self, history: "History", limit_q8: int, from_now: bool, grace_ms: int = 0) -> None:
        self.state = self.reason = 0
        self._history = history
        self._limit_q8 = limit_q8
        self._from_now = from_now
        self._grace_ms = grace_ms
        self._reference_rows = _LEARNT_ROWS if from_now else _VERIFIED_ROWS
        self._cusum_q8 = self._blind_ms = self._flat_rows = self._lost_ms = self._rows_since_loss = 0
        self._long_turn = False

    def trust(self) -> None:
        """The windows so far passed a verification."""
        self._blind_ms = self._flat_rows = 0
        self._enter(messages.PRESENT, 0)

    def add(self, row_q16: "array[int]") -> None:
        history = self._history
        if self._cusum_q8 and len(history) >= self._reference_rows + _LONG_SPAN:
            history.forget(_LONG_SPAN)
        if not self._has_begun():
            self._blind_ms = self.reason = 0
        history.add(row_q16)
        self._flat_rows = 0
        self._blind_ms = max(0, self._blind_ms - _ROW_REPAYS_MS)
        if self._lost_ms:
            self._rows_since_loss += 1
        if self.state:
            # Each row has time for one comparison.
            if self._rows_since_loss >= _SHORT_SPAN and not self._rows_since_loss % _CHECK_EVERY_ROWS:
                self._check_return()
            else:
                self._update_cusum()
            self._judge()
        elif self._from_now and len(history) >= _LEARNT_ROWS:
            self.trust()

    def _update_cusum(self) -> None:
        """The long span and the short one take turns."""
        room = len(self._history) - self._reference_rows
        if room >= _SHORT_SPAN:
            self._long_turn = not self._long_turn
            span = min(room, _LONG_SPAN if self._long_turn else _SHORT_SPAN)
            excess_q8 = self._history.evidence_q8(span) - self._limit_q8 - _handicap_q8(span)
            excess_q8 -= _UNSETTLED_HANDICAP_Q8 * max(0, _SETTLED_ROWS - len(self._history) + span)
            if self._long_turn:
                self._cusum_q8 = max(0, self._cusum_q8 + excess_q8)
            elif excess_q8 > 0:  # a short span is too noisy to clear anyone
                self._cusum_q8 += excess_q8

    def _check_return(self) -> None:
        """Compare the rows since contact was lost with those before. The fewer, the better they must fit."""
        span = self._rows_since_loss
        if self._history.evidence_q8(span) + _BREAK_MARGIN_Q8 + _handicap_q8(span) <= self._limit_q8:
            self._lost_ms = self._rows_since_loss = 0
        elif span >= _LONG_SPAN:
            self._enter(messages.GONE, messages.MISMATCH)

    def add_flat(self) -> None:
        """A window had a flat channel."""
        self._flat_rows += 1
        if self._flat_rows >= _FLAT_ROWS and self._has_begun():
            self._lose(messages.FLAT_SIGNAL, _ROW_MS * (_FLAT_ROWS if self._flat_rows == _FLAT_ROWS else 1))

    def lose_contact(self, duration_ms: int) -> None:
        """The headset was off the skin for this long."""
        if self._has_begun():
            self._lose(messages.NO_CONTACT, duration_ms)
        self.reason = self.reason or messages.NO_CONTACT

    def _lose(self, reason: int, duration_ms: int) -> None:
        self._lost_ms += max(duration_ms, 1)
        self._blind_ms = max(0, self._blind_ms - duration_ms)
        while self._rows_since_loss:  # unchecked rows must not become the reference
            self._rows_since_loss -= 1
            self._history.forget(1)
        is_excused = self.state and self._lost_ms <= self._grace_ms
        self._enter(messages.UNSURE if is_excused else messages.GONE, reason)

    def tick(self, elapsed_ms: int) -> None:
        if self.state or self._from_now:
            self._blind_ms += elapsed_ms
            self._judge()

    def _has_begun(self) -> bool:
        """Until then, the headset may still be on its way to the head."""
        return bool(self.state or (self._from_now and len(self._history)))

    def _judge(self) -> None:
        if self._cusum_q8 >= _GONE_CUSUM_Q8:
            self._enter(messages.GONE, messages.MISMATCH)
        elif not self._has_begun():
            if self._blind_ms >= _PUTTING_ON_MS:
                reason = messages.FLAT_SIGNAL if self._flat_rows else self.reason or messages.POOR_SIGNAL
                self._enter(messages.GONE, reason)
        elif self._blind_ms >= _GONE_BLIND_MS:
            self._enter(messages.GONE, messages.POOR_SIGNAL)
        elif self.state and not self._lost_ms:
            # Once unsure, it takes more to be present again, so that the state does not flicker.
            unsure = self.state == messages.UNSURE
            if self._cusum_q8 > (0 if unsure else _UNSURE_CUSUM_Q8):
                self._enter(messages.UNSURE, messages.MISMATCH)
            elif self._blind_ms > (_ROW_REPAYS_MS if unsure else _UNSURE_BLIND_MS):
                self._enter(messages.UNSURE, messages.POOR_SIGNAL)
            else:
                self._enter(messages.PRESENT, 0)

    def _enter(self, state: int, reason: int) -> None:
        if self.state != messages.GONE:
            self.state, self.reason = state, reason


def _handicap_q8(span: int) -> int:
    return _SHORT_SPAN_HANDICAP_Q8 * (_LONG_SPAN - span) // (_LONG_SPAN - _SHORT_SPAN)


class NextWearing:
    """Is fed as a `PresenceTracker` is. `state` is 0 until the headset is put on anew, and then `WORN`.

    One that is `still_worn` must come off first, so that a stranger gets one try and not an endless series.
    """

    def __init__(self, still_worn: bool) -> None:
        self.state = self.reason = self._rows = self._flat_rows = self._blind_ms = 0
        self._still_worn = still_worn

    def add(self, row_q16: "array[int]") -> None:
        self._rows += 1
        self._flat_rows = self._blind_ms = 0
        if self._rows >= _WORN_ROWS and not self._still_worn:
            self.state = messages.WORN

    def add_flat(self) -> None:
        self._rows = 0
        self._flat_rows += 1
        if self._flat_rows >= _FLAT_ROWS:
            self.lose_contact(0)

    def lose_contact(self, duration_ms: int) -> None:
        self._rows = self._flat_rows = self._blind_ms = 0
        self._still_worn = False

    def tick(self, elapsed_ms: int) -> None:
        self._blind_ms += elapsed_ms
        if self._blind_ms >= _GONE_BLIND_MS:
            self.lose_contact(0)

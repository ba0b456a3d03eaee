"""Acquiring a probe: which samples go in, which are taken back, and when to give up."""

from mindlatch_edge.activity import Activity
from mindlatch_protocol import messages
from mindlatch_protocol.headsets.decoder import GAP, GOOD_CONTACT, NO_CONTACT, POOR_CONTACT
from mindlatch_protocol.limits import CONTACT_WAIT_SECONDS, REPORT_OVERDUE_SECONDS, WAIT_FACTOR
from mindlatch_protocol.native import const, micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from mindlatch_edge.signal import Probe

_SOONEST_DUE_MS = const(5)


class Acquisition(Activity):
    """Feeds the same signal to each of `probes`, and calls `on_acquired` or `on_retry` once."""

    def acquire(self, probes: "list[Probe]", seconds: int) -> None:
        self.probes = probes
        self._left_ms = WAIT_FACTOR * 1000 * seconds
        self._begun = not self.reports_contact
        self._unreported = self._unworn = 0  # frames
        self.listen(probes[0].wanted_frames // seconds)

    def due_ms(self) -> int:
        if not self.probes:  # they have just been scored
            return 0
        probe = self.probes[0]
        return max(_SOONEST_DUE_MS, (probe.wanted_frames - probe.frames) * 1000 // self.rate_hz)

    @micropython.native
    def on_signal(self, samples: "array[int]", frames: int, event: int, invalid: int) -> None:
        self._unreported += frames
        if self._begun and frames:
            self.kept_frames += frames
            for probe in self.probes:
                probe.feed(samples, frames)
        overdue = self.reports_contact and self._unreported > REPORT_OVERDUE_SECONDS * self.rate_hz
        if overdue or event == NO_CONTACT:
            unworn = self._unworn + self._unreported
            if self._begun or unworn >= CONTACT_WAIT_SECONDS * self.rate_hz:
                self.on_retry(messages.NO_REPORTS if overdue else messages.NO_CONTACT, 0)
                return
            if event > GAP:
                self._unworn = unworn
        if event == GOOD_CONTACT:
            self._begun = True
        elif event:
            self._take_back(invalid if event == GAP else self._unreported)
        if event > GAP:
            self._unreported = 0
        elif event:
            self._unreported = max(0, self._unreported - invalid)
        # A report speaks of the second before it. A probe starts at one, so mostly the wait is short.
        if self.reports_contact and self._unreported > self.rate_hz >> 5:
            return
        for probe in self.probes:
            if not probe.complete:
                return
        if self.probes:
            self._finish()

    def _take_back(self, frames: int) -> None:
        if self._begun:
            frames = min(frames, self.kept_frames)
            self.kept_frames -= frames
            for probe in self.probes:
                probe.gap(frames)

    def _finish(self) -> None:
        for probe in self.probes:
            refusal = probe.refusal()
            if refusal:
                self.on_retry(messages.POOR_SIGNAL, refusal)
                return
        self.on_acquired()

    def on_tick(self, elapsed_ms: int) -> None:
        self._left_ms -= elapsed_ms
        if self._left_ms <= 0:
            if self.contact == NO_CONTACT:
                self.on_retry(messages.NO_CONTACT, 0)
            else:
                self.on_retry(
                    messages.POOR_CONTACT if self.contact == POOR_CONTACT else messages.TOO_LITTLE_SIGNAL, 0
                )

    def on_acquired(self) -> None:
        """Every probe is complete, and can be scored."""
        raise NotImplementedError

    def on_retry(self, reason: int, detail: int) -> None:
        raise NotImplementedError

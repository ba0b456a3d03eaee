"""The verification that opens a watch. Its windows are the first reference, so no swap fits in between."""

from mindlatch_edge.activity import Activity
from mindlatch_edge.heap import tidy_heap, unload_idle_code
from mindlatch_edge.signal.stream import Stream
from mindlatch_edge.verifier import Verification
from mindlatch_protocol.headsets.decoder import NO_CONTACT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from mindlatch_edge.activity import Core
    from mindlatch_edge.signal import Probe, Tables
    from mindlatch_edge.templates import Stored
    from mindlatch_edge.watching.plan import Plan


class Opening(Verification):
    """`fields` are those of `WATCH`."""

    def __init__(self, board: "Core", plan: "Plan", fields: "tuple[Any, ...]") -> None:
        super().__init__(board, plan.link, fields[0], fields[1], fields[2:])
        self.patient = plan.patient
        self._plan = plan

    def _load(self, held: "list[Stored]") -> "list[Probe]":
        """The last probe has the plan's features. With the default recipe, that is the person's own."""
        probes = super()._load(held)
        if self._entrants[0][2] is not self._plan.tables:
            probes.append(super()._make_probe(self._plan.tables))
        return probes

    def _make_probe(self, tables: "Tables") -> "Probe":
        if tables.signal_digest == self._plan.tables.signal_digest:
            self._plan.tables = tables  # they measure the same, and one copy saves heap
        return super()._make_probe(tables)

    def on_acquired(self) -> None:
        self._rows = self.probes[-1].rows()
        super().on_acquired()

    def on_match(self) -> None:
        self.board.activity = _Handover(self, self._plan, self._rows)


class _Handover(Activity):
    """Holds the headset until the next tick. By then the verification is garbage, and the watch has room."""

    def __init__(self, opening: Opening, plan: "Plan", rows: "list[array[int]]") -> None:
        super().__init__(opening.board, plan.link)
        self.decoder, self.rate_hz, self.kept_frames = opening.decoder, opening.rate_hz, opening.kept_frames
        self._plan, self._rows = plan, rows

    def due_ms(self) -> int:
        return 0

    def on_tick(self, elapsed_ms: int) -> None:
        unload_idle_code()
        tidy_heap()
        stream = Stream(self._plan.tables)  # first, into the room that the probe's has left
        from mindlatch_edge.watching.activity import Watch, make_tracker

        tracker = make_tracker(self._plan, False)
        while self._rows:
            tracker.add(self._rows.pop(0))
        tracker.trust()
        watch = Watch(self.board, self._plan, stream, tracker)
        watch.take_over(self)
        if self.contact == NO_CONTACT:
            watch.on_signal(self.decoder.samples, 0, NO_CONTACT, 0)

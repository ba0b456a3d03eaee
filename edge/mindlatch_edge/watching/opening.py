"""The verification that opens a watch. Its windows are the first reference, so no swap fits in between."""

from mindlatch_edge.heap import tidy_heap
from mindlatch_edge.verifier import Verification
from mindlatch_edge.watching.handover import Handover

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mindlatch_edge.activity import Core
    from mindlatch_edge.signal import Probe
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
        planned = self._plan.tables
        if self._signal_digest(held[0]) != planned.signal_digest:
            return super()._load(held) + [self._make_probe(planned)]
        probe = self._make_probe(planned)
        self._entrants.append((held[0], probe, None))  # their tables come back once the probe has made room
        return [probe]

    def _signal_digest(self, stored: "Stored") -> bytes:
        self.on_heartbeat()
        return bytes(stored.load(self._headset).signal_digest)

    def on_acquired(self) -> None:
        tidy_heap()
        self._rows = self.probes[-1].rows()
        super().on_acquired()

    def _decide(self, winner: "Any") -> None:
        tidy_heap()  # or what a match leaves would land amid the room that the watch's stream needs
        super()._decide(winner)

    def on_match(self) -> None:
        self.board.activity = Handover(self, self._plan, self._rows)

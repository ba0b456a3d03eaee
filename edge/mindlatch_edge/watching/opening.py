"""The verification that opens a watch. Its windows are the first reference, so no swap fits in between."""

from mindlatch_edge.signal import Probe
from mindlatch_edge.verifier import Verification
from mindlatch_edge.watching.handover import Handover

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mindlatch_edge.activity import Core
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
        plan, (probe,) = self._plan, super()._load(held)
        if probe.tables.signal_digest != plan.tables.signal_digest:
            return [probe, Probe(plan.tables, self._seconds)]
        plan.tables = probe.tables  # one copy is enough
        return [probe]

    def on_acquired(self) -> None:
        self._rows = self.probes[-1].rows()
        super().on_acquired()

    def on_match(self) -> None:
        self.board.activity = Handover(self, self._plan, self._rows)

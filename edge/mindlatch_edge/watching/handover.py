"""From a match to a watch. It is apart from `opening`, so that the verifier's code can be unloaded."""

from mindlatch_edge.activity import Activity
from mindlatch_edge.heap import tidy_heap, unload_idle_code

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from mindlatch_edge.watching.plan import Plan


class Handover(Activity):
    """Holds the headset until the next tick. By then the verification is garbage, and the watch has room."""

    def __init__(self, opening: Activity, plan: "Plan", rows: "list[array[int]]") -> None:
        super().__init__(opening.board, plan.link)
        self.decoder, self.rate_hz, self.kept_frames = opening.decoder, opening.rate_hz, opening.kept_frames
        self._plan, self._rows = plan, rows

    def due_ms(self) -> int:
        return 0

    def on_tick(self, elapsed_ms: int) -> None:
        unload_idle_code(verifier=True)
        tidy_heap()
        from mindlatch_edge.watching.activity import Watch

        watch = Watch(self.board, self._plan)
        watch.track(self._rows)
        watch.take_over(self)

"""Starting a watch. Each part's code is imported when its turn comes, since together they would not fit."""

from mindlatch_edge.heap import unload_idle_code
from mindlatch_edge.watching.plan import Plan
from mindlatch_protocol import messages
from mindlatch_protocol.messages import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mindlatch_edge.activity import Core, Peer


def serve(board: "Core", link: "Peer", kind: int, fields: "tuple[Any, ...]") -> bool:
    """Return whether to answer `DONE`."""
    plan, board.upload = board.upload, None
    if kind == messages.PLAN:
        board.upload = Plan(link, *fields)
        return True
    if not isinstance(plan, Plan) or plan.link is not link:
        raise Refusal(messages.BAD_REQUEST)
    if kind == messages.TUNE:
        plan.grace_ms, plan.patient, columns = fields
        plan.columns += columns
        board.upload = plan
        return True
    link.send(messages.HEARTBEAT, 0, 0)
    unload_idle_code()
    plan.unpack(board.hardware.about["headset"])
    if kind == messages.WATCH:
        from mindlatch_edge.watching.opening import Opening

        Opening(board, plan, fields).start()
        return False
    from mindlatch_edge.watching.activity import Watch

    watch = Watch(board, plan)
    if kind == messages.AWAIT_WEARING:
        watch.await_wearing(fields[0])
    else:
        watch.track(None)
    watch.listen(plan.tables.rate_hz)
    return False

"""The host's count of failed tries at a code. It follows a board's rules, but outlives a restart."""

import math
import time
from collections.abc import Callable
from typing import TypeVar

from mindlatch.errors import MindlatchError
from mindlatch.store.store import Store
from mindlatch.verdict import Identification, Outcome, Verdict
from mindlatch_edge.lockout import wait_ms_after

_Answer = TypeVar("_Answer", bound=Verdict | Identification)


def wait_seconds(store: Store, person: str | None) -> int:
    """How long the person is still locked out. None stands for `identify`."""
    with store.transaction():
        failures, failed_at = store._failures(person)
        if failed_at > (now := time.time()):  # a clock that was set back must not lengthen the wait
            store._save_failures(person, failures, failed_at := now)
    return max(0, math.ceil(wait_ms_after(failures) / 1000 - (now - failed_at)))


def counted(
    store: Store,
    person: str | None,
    attempt: Callable[[], _Answer],
    locked: Callable[[int], _Answer],
    *,
    has_failed: bool = False,
) -> _Answer:
    """Run `attempt` as one try, which is a failure in the store from its start.

    A retry or a fault of the headset gives it back, so neither may depend on the code or on the score.
    If part of the try `has_failed` already, only a match does.
    """
    with store.transaction():
        if wait := wait_seconds(store, person):
            return locked(wait)
        failures, before = store._failures(person)
        store._save_failures(person, failures + 1, started := time.time())

    def settle(stands: bool) -> None:
        failures, failed_at = store._failures(person)
        if stands:
            store._save_failures(person, failures, time.time())
        else:  # another try may have failed meanwhile, and its wait must stand
            store._save_failures(person, max(failures - 1, 0), before if failed_at == started else failed_at)

    try:
        answer = attempt()
    except MindlatchError:
        with store.transaction():
            settle(stands=has_failed)
        raise
    with store.transaction():
        settle(stands=answer.outcome is Outcome.NO_MATCH or (has_failed and not answer))
        if answer:
            store._save_failures(answer.person, 0, 0)
            # Only one comes off the shared count: clearing it would give an enrolled person free guesses.
            shared, failed_at = store._failures(None)
            store._save_failures(None, max(shared - 1, 0), failed_at)
    return answer

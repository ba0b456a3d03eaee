"""The course of a watch, on the host or on a board: its start, confirmations, and later wearings."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from typing import Protocol

from mindlatch.codes._cues import UNREAD_CODE
from mindlatch.verdict import Outcome
from mindlatch.watching.presence import CONFIRMING, MISMATCH, Presence, Reports, State


class Watcher(Protocol):
    """Follows the wearer of one headset. Its reports end at `gone`, or with the signal."""

    def from_now(self) -> Reports: ...

    def verified(self, patient: bool) -> Reports:
        """The first report has the verdict. Unless `patient`, a code's first round must have a blink."""

    def await_wearing(self, still_worn: bool) -> bool:
        """Wait until the headset is put on anew. False if the signal ends first."""


def _confirmation(watcher: Watcher) -> Reports:
    with closing(watcher.verified(patient=False)) as reports:
        first = next(reports)
        yield first if first.verdict else replace(first, reason=MISMATCH)
        yield from reports


def _wearing(watcher: Watcher, reports: Reports, confirm: bool) -> Generator[Presence, None, Presence]:
    """Returns the last report."""
    while True:
        with closing(reports):
            for latest in reports:
                is_mismatch = latest.state is State.GONE and latest.reason == MISMATCH
                if confirm and is_mismatch and latest.verdict is None:
                    break
                yield latest
            else:
                return latest
        yield replace(latest, state=State.UNSURE, reason=CONFIRMING)
        reports = _confirmation(watcher)


def run_course(watcher: Watcher, *, from_now: bool, confirm: bool, again: bool) -> Reports:
    first = watcher.from_now() if from_now else watcher.verified(patient=True)
    last = yield from _wearing(watcher, first, confirm)
    while again and last.state is State.GONE:
        still_worn = last.outcome is not Outcome.RETRY or last.reason == UNREAD_CODE
        if not watcher.await_wearing(still_worn):
            return
        last = yield from _wearing(watcher, watcher.verified(patient=True), confirm)

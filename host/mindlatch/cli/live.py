"""Guiding a person through a live enrolment or probe. Everything goes to standard error."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

import rich.progress  # noqa: F401 (now, so that no signal goes stale while it loads)

from mindlatch._progress import Progress
from mindlatch.cli.flags import with_flags
from mindlatch.cli.output import note, progress_bar
from mindlatch.cli.scope import live_scope
from mindlatch.headsets import LiveSource, gather_enrolment
from mindlatch.headsets._acquisition import Gathering, Observer
from mindlatch.headsets._fit import CONTACT_ADVICE
from mindlatch.recordings import Contact, Recording, match_channels
from mindlatch.recordings.inspection import assess


@contextmanager
def _guidance(start: str, display: AbstractContextManager[Progress]) -> Iterator[Observer]:
    """Show progress, and ring the bell however it ends: the person's eyes are shut."""
    told: set[Contact] = set()
    started = False
    has_bar = sys.stderr.isatty()

    def observe(state: Gathering) -> None:
        nonlocal started
        if state.usable_seconds and not started:
            started = True
            note(start)
        if state.contact in CONTACT_ADVICE and state.contact not in told and not has_bar:
            told.add(state.contact)
            note(CONTACT_ADVICE[state.contact])
        count = f"{int(state.usable_seconds)} of {state.wanted_seconds:g} usable seconds"
        step = (
            "Waiting for the headset" if state.contact is None else CONTACT_ADVICE.get(state.contact, count)
        )
        progress(step, state.usable_seconds, state.wanted_seconds)

    try:
        with display as progress:
            yield observe
    finally:
        if started:  # once the bar has gone, since it strips control characters
            print("You can open your eyes.\a", file=sys.stderr, flush=True)


def report_quality(recording: Recording) -> None:
    found = assess(recording)
    verdict = (
        "not usable" if found.problems else "usable, with flaws" if found.remarks else "usable and clean"
    )
    note(f"Quality: {verdict}; {found.usable_seconds:.0f} s of {recording.seconds:.0f} s count.")
    for line in (*found.problems, *found.remarks):
        note(f"  {with_flags(line)}")


class _Traced:
    """A live source that draws itself as `record` does, with the progress under it."""

    def __init__(self, source: LiveSource) -> None:
        self._source = source

    @contextmanager
    def display(self) -> Iterator[Progress]:
        with live_scope(self._source, None) as self._scope:
            yield lambda step, done, total: setattr(self._scope, "footer", step)

    def __iter__(self) -> Iterator[Recording]:
        for block in self._source:
            self._scope(block)
            yield block


def guide_enrolment(
    source: LiveSource, *, seconds: float, channels: Sequence[str] | None, trace: bool
) -> Recording:
    """With `trace`, the signal is drawn in place of a progress bar."""
    note("Put the headset on and sit still. Recording starts once the contact is good.")
    start = f"Contact is good. Close your eyes until you hear a sound, in about {seconds:g} s."
    traced = _Traced(source)
    with _guidance(start, traced.display() if trace else progress_bar()) as observe:
        recording = gather_enrolment(
            traced if trace else source, seconds=seconds, channels=channels, observe=observe
        )
    report_quality(match_channels(recording, channels) if channels else recording)
    return recording


def probe_guidance(seconds: float) -> AbstractContextManager[Observer]:
    return _guidance(
        f"Close your eyes and keep still until you hear a sound, in about {seconds:g} s.", progress_bar()
    )

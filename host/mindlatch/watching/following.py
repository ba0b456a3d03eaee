"""A watch on this computer, of a recording or of a live headset."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TypeAlias

from mindlatch.codes._cues import cannot_ask
from mindlatch.errors import SignalError
from mindlatch.headsets._acquisition import gather_probe
from mindlatch.headsets.blocks import LiveSource, is_live, join
from mindlatch.methods.base import extract_recording
from mindlatch.recognition.template import Template
from mindlatch.recognition.verification import check_options, retry_verdict, take_probe, verify
from mindlatch.recordings import (
    Recording,
    RecordingLike,
    as_recording,
    default_channels,
    match_channels,
)
from mindlatch.verdict import TOO_LITTLE_SIGNAL, Verdict
from mindlatch.watching._course import run_course
from mindlatch.watching._feed import Feed
from mindlatch.watching._options import Options
from mindlatch.watching._windows import Windower, integer_row
from mindlatch.watching.plan import Plan, make_plan
from mindlatch.watching.presence import Presence, Reports, State, opening, paced, presence_of
from mindlatch_edge.watching.rule import NextWearing, PresenceTracker
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Extractor
from mindlatch_protocol import messages

AskForCode: TypeAlias = Callable[[Template, LiveSource, bool], tuple[Verdict, Recording | None]]
"""Runs a try with a blink code, patiently or not. Returns the verdict and the probe."""

_CHOOSING_S = 3


@dataclass(kw_only=True)
class _HostWatcher:
    """Implements `Watcher`. `channels` are those to take from each block of a live source."""

    template: Template | None
    feed: Feed
    is_file: bool
    options: Options
    seconds: float
    engine: str
    channels: Sequence[str] | None
    ask: AskForCode | None
    reopen: Callable[[], Template] | None

    def from_now(self) -> Reports:
        pieces = self._pieces()
        channels: Sequence[str] = ()
        if self.template is None and self.is_file:
            channels = default_channels(self.feed.rest())
        elif self.template is None:
            start = []
            for piece in pieces:
                start += [piece] if piece.samples else []
                if self.feed.seconds >= _CHOOSING_S:
                    break
            if not start:
                yield Presence(state=State.GONE, seconds=0.0, reason=TOO_LITTLE_SIGNAL)
                return
            channels, pieces = default_channels(join(start)), chain(start, pieces)
        plan = make_plan(self.template, channels, from_now=True, strictness=self.options.strictness)
        yield from self._follow(plan, plan.tracker(self.options.grace_ms), pieces)

    def verified(self, patient: bool) -> Reports:
        if self.reopen:
            self.template = self.reopen()
        plan = make_plan(self.template, from_now=False, strictness=self.options.strictness)
        verdict, probe = self._verify(patient)
        yield opening(verdict, self.feed.seconds)
        if verdict and probe is not None:
            tracker = plan.tracker(self.options.grace_ms)
            probe = match_channels(probe, plan.extractor.montage.inputs)
            for features in extract_recording(plan.extractor, probe).features:
                tracker.add(integer_row(features))
            tracker.trust()
            yield from self._follow(plan, tracker, self._pieces())

    def await_wearing(self, still_worn: bool) -> bool:
        wearing = NextWearing(still_worn)
        extractor = make_plan(self.template, from_now=False).extractor
        return any(wearing.state for _ in self._play(extractor, wearing, self._pieces()))

    def _verify(self, patient: bool) -> tuple[Verdict, Recording | None]:
        template, feed, seconds = self.template, self.feed, self.seconds
        assert template is not None
        if self.ask and template.code is not None and not self.is_file:
            return self.ask(template, feed, patient)
        if self.is_file:
            rest = match_channels(feed.rest(), template.channels)
            verdict = verify(template, rest, seconds=seconds, engine=self.engine)
            end = (
                round(seconds * rest.rate_hz) if verdict.score is None else take_probe(rest, seconds).shape[1]
            )
            probe = rest.cut(0, end)
            feed.skip(probe.samples)
            return verdict, probe
        try:
            probe = gather_probe(self._pieces(), seconds=seconds, channels=template.channels)
        except SignalError as refusal:
            return retry_verdict(template, refusal, seconds=seconds), None
        return verify(template, probe, seconds=seconds, engine=self.engine), probe

    def _pieces(self) -> Iterator[Recording]:
        for piece in self.feed:
            yield as_recording(piece, channels=self.channels) if self.channels else piece

    def _play(
        self, extractor: Extractor, tracker: PresenceTracker | NextWearing, pieces: Iterable[Recording]
    ) -> Iterator[None]:
        """Give the tracker the time and the signal, and yield after each piece."""
        windows, told_ms = Windower(extractor, tracker), round(1000 * self.feed.elapsed_s)
        for piece in pieces:
            before_ms, told_ms = told_ms, round(1000 * self.feed.elapsed_s)
            tracker.tick(told_ms - before_ms)
            windows.feed(piece)
            yield

    def _follow(self, plan: Plan, tracker: PresenceTracker, pieces: Iterable[Recording]) -> Reports:
        for _ in self._play(plan.extractor, tracker, pieces):
            if tracker.state:
                yield presence_of(tracker.state, tracker.reason, self.feed.seconds)
            if tracker.state == messages.GONE:
                return
        if not tracker.state:
            reason = presence_of(messages.GONE, tracker.reason, 0).reason or TOO_LITTLE_SIGNAL
            yield Presence(state=State.GONE, seconds=round(self.feed.seconds, 1), reason=reason)


def watch_on_host(
    template: Template | None,
    source: RecordingLike | LiveSource,
    options: Options,
    *,
    seconds: float,
    engine: str,
    channels: Sequence[str] | None = None,
    ask: AskForCode | None = None,
    reopen: Callable[[], Template] | None = None,
) -> Reports:
    """`ask` verifies a person who has a code, who is otherwise refused.

    `reopen` gives the template afresh for each verification: a watch may outlive a code, or the person.
    """
    confirm = template is not None and options.can_confirm(template.person, template.code is not None)
    watcher = _HostWatcher(
        template=template,
        feed=Feed(source if is_live(source) else [as_recording(source, channels=channels)]),
        is_file=not is_live(source),
        options=options,
        seconds=seconds,
        engine=engine,
        channels=channels if is_live(source) else None,
        ask=ask,
        reopen=reopen,
    )
    return paced(run_course(watcher, from_now=options.from_now, confirm=confirm, again=options.again))


def watch(
    template: Template | None,
    source: RecordingLike | LiveSource,
    *,
    from_now: bool = False,
    strictness: str = "normal",
    seconds: float = DEFAULT_PROBE_SECONDS,
    engine: str = "numpy",
    grace: float = 0,
    again: bool = False,
) -> Reports:
    """Verify the wearer, then follow them, with no store. `mindlatch.watch` can also ask for a blink code.

    Args:
        template: The person. With `from_now` it may be None, though a template makes the watch keener.
        source: A `Recording`, a path, an MNE Raw, or an open headset.
        from_now: Verify nobody, and take the first 30 s as the reference.
        strictness: "relaxed", "normal" or "strict".
        seconds: The length of the opening probe.
        engine: What scores that probe: "numpy", "onnx" or "fixed".
        grace: For how many seconds, up to 60, contact may be lost if the signal after it still fits.
        again: After `gone`, wait for the next wearing and verify afresh.

    Returns:
        A generator of a `Presence` at each change, and of heartbeats between them.

    Raises:
        InputError: An argument is wrong, the recording cannot be read, or the person has a blink code.
        DeviceError: The headset failed. Like any other fault, this is first reported as `gone`.
    """
    check_options(seconds, engine)
    options = Options(
        has_person=template is not None,
        from_now=from_now,
        strictness=strictness,
        confirm=False,
        grace=grace,
        again=again,
    )
    if template is not None and template.code is not None and options.verifies:
        raise cannot_ask(template.person, "which this call cannot ask for; use `mindlatch.watch`")
    return watch_on_host(template, source, options, seconds=seconds, engine=engine)

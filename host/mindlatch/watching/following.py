"""A watch on this computer, of a recording or of a live headset."""

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from mindlatch.engines.reference import extract
from mindlatch.errors import SignalError
from mindlatch.headsets._acquisition import gather_probe
from mindlatch.headsets.blocks import LiveSource, is_live, join
from mindlatch.methods.base import usable_microvolts
from mindlatch.recognition.template import Template
from mindlatch.recognition.verification import check_options, retry_verdict, take_probe, verify
from mindlatch.recordings import (
    Contact,
    Recording,
    RecordingLike,
    as_recording,
    default_channels,
    match_channels,
)
from mindlatch.verdict import TOO_LITTLE_SIGNAL, Verdict
from mindlatch.watching.plan import Plan, check_start, make_plan
from mindlatch.watching.presence import Presence, Reports, State, opening, paced, presence_of
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array
from mindlatch_protocol import messages

_PIECE_S = 0.25
_FIRST_WINDOW_S = 3  # a second to settle, and the window
_HELD_S = 4  # by then the filters have forgotten their cold start
_CHOOSING_S = 3


def integer_row(features: Array) -> "array[int]":
    """A window's features as a board has them, in Q16."""
    return array("i", np.rint(features * 65536).astype(np.int32).tobytes())


class _Follower:
    """Gives the rule a window each second, and holds no more signal than that takes."""

    def __init__(self, plan: Plan) -> None:
        self.tracker = plan.tracker()
        self.seconds = 0.0
        self._extractor = plan.extractor
        self._inputs = plan.extractor.montage.inputs
        self._run = np.empty((len(self._inputs), 0))
        self._due_s: float = _FIRST_WINDOW_S

    def feed(self, piece: Recording) -> None:
        piece = match_channels(piece, self._inputs)
        before_ms = round(1000 * self.seconds)
        self.seconds += piece.seconds
        self.tracker.tick(round(1000 * self.seconds) - before_ms)
        if piece.contact is not None and (piece.contact == Contact.NONE).any():
            self.tracker.lose_contact()
        microvolts, holes = usable_microvolts(piece), np.flatnonzero(~piece.usable())
        if len(holes):
            microvolts = microvolts[:, holes[-1] + 1 :]
            self._run, self._due_s = self._run[:, :0], _FIRST_WINDOW_S
        self._run = np.hstack([self._run, microvolts])[:, -math.ceil(_HELD_S * piece.rate_hz) :]
        self._due_s -= microvolts.shape[1] / piece.rate_hz
        if self._due_s < 1e-6:
            self._due_s += 1
            self._measure(round(piece.rate_hz))  # a measured rate wavers, and each would need new filters

    def _measure(self, rate_hz: int) -> None:
        windows = extract(self._extractor, self._run, rate_hz)
        latest_start_s = self._run.shape[1] / rate_hz - _FIRST_WINDOW_S
        if len(windows) and windows.starts_s[-1] > latest_start_s - 0.75:
            self.tracker.add(integer_row(windows.features[-1]))
        else:
            self.tracker.add_flat()


def _pieces(blocks: Iterable[Recording]) -> Iterator[Recording]:
    for block in blocks:
        size = math.ceil(_PIECE_S * block.rate_hz)
        for start in range(0, block.samples or 1, size):  # an empty block shows that time is passing
            yield block.cut(start, start + size)


def _noting(pieces: Iterator[Recording], seen: list[Recording]) -> Iterator[Recording]:
    for piece in pieces:
        if piece.samples:
            seen.append(piece)
        yield piece


def _follow(follower: _Follower, pieces: Iterator[Recording]) -> Reports:
    tracker = follower.tracker
    for piece in pieces:
        follower.feed(piece)
        if tracker.state:
            yield presence_of(tracker.state, tracker.reason, follower.seconds)
        if tracker.state == messages.GONE:
            return
    if not tracker.state:
        reason = presence_of(messages.GONE, tracker.reason, 0).reason or TOO_LITTLE_SIGNAL
        yield Presence(state=State.GONE, seconds=round(follower.seconds, 1), reason=reason)


def _verify_file(
    template: Template, recording: Recording, seconds: float, engine: str
) -> tuple[Verdict, list[Recording], Iterator[Recording]]:
    """The verdict, the signal that it took, and the rest."""
    recording = match_channels(recording, template.channels)
    verdict = verify(template, recording, seconds=seconds, engine=engine)
    end = (
        round(seconds * recording.rate_hz)
        if verdict.score is None
        else take_probe(recording, seconds).shape[1]
    )
    return verdict, list(_pieces([recording.cut(0, end)])), _pieces([recording.cut(end, recording.samples)])


def _verify_live(
    template: Template, source: LiveSource, seconds: float, engine: str
) -> tuple[Verdict, list[Recording], Iterator[Recording]]:
    pieces = _pieces(source)
    seen: list[Recording] = []
    try:
        probe = gather_probe(_noting(pieces, seen), seconds=seconds, channels=template.channels)
    except SignalError as refusal:
        return retry_verdict(template, refusal, seconds=seconds), seen, pieces
    return verify(template, probe, seconds=seconds, engine=engine), seen, pieces


def _watch_verified(
    template: Template, signal: Recording | LiveSource, seconds: float, engine: str, strictness: str
) -> Reports:
    follower = _Follower(make_plan(template, from_now=False, strictness=strictness))
    if isinstance(signal, Recording):
        verdict, verified, rest = _verify_file(template, signal, seconds, engine)
    else:
        verdict, verified, rest = _verify_live(template, signal, seconds, engine)
    for piece in verified:
        follower.feed(piece)
    yield opening(verdict, follower.seconds)
    if verdict:
        follower.tracker.trust()
        yield from _follow(follower, rest)


def _watch_from_now(template: Template | None, signal: Recording | LiveSource, strictness: str) -> Reports:
    pieces = _pieces([signal] if isinstance(signal, Recording) else signal)
    channels: Sequence[str] = ()
    if template is None:
        start: list[Recording] = []
        for _ in _noting(pieces, start):
            if sum(piece.seconds for piece in start) >= _CHOOSING_S:
                break
        if not start:
            yield Presence(state=State.GONE, seconds=0.0, reason=TOO_LITTLE_SIGNAL)
            return
        channels = default_channels(signal if isinstance(signal, Recording) else join(start))
        pieces = chain(start, pieces)
    yield from _follow(_Follower(make_plan(template, channels, from_now=True, strictness=strictness)), pieces)


def watch(
    template: Template | None,
    source: RecordingLike | LiveSource,
    *,
    from_now: bool = False,
    strictness: str = "normal",
    seconds: float = DEFAULT_PROBE_SECONDS,
    engine: str = "numpy",
) -> Reports:
    """Verify the wearer on the first `seconds`, then follow them until they are gone or the signal ends.

    `source` is anything that `verify` takes, or an open headset. With `from_now` nobody is verified: the
    first 30 s are the reference, and `template` may be None, though one makes the watch keener.
    `strictness` is "relaxed", "normal" or "strict". A headset's fault is reported as `gone`, then raised.
    """
    check_options(seconds, engine)
    check_start(template is not None, from_now, strictness)
    signal = source if is_live(source) else as_recording(source)
    if template is None or from_now:
        return paced(_watch_from_now(template, signal, strictness))
    return paced(_watch_verified(template, signal, seconds, engine, strictness))

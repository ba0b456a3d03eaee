"""Finding out whether a person's blinks show on a headset, where, and how large they are."""

import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from mindlatch.codes._code import BlinkShape
from mindlatch.codes._counts import microvolts_per_count, runs
from mindlatch.codes._cues import Cue, CueKind, ShowCue
from mindlatch.codes._wearing import Wearing
from mindlatch.errors import SignalError
from mindlatch.headsets.blocks import join
from mindlatch.recordings import Recording
from mindlatch_edge.blinks.detector import Detector

NO_BLINKS = "no blinks"

_CUES = 6
_FEWEST_ANSWERED = 5
_MOST_OTHERS = 4  # natural blinks. Noise at the height of the answers gives many more
_LEAD_S = 3.0
_SHOWN_S = 0.8
_REST_MS = (900, 1500)
_ANSWER_S = (0.1, 1.4)
_TRIAL_MICROVOLTS = tuple(1500 * 0.7**step for step in range(13))  # down to 20

# A Muse's reference is on the forehead, so a blink shows upside down behind the ears. Any other
# headset's channels are tried one by one.
_USUAL = {("TP9", "TP10"): -1, ("Fp1",): 1}


@dataclass(frozen=True)
class _Fit:
    shape: BlinkShape
    reaction_s: float
    others: int


def find_blinks(signal: Recording, shape: BlinkShape) -> Iterator[tuple[float, float]]:
    """The second at which each blink peaks, and its height in microvolts."""
    scale = microvolts_per_count(signal)
    detector = Detector(round(signal.rate_hz), len(signal.channels), *shape.in_counts(signal.channels, scale))
    start = 0
    for frames, counts in runs(signal):
        first = 0
        while counts is not None and first < frames:
            first = detector.feed(counts, first, frames)
            if detector.height:
                yield (start + first - detector.lag) / signal.rate_hz, detector.height * scale
        start += frames


def _answers(blinks: Sequence[tuple[float, float]], cues_s: Sequence[float]) -> list[tuple[float, float]]:
    """The height and the delay of the largest blink after each cue that has one."""
    earliest, latest = _ANSWER_S
    after = (
        [(height, at - cue) for at, height in blinks if earliest <= at - cue <= latest] for cue in cues_s
    )
    return [max(found) for found in after if found]


def _fit(signal: Recording, cues_s: Sequence[float], channels: tuple[str, ...], sign: int) -> _Fit | None:
    """Lower the bar until the cues are answered, then see whether that size tells answers from noise."""
    picked = signal.pick(channels).microvolts
    span = np.ptp(picked[np.isfinite(picked)]) if np.isfinite(picked).any() else 0
    for microvolts in (size for size in _TRIAL_MICROVOLTS if size < 2 * span):
        shape = BlinkShape(channels=channels, sign=sign, microvolts=microvolts)
        answers = _answers(list(find_blinks(signal, shape)), cues_s)
        if len(answers) >= _FEWEST_ANSWERED:
            shape = replace(shape, microvolts=median(height for height, _ in answers))
            blinks = [blink for blink in find_blinks(signal, shape) if blink[0] > cues_s[0]]
            answers = _answers(blinks, cues_s)
            others = len(blinks) - len(answers)
            if len(answers) >= _FEWEST_ANSWERED and others <= _MOST_OTHERS:
                return _Fit(shape, median(delay for _, delay in answers), others)
            break
    return None


def fit_shape(signal: Recording, cues_s: Sequence[float]) -> BlinkShape:
    """The shape of the blinks that answer cues at these seconds. Raises `SignalError` if none show."""
    for channels, sign in _USUAL.items():
        if {*channels} <= {*signal.channels} and (fit := _fit(signal, cues_s, channels, sign)):
            return fit.shape
    closings = []
    for channel in signal.channels:
        # Where both signs fit, the later is the eyes opening again.
        if fits := [fit for sign in (1, -1) if (fit := _fit(signal, cues_s, (channel,), sign))]:
            closings.append(min(fits, key=lambda fit: fit.reaction_s))
    if not closings:
        raise SignalError(
            f"Blinks do not show on {signal.source}, so it cannot take a code. If you blinked at each cue, "
            "put an electrode on the forehead; if not, retry and blink firmly.",
            NO_BLINKS,
        )
    return min(closings, key=lambda fit: (fit.others, -fit.shape.microvolts)).shape


def _plain_cues() -> Iterator[tuple[Cue, float]]:
    """Each cue, and for how many seconds it holds."""
    shortest, longest = _REST_MS
    yield Cue(kind=CueKind.WAIT, round=0, rounds=0), _LEAD_S
    for _ in range(_CUES):
        yield Cue(kind=CueKind.SYMBOL, round=0, rounds=0, symbol="blink"), _SHOWN_S
        yield (
            Cue(kind=CueKind.WAIT, round=0, rounds=0),
            (shortest + secrets.randbelow(longest - shortest)) / 1000,
        )


def learn_shape(wearing: Wearing, show_cue: ShowCue) -> BlinkShape:
    """Ask for a few plain blinks, and measure them."""
    arrivals, pieces, cues_s, now_s = wearing.arrivals(), [], [], 0.0
    for cue, seconds in [(None, 0.0), *_plain_cues()]:
        if cue:
            show_cue(cue)
            cues_s += [now_s] if cue.symbol else []
        due_s = now_s + seconds
        for fresh, is_current in arrivals:
            pieces.append(fresh)
            now_s += fresh.seconds
            if is_current and now_s >= due_s:
                break
    return fit_shape(join(pieces), cues_s)

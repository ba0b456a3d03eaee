"""Enrolment with no cohort: how far a probe lies from the person's nearest session.

Each session is a ball in feature space. Nothing is known of strangers, so the only way to keep them out is
to keep the balls small: they shrink as there are more of them, and one that is unlike all the others, as
somebody else's would be, shrinks further. docs/research/accuracy.md has what this achieves.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mindlatch.errors import InputError
from mindlatch.methods._segments import unbroken_seconds
from mindlatch.methods.base import FittedScorer, Session
from mindlatch.methods.default import layout_of, pooled_segments, whitened
from mindlatch.methods.default_features import outlier_limits
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array, Extractor, Step
from mindlatch_export.stages import (
    BandPower,
    Bands,
    FencedDistance,
    PairSpectrum,
    Project,
    RelativePower,
    SoftMean,
    WaveShape,
)

_AXES = 48  # for up to four channels, which a board must hold
_MAX_AXES = 192
_MAX_REFERENCES = 8  # a board must hold these too
_SHAPE_UNITS = (0.02, 0.08, 0.02, 0.05)
_COHERENCE_UNIT = 0.15
_SHORT_SECONDS = 5  # even the shortest enrolment has several segments of this length
_OWN_NOISE_WEIGHT = 0.7
_OWN_PRIOR_SEGMENTS = 2

_LEAST_SPREAD = 0.4
_ALLOWANCE = 1.53  # a radius, in spreads: room for another wearing
_ALLOWANCE_SEVERAL_CHANNELS = 1.9
_UNSEEN_SECONDS = 25  # in an enrolment this long, half of a person's variation goes unseen
_OWN_ROOM = 1.05
_MOST_WIDENING = 1.2  # to take in a session's own outliers. With no bound, one artefact lets everybody in

_MANY_SESSIONS_RADIUS = 0.72
_SHRINK_EXPONENT = 0.6
_CLOSE, _FAR = 1.1, 1.6  # in radii, between two sessions
_CLOSE_EXPONENT = 0.06
_ALIKE, _UNLIKE = 1.3, 1.75  # in radii, to the nearest other session: its weight falls from 1 to 0
_UNLIKE_RADIUS = 0.62  # about its own spread
UNLIKE_WEIGHT = 0.8  # a session of less weight is called unlike the others

_USUAL_FMR = 0.05
_FMR_EXPONENT = 0.15
LENIENT_THRESHOLD = -2.5  # the owner passes it nine times in ten on another day, on `forehead`
_PENALTY_GAIN = 4  # so that an outlier limit holds at the lenient threshold too


def _power_units(bands: Bands) -> Array:
    """How much a log power varies over 10 s: more in a narrow band, which averages fewer bins."""
    return np.asarray(np.sqrt(0.06 + 0.15 / np.diff(bands).ravel()))


def _runs(extractor: Extractor) -> Iterator[Array]:
    """The unit of each feature, in runs of neighbours such as one channel's bands."""
    channels = len(extractor.montage.channels)
    for measure in extractor.measures:
        if isinstance(measure, BandPower | RelativePower):
            yield from [_power_units(measure.bands)] * channels
        elif isinstance(measure, WaveShape):
            yield from [np.array(_SHAPE_UNITS)] * channels
        elif isinstance(measure, PairSpectrum):
            pair = [np.full(len(measure.bands), _COHERENCE_UNIT), _power_units(measure.bands)]
            yield from pair * (channels * (channels - 1) // 2)
        else:
            raise InputError(f"Without a model, only the default recipe can enrol; it has no {measure.name}.")


def _smooth_axes(extractor: Extractor) -> Array:
    """The slowest cosines along each run, [features, axes]. Fine ripples are mostly noise."""
    runs = list(_runs(extractor))
    starts = np.cumsum([0, *map(len, runs)])
    waves = [(run, order) for run, units in enumerate(runs) for order in range(len(units))]
    waves.sort(key=lambda wave: wave[1] / len(runs[wave[0]]))
    waves = waves[: min(max(_AXES, _AXES * len(extractor.montage.channels) // 4), _MAX_AXES)]
    axes = np.zeros((starts[-1], len(waves)))
    for axis, (run, order) in enumerate(waves):
        units = runs[run]
        wave = np.cos(np.pi * order * (np.arange(len(units)) + 0.5) / len(units))
        axes[starts[run] : starts[run + 1], axis] = wave / np.linalg.norm(wave) / units
    return axes


def _whitening(deviations: Array) -> Array:
    """The map after which a length is a root-mean-square distance that discounts these deviations."""
    count = deviations.shape[1]
    return np.asarray(whitened(np.eye(count), deviations) / np.sqrt(count))


def _allowance(session: Session) -> float:
    return _ALLOWANCE_SEVERAL_CHANNELS if len(session.extractor.montage.channels) > 1 else _ALLOWANCE


class _Ball:
    """One session on the smooth axes. Its spread is how far its own 10 s segments lie from its `centre`."""

    def __init__(self, session: Session, axes: Array) -> None:
        self.segments = pooled_segments(session) @ axes
        self.centre = self.segments.mean(axis=0)
        short = pooled_segments(session, _SHORT_SECONDS) @ axes
        weight = _OWN_NOISE_WEIGHT / (len(short) + _OWN_PRIOR_SEGMENTS)
        self.deviations = (short - self.centre) * np.sqrt(weight)
        self._whitening = _whitening(self.deviations)

        distances = self._distances(self)
        spread = max(float(np.median(distances)), _LEAST_SPREAD)
        radius = spread * _allowance(session) * (1 + _UNSEEN_SECONDS / unbroken_seconds(session)) ** 0.5
        self.radius = float(np.clip(_OWN_ROOM * distances.max(), radius, _MOST_WIDENING * radius))

    def _distances(self, other: "_Ball") -> Array:
        return np.asarray(np.linalg.norm((other.segments - self.centre) @ self._whitening, axis=1))

    def radii_to(self, other: "_Ball") -> float:
        return float(np.median(self._distances(other))) / self.radius


def _separations(balls: Sequence[_Ball]) -> Array:
    """[sessions, sessions]: how many radii apart they are, as seen from whichever makes it more."""
    apart = np.array([[np.inf if a is b else a.radii_to(b) for b in balls] for a in balls])
    return np.asarray(np.maximum(apart, apart.T))


def _weights(separations: Array) -> Array:
    weights = np.interp(separations.min(axis=1), (_ALIKE, _UNLIKE), (1, 0))
    weights[0] = 1  # the first session says who the person is
    return np.asarray(weights)


def session_weights(sessions: Sequence[Session]) -> Array:
    """How far each session counts: from 1 where another is like it, down to 0."""
    axes = _smooth_axes(sessions[0].extractor)
    return _weights(_separations([_Ball(session, axes) for session in sessions]))


def _shrinkage(weights: Array, separations: Array) -> float:
    """The share of one session's radius that each of these keeps. It levels off as the references do."""
    count = min(float(weights.sum()), _MAX_REFERENCES)
    share = _MANY_SESSIONS_RADIUS + (1 - _MANY_SESSIONS_RADIUS) / count**_SHRINK_EXPONENT
    if count <= 2:
        return float(share)
    # Where a person's days lie close together in radii, strangers tend to as well.
    usual = np.median(separations[np.isfinite(separations)])
    return float(share * (2 / count) ** np.interp(usual, (_CLOSE, _FAR), (_CLOSE_EXPONENT, 0)))


def _merged(centres: Array, weights: Array) -> tuple[Array, Array]:
    """At most `_MAX_REFERENCES` centres. Those of no weight go first, then close ones are joined (Ward)."""
    kept = np.sort(np.argsort(-weights, kind="stable")[: max(_MAX_REFERENCES, np.count_nonzero(weights))])
    centres, weights = centres[kept], weights[kept]
    while len(centres) > _MAX_REFERENCES:
        costs = ((centres[:, None] - centres) ** 2).sum(axis=2) / np.add.outer(1 / weights, 1 / weights)
        np.fill_diagonal(costs, np.inf)
        pair = list(divmod(int(costs.argmin()), len(costs)))
        centres[pair] = np.average(centres[pair], axis=0, weights=weights[pair])
        weights[pair] = weights[pair].sum()
        centres, weights = np.delete(centres, pair[1], axis=0), np.delete(weights, pair[1])
    return centres, weights


@dataclass(frozen=True, kw_only=True, eq=False)
class OwnVariation(FittedScorer):
    """Knows nothing of other people. The score is minus the distance to the nearest session, in its radii."""

    def enrol(self, sessions: Sequence[Session]) -> tuple[Step, ...]:
        axes = _smooth_axes(sessions[0].extractor)
        balls = [_Ball(session, axes) for session in sessions]
        separations = _separations(balls)
        weights = _weights(separations)
        shares = weights / weights.sum()
        deviations = [ball.deviations * np.sqrt(share) for ball, share in zip(balls, shares, strict=True)]
        whitening = _whitening(np.concatenate(deviations))
        radius = min(ball.radius for ball, weight in zip(balls, weights, strict=True) if weight)
        radius *= _shrinkage(weights, separations)

        centre = shares @ np.array([pooled_segments(session).mean(axis=0) for session in sessions])
        references = (np.array([ball.centre for ball in balls]) - centre @ axes) @ whitening
        references, weights = _merged(references, weights)
        layout = layout_of(sessions[0])
        assert layout is not None  # `_smooth_axes` takes no other features
        tests, limits = outlier_limits(layout, np.concatenate([pooled_segments(each) for each in sessions]))
        # A distance in radii is the same at any gain, and fixed point is best with columns of one size.
        return (
            SoftMean(),
            Project(centre=centre, matrix=_PENALTY_GAIN * np.hstack([axes @ whitening, tests])),
            FencedDistance(
                references=_PENALTY_GAIN * references,
                radii=_PENALTY_GAIN * radius * np.interp(weights, (0, 1), (_UNLIKE_RADIUS, 1)),
                limits=_PENALTY_GAIN * (limits - centre @ tests),
            ),
        )


def fit_alone(
    sessions: Sequence[Session], lengths: Sequence[int], *, fmr: float
) -> tuple[FittedScorer, dict[int, float]]:
    """The scorer for the one person of `sessions`, and its thresholds by seconds of probe."""
    strictness = (fmr / _USUAL_FMR) ** _FMR_EXPONENT
    # The spread is a probe's own noise, whose variance falls as 1 / seconds, for strangers too.
    noise = _allowance(sessions[0]) ** -2
    return OwnVariation(), {
        seconds: -strictness * (1 + noise * (DEFAULT_PROBE_SECONDS / seconds - 1)) ** 0.5
        for seconds in lengths
    }

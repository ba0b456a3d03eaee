"""Enrolment with no cohort: how far a probe lies from the person, in units of their own variation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mindlatch.engines.reference import score_rows
from mindlatch.errors import InputError
from mindlatch.methods._segments import segments, unbroken_seconds
from mindlatch.methods.base import FittedScorer, Session
from mindlatch.methods.default import pooled_segments, whitened
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array, Extractor, Step
from mindlatch_export.stages import (
    BandPower,
    Bands,
    Distance,
    PairSpectrum,
    Project,
    RelativePower,
    SoftMean,
    WaveShape,
)

_AXES = 48  # for up to four channels, which a board must hold
_MAX_AXES = 192
_SHAPE_UNITS = (0.02, 0.08, 0.02, 0.05)
_COHERENCE_UNIT = 0.15
_SHORT_SECONDS = 5  # even the shortest enrolment has several segments of this length
_OWN_NOISE_WEIGHT = 0.7
_OWN_PRIOR_SEGMENTS = 2

_LEAST_RADIUS = 0.4
_ALLOWANCE = 1.5  # in radii, for another wearing
_ALLOWANCE_SEVERAL_CHANNELS = 1.9
_UNSEEN_SECONDS = 25  # in an enrolment this long, half of a person's variation goes unseen
_OWN_ROOM = 1.05
_USUAL_FMR = 0.05
_FMR_EXPONENT = 0.15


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
    width, start = sum(map(len, runs)), 0
    axes, roughness = [], []
    for units in runs:
        for order in range(len(units)):
            wave = np.cos(np.pi * order * (np.arange(len(units)) + 0.5) / len(units))
            axes.append(np.pad(wave / np.linalg.norm(wave) / units, (start, width - start - len(units))))
            roughness.append(order / len(units))
        start += len(units)
    count = min(max(_AXES, _AXES * len(extractor.montage.channels) // 4), _MAX_AXES)
    return np.column_stack([axes[index] for index in np.argsort(roughness, kind="stable")[:count]])


@dataclass(frozen=True, kw_only=True, eq=False)
class OwnVariation(FittedScorer):
    """Knows nothing of other people. The score is minus a root-mean-square distance from the person."""

    def enrol(self, sessions: Sequence[Session]) -> tuple[Step, ...]:
        mean = np.mean([pooled_segments(session).mean(axis=0) for session in sessions], axis=0)
        deviations = np.concatenate([pooled_segments(session, _SHORT_SECONDS) for session in sessions]) - mean
        weight = _OWN_NOISE_WEIGHT / (len(deviations) + _OWN_PRIOR_SEGMENTS)
        axes = whitened(_smooth_axes(sessions[0].extractor), deviations * np.sqrt(weight))
        count = axes.shape[1]
        return (
            SoftMean(),
            Project(centre=mean, matrix=axes / np.sqrt(count)),
            Distance(references=np.zeros((1, count))),
        )


def fit_alone(
    sessions: Sequence[Session], lengths: Sequence[int], *, fmr: float
) -> tuple[FittedScorer, dict[int, float]]:
    """The scorer for the one person of `sessions`, and its thresholds by seconds of probe.

    A threshold is a multiple of the person's radius: how far their own 10 s segments lie from their mean.
    """
    scorer = OwnVariation()
    steps = scorer.enrol(sessions)
    probes = (rows for session in sessions for rows in segments(session, DEFAULT_PROBE_SECONDS, most=60))
    distances = -np.array([score_rows(steps, rows) for rows in probes])
    radius = max(float(np.median(distances)), _LEAST_RADIUS)
    several = len(sessions[0].extractor.montage.channels) > 1
    allowed = radius * (_ALLOWANCE_SEVERAL_CHANNELS if several else _ALLOWANCE)
    allowed *= (1 + _UNSEEN_SECONDS / sum(map(unbroken_seconds, sessions))) ** 0.5
    allowed = max(allowed, _OWN_ROOM * float(distances.max()))
    strictness = (fmr / _USUAL_FMR) ** _FMR_EXPONENT
    # The radius is a probe's own noise, whose variance falls as 1 / seconds, for strangers too.
    return scorer, {
        seconds: -strictness * (allowed**2 + radius**2 * (DEFAULT_PROBE_SECONDS / seconds - 1)) ** 0.5
        for seconds in lengths
    }

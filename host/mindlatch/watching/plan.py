"""What a watch measures, and how strictly. It is made afresh for each watch, and never stored."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mindlatch.engines.reference import extract
from mindlatch.methods.default import DEFAULT, pooled_segments
from mindlatch.methods.montages import named_montage
from mindlatch.recognition._plain_data import fingerprint
from mindlatch.recognition.template import Template
from mindlatch.watching import kernels
from mindlatch.watching._columns import choose_columns
from mindlatch_edge.watching.evidence import PROJECTION_HEADER, History
from mindlatch_edge.watching.rule import PresenceTracker
from mindlatch_export.front_end import RATE_HZ
from mindlatch_export.graph import Extractor
from mindlatch_export.stages import FencedCosine, Project

STRICTNESS = ("relaxed", "normal", "strict")

# The evidence above which the CUSUM statistic grows, by whether there is a projection and by `from_now`, for
# each strictness. They are what `benchmarks/watch.py --choose` finds, raised for a margin.
_LIMITS_Q8 = {
    (True, False): (208, 160, -16),
    (False, False): (-32, -80, -168),
    (True, True): (320, 272, 120),
    (False, True): (-48, -96, -192),
}
# The same for the first revision of the board's runtime, which compares every feature at one weight.
_UNTUNED_LIMITS_Q8 = {
    (True, False): (224, 176, -48),
    (False, False): (-64, -112, -200),
    (True, True): (344, 296, 88),
    (False, True): (-72, -120, -208),
}
_MANY_CHANNELS = 4  # from here up, a board lacks the heap for a projection
# One channel is easily swayed by the eyes, and of many, one is often unsteady.
_ONE_OR_MANY_CHANNELS_Q8 = 112

_LARGEST_WORD = 32767
_USUAL_COORDINATE = 512  # leaves 16 bits room for a window that is 60 times as far out


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """`projection` is what the template's cohort showed of how people differ, as `History` takes it."""

    extractor: Extractor
    features: int
    projection: bytes
    columns: bytes
    limit_q8: int
    from_now: bool

    def tracker(self, grace_ms: int = 0) -> PresenceTracker:
        history = History(self.projection, self.columns, kernels)
        return PresenceTracker(history, self.limit_q8, self.from_now, grace_ms)


def limit_q8(has_projection: bool, from_now: bool, strictness: str, *, tuned: bool) -> int:
    """For two or three channels."""
    limits = _LIMITS_Q8 if tuned else _UNTUNED_LIMITS_Q8
    return limits[has_projection, from_now][STRICTNESS.index(strictness)]


def allowance_q8(extractor: Extractor) -> int:
    """What is added to the limit for this number of channels."""
    channels = len(extractor.montage.channels)
    return 0 if 1 < channels < _MANY_CHANNELS else _ONE_OR_MANY_CHANNELS_Q8


def _count_features(extractor: Extractor) -> int:
    noise = np.random.default_rng(0).normal(0, 20, (len(extractor.montage.inputs), 4 * RATE_HZ))
    return int(extract(extractor, noise, RATE_HZ).features.shape[1])


def _projection(template: Template, extractor: Extractor) -> bytes | None:
    """Only a template of the default recipe under a cohort has one."""
    match template.steps:
        case (_, Project() as project, FencedCosine() as cosine):
            centre, matrix = project.centre, project.matrix[:, : cosine.references.shape[1]]
        case _:
            return None
    if fingerprint(template.extractor) != fingerprint(extractor):
        return None
    rows = np.concatenate([session.rows() for session in template.sessions])
    # The centre is of soft means, and a watch takes plain ones, which are lower.
    pooled = np.concatenate([pooled_segments(session) for session in template.sessions])
    centre = centre - (pooled.mean(axis=0) - rows.mean(axis=0))
    weights = matrix * (_LARGEST_WORD / np.abs(matrix).max())
    usual = float(np.sqrt(np.mean(((rows - centre) @ weights) ** 2)))
    shift = max(0, round(math.log2(max(usual, 1) / _USUAL_COORDINATE)))
    words = np.rint(np.vstack([centre * 1024, weights.T])).clip(-_LARGEST_WORD, _LARGEST_WORD)
    return struct.pack(PROJECTION_HEADER, matrix.shape[1], shift, len(centre)) + bytes(
        words.astype("<i2", order="C")
    )


def make_plan(
    template: Template | None,
    channels: Sequence[str] = (),
    *,
    from_now: bool,
    strictness: str = "normal",
    tuned: bool = True,
) -> Plan:
    """Whatever the template's recipe, a watch takes the default's features. With none, of `channels`.

    A board of the first revision can only run a plan that is not `tuned`.
    """
    montage = template.extractor.montage if template else named_montage(channels, channels)
    extractor = DEFAULT.extractor(montage)
    features = _count_features(extractor)
    has_room = len(montage.channels) < _MANY_CHANNELS
    projection = _projection(template, extractor) if template and has_room else None
    return Plan(
        extractor=extractor,
        features=features,
        projection=projection or struct.pack(PROJECTION_HEADER, 0, 0, features),
        columns=choose_columns(extractor) if tuned else b"",
        limit_q8=limit_q8(projection is not None, from_now, strictness, tuned=tuned)
        + allowance_q8(extractor),
        from_now=from_now,
    )

"""What a watch measures, and how strictly. It is made afresh for each watch, and never stored."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mindlatch.engines.reference import extract
from mindlatch.errors import InputError
from mindlatch.methods.default import DEFAULT, pooled_segments
from mindlatch.methods.montages import named_montage
from mindlatch.recognition._plain_data import fingerprint
from mindlatch.recognition.template import Template
from mindlatch.watching import kernels
from mindlatch_edge.watching.evidence import PROJECTION_HEADER, History
from mindlatch_edge.watching.rule import PresenceTracker
from mindlatch_export.front_end import RATE_HZ
from mindlatch_export.graph import Extractor
from mindlatch_export.stages import FencedCosine, Project

STRICTNESS = ("relaxed", "normal", "strict")

# The evidence that starts a doubt, by whether there is a projection and by `from_now`, for each strictness.
# `benchmarks/watch.py --choose` finds them on the people that it does not report on.
_LIMITS_Q8 = {
    (True, False): (88, -56, -160),
    (False, False): (-168, -208, -264),
    (True, True): (192, 120, -56),
    (False, True): (-144, -184, -232),
}
_LARGEST_WORD = 32767
_USUAL_PLACE = 512  # on an axis: leaves 16 bits room for a window that is 60 times as far out


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """`projection` is what the template's cohort showed of how people differ, as `History` takes it."""

    extractor: Extractor
    features: int
    projection: bytes
    limit_q8: int
    from_now: bool

    def tracker(self) -> PresenceTracker:
        return PresenceTracker(History(self.projection, kernels), self.limit_q8, self.from_now)


def check_start(has_person: bool, from_now: bool, strictness: str) -> None:
    if not (has_person or from_now):
        raise InputError("A watch starts by verifying a person; name one, or give `from_now=True`.")
    if strictness not in STRICTNESS:
        raise InputError(f"There is no strictness '{strictness}'; choose from {', '.join(STRICTNESS)}.")


def limit_q8(has_projection: bool, from_now: bool, strictness: str) -> int:
    return _LIMITS_Q8[has_projection, from_now][STRICTNESS.index(strictness)]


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
    shift = max(0, round(math.log2(max(usual, 1) / _USUAL_PLACE)))
    words = np.rint(np.vstack([centre * 1024, weights.T])).clip(-_LARGEST_WORD, _LARGEST_WORD)
    return struct.pack(PROJECTION_HEADER, matrix.shape[1], shift, len(centre)) + bytes(
        words.astype("<i2", order="C")
    )


def make_plan(
    template: Template | None, channels: Sequence[str] = (), *, from_now: bool, strictness: str = "normal"
) -> Plan:
    """Whatever the template's recipe, a watch takes the default's features. With none, of `channels`."""
    extractor = DEFAULT.extractor(
        template.extractor.montage if template else named_montage(channels, channels)
    )
    features = _count_features(extractor)
    projection = _projection(template, extractor) if template else None
    return Plan(
        extractor=extractor,
        features=features,
        projection=projection or struct.pack(PROJECTION_HEADER, 0, 0, features),
        limit_q8=limit_q8(projection is not None, from_now, strictness),
        from_now=from_now,
    )

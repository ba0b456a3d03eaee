"""How like a template a new session is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mindlatch.engines.reference import score_rows
from mindlatch.methods._segments import segments
from mindlatch.methods.base import Session
from mindlatch.methods.default_alone import UNLIKE_WEIGHT, session_weights
from mindlatch.recognition.template import Template
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS

_PROBES = 30
_UNLIKE_SHARE = 0.1


@dataclass(frozen=True, kw_only=True)
class Likeness:
    """How a new session compares with a template. EEG varies, so the owner's own can be unlike too.

    Attributes:
        match_share: The share of its 10 s probes that match the template, from 0 to 1.
        unlike: Whether it is far enough off to be somebody else's.
    """

    match_share: float
    unlike: bool


Confirm = Callable[[Likeness], bool]


def likeness(template: Template, session: Session) -> Likeness:
    probes = segments(session, DEFAULT_PROBE_SECONDS, most=_PROBES)
    threshold = template.graph().threshold()
    share = float(np.mean([score_rows(template.steps, rows) >= threshold for rows in probes]))
    if template.from_cohort:
        return Likeness(match_share=share, unlike=share < _UNLIKE_SHARE)
    weight = session_weights((*template.sessions, session))[-1]
    return Likeness(match_share=share, unlike=bool(weight < UNLIKE_WEIGHT))

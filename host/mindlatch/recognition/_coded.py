"""The EEG's part in the verification of a person who has a blink code."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mindlatch.methods.default import layout_of, pooled_segments
from mindlatch.recognition.template import Template
from mindlatch_export.graph import Step
from mindlatch_export.stages import FencedCosine, Project

_TYPICAL_LENIENT_COSINE = -0.3  # what cohorts give, for a model that was trained without a lenient threshold
_PENALTY_GAIN = 8

# The slope of EEG has a fullness of 0.53 or more, nearly always; that of a swing from rail to rail has 0.48.
_LEAST_FULLNESS = 0.52
_FULLNESS_ROOM = 0.015
_FULLNESS_SCALE = 25


def lenient_thresholds(template: Template) -> Mapping[int, float] | None:
    """None for a template that is too old to have them, unless its scores are on a known scale."""
    calibration = template.calibration
    if calibration.lenient_thresholds is None and isinstance(template.steps[-1], FencedCosine):
        return {
            seconds: min(usual, _TYPICAL_LENIENT_COSINE) for seconds, usual in calibration.thresholds.items()
        }
    return calibration.lenient_thresholds


def _with_firm_limits(template: Template) -> tuple[Step, ...]:
    """Make the outlier limits keep junk out by themselves, since a lenient cosine no longer helps them.

    A cosine is the same at any gain, so a score within the limits does not change.
    """
    match template.steps, layout_of(template.sessions[0]):
        case (pooling, Project() as project, FencedCosine() as cosine), layout if layout is not None:
            jumps = -_FULLNESS_SCALE * layout.mean_of(layout.shapes[:, 2])
            own = max((pooled_segments(session) @ jumps).max() for session in template.sessions)
            limit = max(-_FULLNESS_SCALE * _LEAST_FULLNESS, own + _FULLNESS_SCALE * _FULLNESS_ROOM)
            return (
                pooling,
                replace(project, matrix=_PENALTY_GAIN * np.column_stack([project.matrix, jumps])),
                replace(
                    cosine, limits=_PENALTY_GAIN * np.append(cosine.limits, limit - project.centre @ jumps)
                ),
            )
    return template.steps


def eeg_template(template: Template) -> Template:
    """The template with no code, and the thresholds that its code asks for. Its match is half of one."""
    lenient = lenient_thresholds(template)
    if template.code is None or template.code.eeg != "lenient" or lenient is None:
        return replace(template, code=None)
    calibration = replace(template.calibration, thresholds=lenient)
    return replace(template, code=None, calibration=calibration, steps=_with_firm_limits(template))

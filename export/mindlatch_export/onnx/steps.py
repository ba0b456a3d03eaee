"""The steps in ONNX. Each maps [rows, numbers] to [rows, numbers]."""

from functools import singledispatch

import numpy as np

from mindlatch_export.graph import Array, Step
from mindlatch_export.onnx.builder import Value
from mindlatch_export.onnx.measures import host_only
from mindlatch_export.stages import (
    MAX_SCALED,
    TINY,
    Classifier,
    Cosine,
    Discriminant,
    Distance,
    FencedCosine,
    FencedDistance,
    Mean,
    MixtureRatio,
    NearestValues,
    Project,
    Scale,
    SoftMean,
)


@singledispatch
def apply(stage: Step, rows: Value) -> Value:
    raise host_only(stage)


@apply.register
def _mean(stage: Mean, rows: Value) -> Value:
    return rows.reduce("Mean", 0)


@apply.register
def _soft_mean(stage: SoftMean, rows: Value) -> Value:
    return (rows * 0.5).then("Exp").reduce("Mean", 0).log() * 2.0


@apply.register
def _project(stage: Project, rows: Value) -> Value:
    return (rows - stage.centre.astype(float)) @ stage.matrix.astype(float)


@apply.register
def _classifier(stage: Classifier | Discriminant, rows: Value) -> Value:
    return rows.builder.inline(stage.onnx, rows).part(-1)


@apply.register
def _scale(stage: Scale, rows: Value) -> Value:
    return ((rows - stage.centre) * stage.gain).clip(MAX_SCALED)


@apply.register
def _cosine(stage: Cosine, rows: Value) -> Value:
    directions: Array = stage.references.T / (np.linalg.norm(stage.references, axis=1) + TINY)
    return (rows @ directions).reduce("Max") / (rows.norm() + TINY)


def _penalised(score: Value, rows: Value, stage: FencedCosine | FencedDistance) -> Value:
    if not len(stage.limits):
        return score
    return score - (rows.part(stage.references.shape[1]) - stage.limits).reduce("Max").then("Max", 0.0)


@apply.register
def _fenced_cosine(stage: FencedCosine, rows: Value) -> Value:
    width = stage.references.shape[1]
    cosine = _cosine(Cosine(references=stage.references), rows.part(0, width))
    return _penalised(cosine, rows, stage)


@apply.register
def _distance(stage: Distance, rows: Value) -> Value:
    return -(rows.reshape(0, 1, -1) - stage.references).norm().reduce("Min", 1, keep=False)


@apply.register
def _fenced_distance(stage: FencedDistance, rows: Value) -> Value:
    differences = rows.part(0, stage.references.shape[1]).reshape(0, 1, -1) - stage.references
    distances = differences.norm() / stage.radii[:, None]
    return _penalised(-distances.reduce("Min", 1, keep=False), rows, stage)


@apply.register
def _nearest_values(stage: NearestValues, rows: Value) -> Value:
    columns = rows.then("Transpose").reshape(0, -1, 1)
    distances = (columns - stage.references.T[:, None]).then("Abs").reshape(0, -1)
    least, _ = rows.builder.node("TopK", distances, [stage.count], outputs=2, largest=0)
    return -least.reshape(1, -1).reduce("Mean")


def _log_likelihood(stage: MixtureRatio, rows: Value, means: Array) -> Value:
    deviations = ((rows.reshape(0, 1, -1) - means) * stage.gains).clip(MAX_SCALED)
    terms = -(deviations * deviations).reduce("Sum", keep=False) + stage.offsets
    greatest = terms.reduce("Max")
    return (terms - greatest).then("Exp").reduce("Sum").log() + greatest


@apply.register
def _mixture_ratio(stage: MixtureRatio, rows: Value) -> Value:
    return _log_likelihood(stage, rows, stage.person) - _log_likelihood(stage, rows, stage.background)

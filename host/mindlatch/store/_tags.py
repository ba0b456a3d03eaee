"""The tags by which the store names data classes."""

from importlib import import_module

from mindlatch.errors import InputError, StoreError
from mindlatch.methods.catalog import make_part, part_names
from mindlatch_export.graph import Storable

# Mindlatch's own classes: the tag, which is the class's name and part of the format, and its module.
# A module is imported only when a stored value needs it, since some are slow to load.
TAGS = {
    "Windows": "mindlatch.engines.reference",
    "FittedScorer": "mindlatch.methods.base",
    "Scorer": "mindlatch.methods.base",
    "Session": "mindlatch.methods.base",
    "Background": "mindlatch.methods.cohorts",
    "FittedCosine": "mindlatch.methods.cosine",
    "NearestCosine": "mindlatch.methods.cosine",
    "FittedAxes": "mindlatch.methods.default",
    "WeightedAxes": "mindlatch.methods.default",
    "OwnVariation": "mindlatch.methods.default_alone",
    "FittedGmm": "mindlatch.methods.gmm",
    "Gmm": "mindlatch.methods.gmm",
    "FittedMlp": "mindlatch.methods.host_only.classifiers",
    "FittedSvm": "mindlatch.methods.host_only.classifiers",
    "Mlp": "mindlatch.methods.host_only.classifiers",
    "MlpScorer": "mindlatch.methods.host_only.classifiers",
    "Svm": "mindlatch.methods.host_only.classifiers",
    "SvmScorer": "mindlatch.methods.host_only.classifiers",
    "Hybrid": "mindlatch.methods.host_only.denoisers",
    "Mspca": "mindlatch.methods.host_only.denoisers",
    "Shrinkage": "mindlatch.methods.host_only.denoisers",
    "WaveletDenoiser": "mindlatch.methods.host_only.denoisers",
    "Rms": "mindlatch.methods.host_only.features",
    "WaveletStats": "mindlatch.methods.host_only.features",
    "Hht": "mindlatch.methods.host_only.hilbert_huang",
    "FittedFusion": "mindlatch.methods.host_only.neighbours",
    "FittedKnn": "mindlatch.methods.host_only.neighbours",
    "Fusion": "mindlatch.methods.host_only.neighbours",
    "FusionScorer": "mindlatch.methods.host_only.neighbours",
    "Knn": "mindlatch.methods.host_only.neighbours",
    "KnnScorer": "mindlatch.methods.host_only.neighbours",
    "Entropy": "mindlatch.methods.host_only.selection",
    "FittedItr": "mindlatch.methods.itr",
    "Itr": "mindlatch.methods.itr",
    "FittedLda": "mindlatch.methods.linear",
    "FittedMmse": "mindlatch.methods.linear",
    "Lda": "mindlatch.methods.linear",
    "Mmse": "mindlatch.methods.linear",
    "Calibration": "mindlatch.recognition.calibration",
    "Model": "mindlatch.recognition.model",
    "Source": "mindlatch.recognition.model",
    "Template": "mindlatch.recognition.template",
    "Band": "mindlatch_export.front_end",
    "Denoiser": "mindlatch_export.graph",
    "Extractor": "mindlatch_export.graph",
    "Measure": "mindlatch_export.graph",
    "Montage": "mindlatch_export.graph",
    "Selector": "mindlatch_export.graph",
    "Stage": "mindlatch_export.graph",
    "Step": "mindlatch_export.graph",
    "Windowing": "mindlatch_export.graph",
    "Autoregression": "mindlatch_export.stages",
    "BandPower": "mindlatch_export.stages",
    "BandShare": "mindlatch_export.stages",
    "Classifier": "mindlatch_export.stages",
    "Cosine": "mindlatch_export.stages",
    "Discriminant": "mindlatch_export.stages",
    "Distance": "mindlatch_export.stages",
    "FencedCosine": "mindlatch_export.stages",
    "FencedDistance": "mindlatch_export.stages",
    "Mean": "mindlatch_export.stages",
    "MixtureRatio": "mindlatch_export.stages",
    "NearestValues": "mindlatch_export.stages",
    "PacketLogMagnitude": "mindlatch_export.stages",
    "PacketVariance": "mindlatch_export.stages",
    "Packets": "mindlatch_export.stages",
    "PairSpectrum": "mindlatch_export.stages",
    "Project": "mindlatch_export.stages",
    "Reflection": "mindlatch_export.stages",
    "RelativePower": "mindlatch_export.stages",
    "Scale": "mindlatch_export.stages",
    "SoftMean": "mindlatch_export.stages",
    "SpectralPeak": "mindlatch_export.stages",
    "WaveShape": "mindlatch_export.stages",
}


def _own_class(tag: str) -> type:
    kind: type = getattr(import_module(TAGS[tag]), tag)
    return kind


def tag_of(kind: type) -> dict[str, str]:
    """A user's class also gets its module's name, which tells it from others of its name."""
    name = kind.__name__
    if name in TAGS and _own_class(name) is kind:
        return {"class": name}
    if not issubclass(kind, Storable):
        raise TypeError(f"A {name} cannot be stored")
    if name in TAGS:
        raise InputError(
            f"The class {kind.__module__}.{name} has the name of one of Mindlatch's own, and would be read "
            "back as that one; rename it."
        )
    return {"class": name, "module": kind.__module__}


def class_of(tag: str, module: str | None) -> type:
    """The module that a tag names is never imported for it, so opening a store runs no code of its choice."""
    if module is None and tag in TAGS:
        return _own_class(tag)
    if tag not in Storable.defined:
        for name in part_names():  # imports the modules of parts that a user added to the catalog
            make_part(name)
    by_module = {home: kind for home, kind in Storable.defined.get(tag, {}).items() if home != TAGS.get(tag)}
    if module in by_module:
        return by_module[module]
    if len(by_module) == 1:  # a script's classes change modules when it is imported instead of run
        return next(iter(by_module.values()))
    fix = f"import {module} first" if module else "upgrade Mindlatch, or import the module that defines it"
    raise StoreError(f"The store holds a '{tag}', which this release does not know; {fix}.")

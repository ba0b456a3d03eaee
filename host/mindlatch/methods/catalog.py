"""The parts that recipes are made of, by name. A part's module is imported when the part is asked for."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module

from mindlatch.methods.base import Feature, Scorer
from mindlatch.methods.settings import current_settings
from mindlatch_export.graph import Denoiser, Selector

Part = Denoiser | Selector | Feature | Scorer

DEFAULT_NAME = "default"

_ALL = ("numpy", "onnx", "fixed")
_ONNX = ("numpy", "onnx")
_NUMPY = ("numpy",)

# name: (module:class, the engines that run it)
FEATURES = {
    "psd-ar": ("mindlatch.methods.features:PsdAr", _ALL),
    "wavelet-dct": ("mindlatch.methods.features:WaveletDct", _ALL),
    "wavelet-var": ("mindlatch.methods.features:WaveletVar", _ALL),
    "wavelet-diff": ("mindlatch.methods.features:WaveletDiff", _ALL),
    "reflection": ("mindlatch.methods.features:BurgReflection", _ALL),
    "psd-bands": ("mindlatch.methods.features:PsdBands", _ALL),
    "rms": ("mindlatch.methods.host_only.features:RmsFeature", _NUMPY),
    "wavelet-stats": ("mindlatch.methods.host_only.features:WaveletStatsFeature", _NUMPY),
    "hht": ("mindlatch.methods.host_only.hilbert_huang:HhtFeature", _NUMPY),
}
SCORERS = {
    "cosine": ("mindlatch.methods.cosine:NearestCosine", _ALL),
    "lda": ("mindlatch.methods.linear:Lda", _ALL),
    "itr": ("mindlatch.methods.itr:Itr", _ALL),
    "mmse": ("mindlatch.methods.linear:Mmse", _ALL),
    "gmm": ("mindlatch.methods.gmm:Gmm", _ALL),
    "svm": ("mindlatch.methods.host_only.classifiers:SvmScorer", _ONNX),
    "mlp": ("mindlatch.methods.host_only.classifiers:MlpScorer", _ONNX),
    "knn": ("mindlatch.methods.host_only.neighbours:KnnScorer", _NUMPY),
    "fusion": ("mindlatch.methods.host_only.neighbours:FusionScorer", _NUMPY),
}
DENOISERS = {
    "shrinkage": ("mindlatch.methods.host_only.denoisers:Shrinkage", _NUMPY),
    "mspca": ("mindlatch.methods.host_only.denoisers:Mspca", _NUMPY),
    "hybrid": ("mindlatch.methods.host_only.denoisers:Hybrid", _NUMPY),
}
SELECTORS = {
    "entropy": ("mindlatch.methods.host_only.selection:Entropy", _NUMPY),
}
KINDS: dict[str, Mapping[str, tuple[str, tuple[str, ...]]]] = {
    "feature": FEATURES,
    "scorer": SCORERS,
    "de-noiser": DENOISERS,
    "selector": SELECTORS,
}

BOARD_FEATURES = tuple(name for name, (_, engines) in FEATURES.items() if engines == _ALL)
BOARD_SCORERS = tuple(name for name, (_, engines) in SCORERS.items() if engines == _ALL)


def part_names() -> list[str]:
    return [name for parts in KINDS.values() for name in parts]


def _entry(name: str) -> tuple[str, tuple[str, ...]]:
    return next(parts[name] for parts in KINDS.values() if name in parts)


def make_part(name: str) -> Part:
    """The part with its default settings."""
    module, _, kind = _entry(name)[0].partition(":")
    part: Part = getattr(import_module(module), kind)()
    return part


def engines_of(*names: str) -> tuple[str, ...]:
    """The engines that run all of these parts."""
    needs = [_entry(name)[1] for name in names if name != DEFAULT_NAME]
    return tuple(engine for engine in _ALL if all(engine in engines for engines in needs))


@dataclass(frozen=True, kw_only=True)
class PartEntry:
    """A part of recipes, with the defaults of its settings."""

    name: str
    kind: str
    engines: tuple[str, ...]
    summary: str
    settings: Mapping[str, object]


def list_parts() -> list[PartEntry]:
    """Every feature, scorer, de-noiser and selector."""
    made = ((kind, name, make_part(name)) for kind, names in KINDS.items() for name in names)
    return [
        PartEntry(
            name=name,
            kind=kind,
            engines=engines_of(name),
            summary=(part.__doc__ or "").partition("\n")[0],
            settings=current_settings(part),
        )
        for kind, name, part in made
    ]

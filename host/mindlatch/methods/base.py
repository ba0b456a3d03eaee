"""What a feature, a scorer and a recipe are."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from mindlatch.engines.reference import Windows, extract
from mindlatch.errors import InputError
from mindlatch.recordings.recording import Recording
from mindlatch_export.front_end import MIN_INPUT_RATE_HZ, RATE_HZ, SETTLING_SECONDS, Band
from mindlatch_export.graph import (
    Array,
    Denoiser,
    Extractor,
    Measure,
    Montage,
    Selector,
    Step,
    Storable,
    Windowing,
)


def usable_microvolts(recording: Recording) -> Array:
    """The samples, with NaN wherever one must not be used."""
    if recording.rate_hz < MIN_INPUT_RATE_HZ:
        raise InputError(
            f"{recording.source} has {recording.rate_hz:g} samples a second; "
            f"record raw EEG at {MIN_INPUT_RATE_HZ} Hz or more."
        )
    return np.where(recording.usable(), recording.microvolts, np.nan)


def extract_recording(extractor: Extractor, recording: Recording) -> Windows:
    """`recording` holds the extractor's inputs, in their order."""
    return extract(extractor, usable_microvolts(recording), recording.rate_hz)


@dataclass(frozen=True, kw_only=True, eq=False)
class Session:
    """The features of one wearing of the headset: one `Windows` per recording.

    `added` is when it was enrolled into a store, if that is known: UTC, in ISO 8601.
    """

    person: str
    name: str
    extractor: Extractor
    recordings: tuple[Windows, ...]
    added: str | None = None

    def rows(self) -> Array:
        """Every kept window, each recording being gated as a whole."""
        return np.concatenate([windows.kept(self.extractor) for windows in self.recordings if len(windows)])

    def probes(self, seconds: float, *, every: float | None = None) -> list[Array]:
        """The kept windows of each whole segment of `seconds`, gated as a probe would be."""
        windowing = self.extractor.windowing
        count = max(1, windowing.count(round((seconds - SETTLING_SECONDS) * RATE_HZ)))
        stride = max(1, round((every or seconds) * RATE_HZ / windowing.hop))
        return [
            windows[first : first + count].kept(self.extractor)
            for windows in self.recordings
            for first in range(0, len(windows) - count + 1, stride)
        ]


@dataclass(frozen=True, kw_only=True, eq=False)
class Feature(ABC):
    """A way to describe a window. Its fields are its settings, and `gate_uv` is the gate it goes with."""

    gate_uv: ClassVar[float] = Windowing.gate_uv

    @abstractmethod
    def measures(self, channel_count: int) -> tuple[Measure, ...]: ...


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedScorer(Storable, ABC):
    """What a scorer learnt from a cohort. The names of its class and fields are its stored form."""

    @abstractmethod
    def enrol(self, sessions: Sequence[Session]) -> tuple[Step, ...]:
        """The steps that score a probe's rows against the one person of `sessions`."""

    def trial(self, sessions: Sequence[Session]) -> tuple[Step, ...]:
        """Steps that score as those of `enrol` do, but need not be fit to export. Calibration makes many."""
        return self.enrol(sessions)


@dataclass(frozen=True, kw_only=True, eq=False)
class Scorer(Storable, ABC):
    """A way to compare a probe with a person. Its fields are its settings."""

    @abstractmethod
    def fit(self, cohort: Sequence[Session]) -> FittedScorer: ...

    def usual_threshold(self, session: Session) -> float | None:
        """A small cohort's usual threshold on such features, for 10 s and an FMR of 5%, if it is known."""
        return None


@dataclass(frozen=True, kw_only=True, eq=False)
class Recipe:
    """A chain of front end, features and scorer.

    Attributes:
        name: What reports call it.
        features: What is measured in each window.
        scorer: How a probe is compared with a person.
        band: The front end's pass band.
        windowing: The windows, and their amplitude gate.
        denoisers: What is applied to the filtered signal first.
        selector: What chooses among the windows that the gate keeps.
    """

    name: str
    features: tuple[Feature, ...]
    scorer: Scorer
    band: Band = field(default_factory=Band)
    windowing: Windowing = field(default_factory=Windowing)
    denoisers: tuple[Denoiser, ...] = ()
    selector: Selector | None = None

    def extractor(self, montage: Montage) -> Extractor:
        """Return the stages that turn the channels of `montage` into rows of features."""
        count = len(montage.channels)
        return Extractor(
            montage=montage,
            band=self.band,
            windowing=self.windowing,
            measures=tuple(measure for feature in self.features for measure in feature.measures(count)),
            denoisers=self.denoisers,
            selector=self.selector,
        )

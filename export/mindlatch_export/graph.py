"""The graph: plain data that says how raw microvolts become a score.

    montage -> front end -> denoisers -> windows -> measures -> gate -> selector | steps -> score
    `---------------------------- the extractor -------------------------------'

The extractor is the same for everyone under a model, so one probe can be scored against many people.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from mindlatch_export.front_end import Band, FrontEnd, design_front_end

Array = NDArray[np.float64]

DEFAULT_PROBE_SECONDS = 10


class Storable:
    """A base of data classes that a user may extend. Each subclass is noted, so that a store can find it."""

    defined: ClassVar[dict[str, dict[str, type]]] = {}  # by the class's name, then by its module

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        Storable.defined.setdefault(cls.__name__, {})[cls.__module__] = cls


@dataclass(frozen=True, kw_only=True, eq=False)
class Stage(Storable):
    """One part of a graph. The names of a stage's class and fields are its stored form: keep them."""

    @property
    def name(self) -> str:
        """What messages call it."""
        return re.sub(r"(?<!^)(?=[A-Z])", "-", type(self).__name__).lower()


class Denoiser(Stage):
    """Maps a filtered run [channels, samples] to another of the same shape."""


class Measure(Stage):
    """Maps each window [channels, samples] to a row of numbers."""


class Selector(Stage):
    """Chooses among the windows that the gate kept."""


class Step(Stage):
    """Maps rows of numbers to rows of numbers. A scorer's last step leaves one number."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Montage(Stage):
    """The `channels` that are measured, each a weighted sum of the recorded `inputs`."""

    inputs: tuple[str, ...]
    channels: tuple[str, ...]
    weights: Array  # [channels, inputs]


@dataclass(frozen=True, kw_only=True)
class Windowing:
    """How a filtered run is cut, in samples, and which windows count.

    A window's peak is its largest magnitude on any channel. A window in which some channel stays under
    `flat_uv` is void. Of the rest, those that peak at or under `gate_uv` are kept, and the quietest
    third (the earlier of equals) whatever their peak.
    """

    length: int = 256
    hop: int = 128
    gate_uv: float = 100.0
    flat_uv: float = 0.5

    def count(self, samples: int) -> int:
        return max(0, (samples - self.length) // self.hop + 1)

    @staticmethod
    def always_kept(windows: int) -> int:
        return math.ceil(windows / 3)


@dataclass(frozen=True, kw_only=True, eq=False)
class Extractor:
    """From raw microvolts to one row of features per window: the `measures`, side by side."""

    montage: Montage
    band: Band
    windowing: Windowing
    measures: tuple[Measure, ...]
    denoisers: tuple[Denoiser, ...] = ()
    selector: Selector | None = None

    def front_end(self, rate_hz: float) -> FrontEnd:
        return design_front_end(self.band, rate_hz)

    def windows_needed(self, samples: int, rate_hz: float) -> int:
        """A probe of `samples` is refused unless gaps and void windows leave this many: half of all."""
        return max(1, self.windowing.count(self.front_end(rate_hz).outputs(samples)) // 2)


@dataclass(frozen=True, kw_only=True, eq=False)
class Graph:
    """All it takes to verify one person at one input rate. `thresholds` is by seconds of probe."""

    extractor: Extractor
    rate_hz: float
    steps: tuple[Step, ...]
    thresholds: Mapping[int, float]
    calibrated: bool

    @property
    def front_end(self) -> FrontEnd:
        return self.extractor.front_end(self.rate_hz)

    def stages(self) -> Iterator[Stage]:
        extractor = self.extractor
        yield from (extractor.montage, *extractor.denoisers, *extractor.measures)
        if extractor.selector is not None:
            yield extractor.selector
        yield from self.steps

    def threshold(self, seconds: float = DEFAULT_PROBE_SECONDS) -> float:
        """A score at or above this is a match. Between two lengths, the stricter threshold holds."""
        below = max((length for length in self.thresholds if length <= seconds), default=min(self.thresholds))
        above = min((length for length in self.thresholds if length >= seconds), default=max(self.thresholds))
        return max(self.thresholds[below], self.thresholds[above])

"""One person's enrolment."""

from dataclasses import dataclass

from mindlatch.codes._code import BlinkCode
from mindlatch.methods.base import Session
from mindlatch.recognition.calibration import Calibration
from mindlatch.recognition.model import Source
from mindlatch_export.graph import Extractor, Graph, Step


@dataclass(frozen=True, kw_only=True, eq=False)
class Template:
    """All it takes to verify `person`, with no need of the model. This is health data.

    `sessions` keeps each enrolment's features, not its samples, so that a later one can be added.
    `sources` has what each recording was made on. With no cohort, `from_cohort` is false.
    With a `code`, only a live verification that asks for it can match.
    """

    person: str
    recipe: str
    extractor: Extractor
    steps: tuple[Step, ...]
    calibration: Calibration
    sources: tuple[Source, ...]
    sessions: tuple[Session, ...]
    usable_seconds: float
    from_cohort: bool = True
    code: BlinkCode | None = None

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that a recording must hold."""
        return self.extractor.montage.inputs

    @property
    def source(self) -> Source:
        """What the latest recording was made on."""
        return self.sources[-1]

    @property
    def calibrated(self) -> bool:
        return self.calibration.calibrated

    def graph(self, source: Source | None = None) -> Graph:
        """The graph for probes from `source`, by default the headset of the enrolment."""
        source = source or self.source
        return Graph(
            extractor=self.extractor,
            rate_hz=source.rate_hz,
            steps=self.steps,
            thresholds=self.calibration.thresholds,
            calibrated=self.calibrated and source.is_like(self.source),
        )

"""One person's enrolment."""

import logging
from dataclasses import dataclass

from mindlatch._names import quoted
from mindlatch.codes._code import BlinkCode
from mindlatch.methods.base import Session
from mindlatch.recognition.calibration import Calibration
from mindlatch.recognition.model import Source
from mindlatch_export.graph import Extractor, Graph, Step
from mindlatch_export.stages import Distance

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True, eq=False)
class Template:
    """All it takes to verify one person, with no need of the model. This is health data.

    Attributes:
        person: Their name.
        recipe: The name of the recipe.
        extractor: How samples become rows of features.
        steps: How those rows become a score.
        calibration: The thresholds, and the error rates to expect.
        sources: What each enrolled recording was made on.
        sessions: The features of each session, not its samples, so that the template can be made again.
        usable_seconds: The signal in all the sessions.
        from_cohort: False if it was made with no model.
        code: Their blink code. With one, only a live verification that asks for it can match.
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
        """Whether the thresholds were set on other people with this kind of headset."""
        return self.calibration.calibrated

    @property
    def needs_rebuild(self) -> bool:
        """Whether it was made with no model in the first release's way, which lets in more strangers."""
        return not self.from_cohort and isinstance(self.steps[-1], Distance)

    def graph(self, source: Source | None = None) -> Graph:
        """Describe the template as plain data, for an engine or an exporter.

        Args:
            source: What probes will be recorded on, by default the headset of the enrolment.

        Returns:
            The graph for that sample rate.
        """
        source = source or self.source
        return Graph(
            extractor=self.extractor,
            rate_hz=source.rate_hz,
            steps=self.steps,
            thresholds=self.calibration.thresholds,
            calibrated=self.calibrated and source.is_like(self.source),
        )


def warn_if_outdated(template: Template) -> None:
    if template.needs_rebuild:
        _log.warning(
            f"The template of '{template.person}' is from an older release, and lets in more strangers with "
            f"each session. It should be rebuilt: run `mindlatch rebuild {quoted(template.person)}`, "
            "which needs no new recording."
        )

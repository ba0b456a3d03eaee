"""A recipe fitted on a cohort."""

from dataclasses import dataclass

from mindlatch.methods.base import FittedScorer
from mindlatch.recognition.calibration import Calibration
from mindlatch.recordings.recording import Recording, headset_family
from mindlatch_export.graph import Extractor

_RATE_TOLERANCE = 0.015  # wider than a clock's drift, narrower than the step from 250 to 256 Hz


@dataclass(frozen=True, kw_only=True)
class Source:
    """What recorded a signal. Many files do not name their headset, and then the rate is all that tells.

    Attributes:
        rate_hz: Samples a second.
        headset: The kind of headset, if it is known.
    """

    rate_hz: float
    headset: str | None = None

    @classmethod
    def of(cls, recording: Recording) -> "Source":
        """Tell what a recording was made on.

        Args:
            recording: The recording.

        Returns:
            Its rate and headset.
        """
        return cls(rate_hz=recording.rate_hz, headset=recording.headset)

    def is_like(self, other: "Source") -> bool:
        """Tell whether a threshold set on one source holds on another.

        Args:
            other: The other source.

        Returns:
            Whether they are one kind of headset, or, where a kind is unknown, have about one rate.
        """
        if self.headset and other.headset:
            return headset_family(self.headset) == headset_family(other.headset)
        return abs(self.rate_hz / other.rate_hz - 1) <= _RATE_TOLERANCE

    def __str__(self) -> str:
        return f"a {self.headset}" if self.headset else f"a {self.rate_hz:.4g} Hz headset"


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """A recipe fitted on a cohort, with its thresholds.

    Attributes:
        recipe: The name of the recipe.
        extractor: How samples become rows of features.
        scorer: What was learnt from the cohort.
        calibration: The thresholds, and the error rates to expect.
        source: What the cohort was recorded on.
        from_guests: Whether `calibrate_with_guests` made it, and may erase it once nobody needs it.
    """

    recipe: str
    extractor: Extractor
    scorer: FittedScorer
    calibration: Calibration
    source: Source
    from_guests: bool = False

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that a recording must hold."""
        return self.extractor.montage.inputs

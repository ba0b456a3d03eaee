"""What an evaluation found."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property

from mindlatch.evaluation._score_matrix import ScoreMatrix, Trial
from mindlatch.evaluation.metrics import pooled_scores
from mindlatch.evaluation.setups import Setup
from mindlatch.evaluation.summary import Summary, summarise
from mindlatch_export.graph import Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Evaluation:
    """Every score of one recipe on one dataset. `summary` holds the error rates.

    Attributes:
        dataset: The dataset's name.
        recipe: The recipe's name.
        channels: The channels that were measured.
        electrodes: How many electrodes those take.
        engine: What scored the probes.
        setup: How people and sessions were split.
        probe_seconds: The length of a probe.
        target_fmr: The false match rate that the thresholds were aimed at.
        cohort_people: The size of the smallest cohort that a threshold was set on.
        made_folds: True if the dataset gave no folds, so that they were dealt here.
        across_days: True if each genuine probe is known, by its session's name, to be from another day.
        sheets: The score matrix of each round.
        intruders: The matrices of people outside the training data, in a set-up with known impostors.
    """

    dataset: str
    recipe: str
    channels: tuple[str, ...]
    electrodes: int
    engine: str
    setup: Setup
    probe_seconds: float
    target_fmr: float
    cohort_people: int
    made_folds: bool
    across_days: bool
    sheets: tuple[ScoreMatrix, ...]
    intruders: tuple[ScoreMatrix, ...] = ()

    @cached_property
    def summary(self) -> Summary:
        """The error rates, worked out at first use."""
        return summarise(
            self.sheets, self.intruders, electrodes=self.electrodes, probe_seconds=self.probe_seconds
        )

    @property
    def folds(self) -> int:
        """How many folds were tested."""
        return len({matrix.fold for matrix in self.sheets})

    def scores(self) -> tuple[Array, Array]:
        """The genuine scores and the impostor scores, NaN where refused, in one order on every engine."""
        return pooled_scores(self.sheets)

    def trials(self) -> Iterator[Trial]:
        """Every genuine and impostor trial."""
        for matrix in self.sheets:
            yield from matrix.trials()

    def as_dict(self) -> dict[str, object]:
        """The conditions and the figures, as `evaluate --json` prints them."""
        return {
            "dataset": self.dataset,
            "recipe": self.recipe,
            "channels": self.channels,
            "engine": self.engine,
            "setup": self.setup.name,
            "flattering": self.setup.flattering,
            "across_days": self.across_days,
            "probe_seconds": self.probe_seconds,
            "target_fmr": self.target_fmr,
            "folds": self.folds,
            "cohort_people": self.cohort_people,
            **asdict(self.summary),
        }

"""What a study found, and how it comes to advise one choice."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mindlatch.errors import InputError
from mindlatch.evaluation.metrics import interval, resampled_equal_errors
from mindlatch.evaluation.wording import percent, span
from mindlatch.studies._gallery import eer_of
from mindlatch.studies._split import Choice, Split, Tried

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEAST_GAIN = 0.01  # of equal error rate, for a change to be worth making (Altahat's Te)
_FEW_PEOPLE = 10

Chart = Callable[["Axes"], None]


@dataclass(frozen=True, kw_only=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Row:
    """A choice's equal error rates on the development set (NaN if it was no candidate) and the test set."""

    label: str
    choosing_eer: float
    held_out_eer: float
    held_out_interval: tuple[float, float]
    advised: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """What a study found. It chooses on a development set of people, and scores on a test set.

    Attributes:
        name: Which study it is.
        dataset: The dataset's name.
        recipe: The recipe's name.
        choosing: The people of the development set.
        scoring: The people of the test set.
        rows: The equal error rates of each choice.
        advice: The choice that did best on the development set.
        findings: The conclusions, as sentences.
        tables: The analysis that put those choices forward.
        charts: The same as functions that each draw on matplotlib axes.
    """

    name: str
    dataset: str
    recipe: str
    choosing: tuple[str, ...]
    scoring: tuple[str, ...]
    rows: tuple[Row, ...]
    advice: Choice
    findings: tuple[str, ...]
    tables: tuple[Table, ...]
    charts: tuple[Chart, ...]

    @property
    def comparison(self) -> Table:
        """`rows` as a table of text."""
        return Table(
            title=f"EER, chosen on {len(self.choosing)} people and scored on {len(self.scoring)} others",
            header=("Choice", "Choosing", "Held out", "95% interval", ""),
            rows=[
                (
                    row.label,
                    percent(row.choosing_eer),
                    percent(row.held_out_eer),
                    span(*row.held_out_interval),
                    "advised" * row.advised,
                )
                for row in self.rows
            ],
        )

    def train_options(self, *, recipe: str) -> list[str]:
        """The advice as options of `mindlatch train`.

        `recipe` is the name that was studied, or the file in which `advice.settings` was saved.
        """
        options = {
            "--channels": ",".join(self.advice.channels),
            "--recipe": "" if recipe == "default" else recipe,
            "--tasks": ",".join(self.advice.tasks),
            "--exclude": ",".join(self.advice.exclude),
        }
        return [word for option, value in options.items() if value for word in (option, value)]


def best_of(tried: Sequence[Tried]) -> Tried:
    """The first, unless another beats it by `LEAST_GAIN` on the development set."""
    better = [each for each in tried if each.choosing_eer <= tried[0].choosing_eer - LEAST_GAIN]
    return min(better, key=lambda each: each.choosing_eer, default=tried[0])


def against(advised: Tried, baseline: Tried) -> str:
    """Whether the gain held on the other people. Both are resampled with the same draws."""
    gain = eer_of(baseline.held_out) - eer_of(advised.held_out)
    low, high = interval(resampled_equal_errors(baseline.held_out) - resampled_equal_errors(advised.held_out))
    verdict = "a clear gain" if low > 0 else "a clear loss" if high < 0 else "which could be luck"
    return (
        f"On the held-out people, '{advised.choice.label}' is {100 * abs(gain):.1f} points "
        f"{'better' if gain >= 0 else 'worse'} than '{baseline.choice.label}', {verdict} "
        f"(95% interval of the gain: {100 * low:+.1f} to {100 * high:+.1f})."
    )


def check_baseline(split: Split, baseline: Tried) -> None:
    """Raise `InputError` if there are no trials to compare other choices with."""
    if math.isnan(baseline.choosing_eer + eer_of(baseline.held_out)):
        raise InputError(
            f"The files of {split.dataset.name} are too short to give both groups of people probes of "
            f"{split.probe_seconds:g} s; lower `probe_seconds`."
        )
    if all(np.isnan(matrix.scores).all() for matrix in baseline.held_out):
        channels = ", ".join(baseline.choice.channels)
        raise InputError(f"Too few people have usable signal on {channels}; choose other `channels`.")


def conclude(
    name: str,
    split: Split,
    tried: Sequence[Tried],
    *,
    advised: Tried | None = None,
    findings: Sequence[str] = (),
    tables: Sequence[Table] = (),
    charts: Sequence[Chart] = (),
) -> Study:
    """The first of `tried` is what one would do without the study."""
    baseline, advised = tried[0], advised or best_of(tried)
    check_baseline(split, baseline)
    if advised is not baseline:
        findings = [*findings, against(advised, baseline)]
    elif len(tried) > 1:
        findings = [*findings, f"Nothing beat '{baseline.choice.label}' by a point on the development set."]
    if len(split.test) < _FEW_PEOPLE:
        findings = [
            *findings,
            f"Only {len(split.test)} people were held out, so even the intervals are rough.",
        ]
    return Study(
        name=name,
        dataset=split.dataset.name,
        recipe=split.recipe.name,
        choosing=split.development,
        scoring=split.test,
        rows=tuple(
            Row(
                label=each.choice.label,
                choosing_eer=each.choosing_eer,
                held_out_eer=eer,
                held_out_interval=interval(resampled_equal_errors(each.held_out)),
                advised=each is advised,
            )
            for each in tried
            if not math.isnan(eer := eer_of(each.held_out))
        ),
        advice=advised.choice,
        findings=tuple(findings),
        tables=tuple(tables),
        charts=tuple(charts),
    )

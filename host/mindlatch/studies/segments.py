"""The length of a window by Katz dimension (Altahat, chapter 6), and the AR order by AIC (La Rocca, 3.2).

Unlike the paper: windows up to 4 s, not 2 s. Katz distances in height alone.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.signal import decimate

from mindlatch._extras import library
from mindlatch._progress import Progress, quiet
from mindlatch.errors import InputError
from mindlatch.evaluation.figures import COLOURS, GREY
from mindlatch.methods.recipes import read_settings, recipe_from_settings
from mindlatch.studies import complexity
from mindlatch.studies._split import Choice, DatasetSource, Split, prepare_split
from mindlatch.studies.signals import filtered_signals
from mindlatch.studies.study import Study, Table, best_of, conclude
from mindlatch_export.front_end import RATE_HZ
from mindlatch_export.graph import DEFAULT_PROBE_SECONDS, Array

_LENGTHS = range(RATE_HZ // 4, 4 * RATE_HZ + 1, 8)  # the thesis stops at 2 s, with the dimension still rising
_SECONDS = np.array(_LENGTHS) / RATE_HZ
_USUAL_SECONDS = (0.5, 1.0, 2.0, 4.0)
_USUAL_ORDERS = (6, 10, 14)
_MOST_ORDER = 16
_AR_RATE_HZ = 64

Settings = Mapping[str, object]


@dataclass(frozen=True, kw_only=True, eq=False)
class _Analysis:
    dimensions: Array  # at each of _SECONDS
    aic: Array  # from order 1 up, above its least value

    @property
    def slopes(self) -> Array:
        return np.asarray(np.gradient(self.dimensions, _SECONDS))

    @property
    def trend(self) -> Array:
        return complexity.smoothed(self.slopes, _SECONDS)

    @property
    def seconds(self) -> float:
        return round(4 * complexity.end_of_growth(_SECONDS, self.trend)) / 4

    @property
    def order(self) -> int:
        return int(self.aic.argmin()) + 1

    def draw_katz(self, axes: Axes) -> None:
        axes.plot(_SECONDS, self.slopes, ".", color=GREY, label="measured")
        axes.plot(_SECONDS, self.trend, color=COLOURS[0], label="robust LOWESS")
        axes.axhline(0, color="black", linewidth=0.6)
        axes.axvline(self.seconds, color=COLOURS[2], linestyle="--", label=f"suggests {self.seconds:g} s")
        axes.set(title="Katz dimension of the spectrum", xlabel="Window, seconds", ylabel="Growth per second")
        axes.legend()

    def draw_aic(self, axes: Axes) -> None:
        axes.plot(range(1, len(self.aic) + 1), self.aic, ".-", color=COLOURS[0])
        axes.axvline(self.order, color=COLOURS[2], linestyle="--", label=f"suggests order {self.order}")
        axes.set(title="Akaike's criterion", xlabel=f"AR order at {_AR_RATE_HZ} Hz", ylabel="Above the least")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend()

    def tables(self) -> list[Table]:
        by_length = zip(_SECONDS, self.dimensions, self.trend, strict=True)
        return [
            Table(
                title="Katz dimension of the power spectrum",
                header=("Seconds", "Dimension", "Growth per second, smoothed"),
                rows=[
                    (f"{at:g}", f"{size:.3f}", f"{slope:+.3f}")
                    for at, size, slope in by_length
                    if at % 0.5 == 0
                ],
            ),
            Table(
                title="Akaike's criterion, above its least value",
                header=("Order", *map(str, range(2, _MOST_ORDER + 1, 2))),
                rows=[("AIC", *(f"{value:.1f}" for value in self.aic[1::2]))],
            ),
        ]


def _analyse(split: Split, channels: Sequence[str], progress: Progress) -> _Analysis:
    stride, dimensions, criteria = RATE_HZ // _AR_RATE_HZ, [], []
    for signal in filtered_signals(split, channels, progress):
        dimensions.append(complexity.spectrum_dimensions(signal, _LENGTHS))
        length = min(split.recipe.windowing.length, signal.shape[1]) // stride
        frames = complexity.live_segments(decimate(signal, stride, n=14, ftype="fir"), length)
        criteria.append(complexity.akaike(frames, _MOST_ORDER))
    if not dimensions:
        raise InputError(f"{', '.join(channels)} hold no 5 s of unbroken signal; choose other `channels`.")
    aic = np.mean(criteria, axis=0)
    return _Analysis(dimensions=np.mean(dimensions, axis=0), aic=aic - aic.min())


def as_toml(settings: Settings) -> str:
    """A recipe's settings hold numbers, text and lists, which JSON spells as TOML does."""
    tables = {name: table for name, table in settings.items() if isinstance(table, Mapping)}
    lines = [f"{key} = {json.dumps(value)}" for key, value in settings.items() if key not in tables]
    for name, table in tables.items():
        lines += ["", f"[{name}]", *(f"{key} = {json.dumps(value)}" for key, value in table.items())]
    return "\n".join([*lines, ""])


def _changed(settings: Settings, table: str, **values: float) -> Settings:
    earlier = settings.get(table)
    return {**settings, table: {**(earlier if isinstance(earlier, Mapping) else {}), **values}}


def _by_length(split: Split, settings: Settings, suggested: float) -> dict[str, Settings]:
    windowing = split.recipe.windowing
    return {
        f"{seconds:g} s windows" + " (Katz)" * (seconds == suggested): _changed(
            settings, "windows", seconds=seconds, hop_seconds=min(seconds, windowing.hop / RATE_HZ)
        )
        for seconds in sorted({*_USUAL_SECONDS, suggested} - {windowing.length / RATE_HZ})
    }


def _by_order(settings: Settings, suggested: int) -> dict[str, Settings]:
    """Nothing if no feature of the recipe has an order."""
    for part in str(settings.get("recipe", "default")).casefold().replace(" ", "").split("+"):
        try:
            recipe_from_settings(_changed(settings, part, order=_USUAL_ORDERS[0]))
        except InputError:
            continue
        present = {getattr(feature, "order", None) for feature in recipe_from_settings(settings).features}
        return {
            f"order {order}" + " (AIC)" * (order == suggested): _changed(settings, part, order=order)
            for order in sorted({*_USUAL_ORDERS, suggested})
            if order not in present
        }
    return {}


def _choices(channels: Sequence[str], variants: Mapping[str, Settings]) -> tuple[list[Choice], list[str]]:
    """The variants that the recipe allows, and the labels of the others."""
    choices, refused = [], []
    for label, settings in variants.items():
        try:
            recipe = recipe_from_settings(settings)
        except InputError:
            refused.append(label)
        else:
            choices.append(
                Choice(label=label, channels=tuple(channels), recipe=recipe, settings=as_toml(settings))
            )
    return choices, refused


def study_segments(
    dataset: DatasetSource,
    *,
    channels: Sequence[str],
    recipe: str = "default",
    probe_seconds: float = DEFAULT_PROBE_SECONDS,
    jobs: int = 1,
    progress: Progress = quiet,
) -> Study:
    """Try window lengths, then AR orders at the best length.

    Args:
        dataset: A `Dataset`, or the path of its folder or manifest.
        channels: The channels to measure.
        recipe: A recipe's name, or a TOML file of settings.
        probe_seconds: The length of a probe.
        jobs: How many processes to use, or -1 for one per core.
        progress: Called with the step, the amount done and the total.

    Returns:
        The comparison, and the advice for `train`.

    Raises:
        InputError: An argument is wrong, the `papers` extra is missing, or the dataset is too small.
    """
    library("statsmodels")
    split = prepare_split(dataset, channels, recipe=recipe, probe_seconds=probe_seconds, jobs=jobs)
    settings = read_settings(recipe)
    analysis = _analyse(split, channels, progress)

    unchanged = f"as it is ({split.recipe.windowing.length / RATE_HZ:g} s windows)"
    lengths = _by_length(split, settings, analysis.seconds)
    choices, refused = _choices(channels, lengths)
    baseline = Choice(label=unchanged, channels=tuple(channels), recipe=split.recipe)
    tried = split.attempt_all([baseline, *choices], jobs=jobs, progress=progress)
    length = best_of(tried).choice.label
    orders = _by_order(lengths.get(length, settings), analysis.order)
    prefix = f"{length}, " if length in lengths else ""
    choices, _ = _choices(channels, {prefix + label: each for label, each in orders.items()})
    tried += split.attempt_all(choices, jobs=jobs, progress=progress)

    ending = ", the longest tried" if analysis.seconds == _SECONDS[-1] else ""
    findings = [
        f"The Katz dimension grows up to {analysis.seconds:g} s{ending}.",
        f"AIC is least at order {analysis.order}.",
    ]
    if not orders:
        findings.append("This recipe has no AR order to set.")
    if refused:
        findings.append(f"Too short for this recipe's features: {', '.join(refused)}.")
    charts = [analysis.draw_katz, analysis.draw_aic]
    return conclude("segments", split, tried, findings=findings, tables=analysis.tables(), charts=charts)

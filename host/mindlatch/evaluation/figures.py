"""The report's charts, as inline SVG. They hold no name: the page's own text says which colour is which."""

import io
import re
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.special import ndtri

from mindlatch.evaluation.metrics import error_curve
from mindlatch.evaluation.result import Evaluation

# Okabe and Ito's colours, which colour-blind readers can tell apart, and two more.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b3294", "#555555")
GREY = "#8a939b"

STYLE: dict[Any, Any] = {
    "axes.edgecolor": "#b8bfc6",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "grid.color": "#e6e9ec",
    "svg.fonttype": "none",
    "svg.hashsalt": "mindlatch",
    "text.parse_math": False,
    "xtick.color": "#49525a",
    "ytick.color": "#49525a",
}

_DET_PERCENTS = (0.1, 1, 5, 20, 50, 80, 95)
_DET_LIMITS = (0.001, 0.95)
_CURVE_POINTS = 400
_BINS = 45


def _inline(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    svg = re.sub(r"<svg[^>]*(viewBox=\"[^\"]*\")[^>]*>", r'<svg \1 role="img">', svg[svg.index("<svg") :])
    svg = re.sub(r"<style.*?</style>", "", svg, flags=re.DOTALL)  # it would restyle the whole page
    svg = re.sub(r"font-family:[^;\"]*;? ?", "", svg)
    return re.sub(r'<g id="[^"]*"', "<g", svg)  # the charts of one page would share these


def _axes(height: float, x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(4.6, height))
    return figure, figure.add_subplot(xlabel=x_label, ylabel=y_label)


def _line(evaluation: Evaluation) -> str:
    return "--" if evaluation.setup.flattering else "-"


def _deviates(shares: np.ndarray | Sequence[float]) -> np.ndarray:
    return np.asarray(ndtri(np.clip(shares, 1e-6, 1 - 1e-6)))


def det_chart(evaluations: Sequence[Evaluation]) -> str:
    """Both error rates at every threshold, on axes that make normal scores a straight line."""
    with mpl.rc_context(STYLE):
        figure, axes = _axes(4.2, "Impostors let in (FMR)", "Owners turned away (FNMR)")
        ends = _deviates(_DET_LIMITS)
        axes.plot(ends, ends, color=GREY, linewidth=0.8, linestyle=":")
        for evaluation, colour in zip(evaluations, cycle(COLOURS)):
            thresholds, fmr, fnmr = error_curve(*evaluation.scores())
            reachable = thresholds > -np.inf  # no threshold lets a refusal in
            x, y = _deviates(fmr[reachable]), _deviates(fnmr[reachable])
            shown = np.searchsorted(y - x, np.linspace((y - x)[0], (y - x)[-1], _CURVE_POINTS))
            axes.plot(x[shown], y[shown], color=colour, linestyle=_line(evaluation))
            fixed = _deviates(np.clip([evaluation.summary.fmr, evaluation.summary.fnmr], *_DET_LIMITS))
            axes.plot(
                *fixed, "o", color=colour, markeredgecolor="white", markersize=8, clip_on=False, zorder=3
            )
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks(_deviates(np.array(_DET_PERCENTS) / 100), [f"{tick}%" for tick in _DET_PERCENTS])
        axes.set(xlim=ends, ylim=ends)
        return _inline(figure)


def cmc_chart(evaluations: Sequence[Evaluation]) -> str:
    """How often the right person is among the best-scoring few."""
    with mpl.rc_context(STYLE):
        figure, axes = _axes(4.2, "Rank", "Found at this rank or better")
        axes.plot(
            [0, evaluations[0].summary.gallery_people], [0, 1], color=GREY, linewidth=0.8, linestyle=":"
        )
        for evaluation, colour in zip(evaluations, cycle(COLOURS)):
            cmc = evaluation.summary.cmc
            axes.plot(range(1, len(cmc) + 1), cmc, color=colour, linestyle=_line(evaluation), clip_on=False)
        axes.set(xlim=(1, max(2, *(len(each.summary.cmc) for each in evaluations))), ylim=(0, 1))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        return _inline(figure)


def scores_chart(evaluation: Evaluation, colour: str) -> str:
    """The genuine and the impostor scores, each as shares of its own trials, and the thresholds."""
    with mpl.rc_context(STYLE):
        figure, axes = _axes(2.5, "Score", "Share of trials")
        genuine, impostor = (scores[np.isfinite(scores)] for scores in evaluation.scores())
        if len(genuine) and len(impostor):
            thresholds = np.array(
                [each.threshold for matrix in evaluation.sheets for each in matrix.references]
            )
            lowest, highest = np.nanquantile(thresholds, [0.05, 0.95])
            ends = (
                np.quantile(genuine, [0.01, 0.995]),
                np.quantile(impostor, [0.01, 0.995]),
                (lowest, highest),
            )
            edges = np.histogram_bin_edges(np.ravel(ends), _BINS)
            for scores, fill in ((impostor, GREY), (genuine, colour)):
                shares = np.histogram(scores, edges)[0] / len(scores)
                axes.stairs(shares, edges, fill=True, color=fill, alpha=0.5)
            axes.axvspan(lowest, highest, facecolor="#1b232b22", edgecolor="#1b232b", linewidth=0.8)
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        return _inline(figure)

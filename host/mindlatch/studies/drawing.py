"""A study's figure: its own charts, over the comparison of its choices."""

import os

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mindlatch._figures import save_figure
from mindlatch._names import printable
from mindlatch.evaluation.figures import COLOURS, GREY, STYLE
from mindlatch.studies.study import Study

_LONGEST_LABEL = 56


def _shortened(label: str) -> str:
    return printable(label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 3]}...")


def _compare(axes: Axes, study: Study) -> None:
    rows, indices = study.rows, np.arange(len(study.rows))
    axes.hlines(indices, *np.transpose([row.held_out_interval for row in rows]), color=COLOURS[0], alpha=0.5)
    choosing = f"{len(study.choosing)} people, development set"
    axes.plot([row.choosing_eer for row in rows], indices, "D", color=GREY, fillstyle="none", label=choosing)
    held_out = f"{len(study.scoring)} held out, with 95% interval"
    axes.plot([row.held_out_eer for row in rows], indices, "o", color=COLOURS[0], label=held_out)
    for index in np.flatnonzero([row.advised for row in rows]):
        axes.axhspan(index - 0.45, index + 0.45, color=COLOURS[2], alpha=0.13, linewidth=0, label="advised")
    axes.set_yticks(indices, [_shortened(row.label) for row in rows])
    axes.set(xlabel="Equal error rate (lower is better)", xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)


def write_figure(study: Study, path: str | os.PathLike[str]) -> None:
    """Draw a study as a PNG, SVG or PDF file, by the ending of `path`.

    Args:
        study: What one of the studies returned.
        path: Where to write. An older figure is replaced, and any other file is moved aside.

    Raises:
        InputError: The ending is unknown, or the file cannot be written.
    """
    heights = [3.2] * bool(study.charts) + [1.2 + 0.32 * len(study.rows)]
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(10, sum(heights) + 0.4), dpi=130)
        title = f"Study of {study.name} on {study.dataset}, recipe {study.recipe}"
        figure.suptitle(printable(title), fontweight="bold")
        parts = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0]
        for index, chart in enumerate(study.charts, 1):
            chart(parts[0].add_subplot(1, len(study.charts), index))
        _compare(parts[-1].add_subplot(), study)
        save_figure(figure, path)

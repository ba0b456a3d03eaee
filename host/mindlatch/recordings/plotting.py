"""A picture of a recording: each channel's trace beside its spectrum."""

import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mindlatch._figures import figure_format, save_figure
from mindlatch._names import printable
from mindlatch.recordings.inspection import Inspection
from mindlatch.recordings.recording import Contact, Recording
from mindlatch.recordings.spectrum import power_spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

logger = logging.getLogger(__name__)

_MOST_CHANNELS = 8
_TRACE_COLUMNS = 2000  # about the picture's width, so a long recording draws as fast as a short one
_TOP_HZ = 70
_INK = "#1f4e79"


def plot_inspection(inspection: Inspection, path: str | os.PathLike[str]) -> None:
    """Draw the trace and spectrum of up to eight channels. Unusable segments are shaded.

    Args:
        inspection: What `inspect_recording` returned.
        path: The picture, ending in .png, .svg or .pdf.

    Raises:
        InputError: The path has another ending, or cannot be written.
    """
    figure_format(path)
    from matplotlib.figure import Figure

    recording = inspection.recording
    shown = inspection.quality[:_MOST_CHANNELS]
    if len(shown) < len(inspection.quality):
        logger.warning(f"Only the first {_MOST_CHANNELS} channels are drawn; choose others with `channels`.")
    unit = "µV" if inspection.in_microvolts else "file units"
    figure = Figure(figsize=(12, 1.6 + 1.4 * len(shown)), dpi=110, layout="constrained")
    axes = figure.subplots(len(shown), 2, sharex="col", squeeze=False, width_ratios=(3, 1))
    for (left, right), channel, trace in zip(axes, shown, recording.microvolts, strict=False):
        _draw_trace(left, recording, trace)
        label = printable(channel.name) + (f" ({channel.fault})" if channel.fault else "")
        left.set_ylabel(f"{label}\n{unit}", parse_math=False)
        good = (
            trace if recording.contact is None else np.where(recording.contact == Contact.GOOD, trace, np.nan)
        )
        frequencies, density = power_spectrum(good, recording.rate_hz)
        inside = (frequencies > 0) & (frequencies <= _TOP_HZ) & (density > 0)
        if inside.any() and not channel.fault:
            right.semilogy(frequencies[inside], density[inside], color=_INK, linewidth=1)
        else:
            right.set_yticks([])
        right.set_ylabel(f"{unit}²/Hz")
        right.grid(alpha=0.3)
    axes[-1, 0].set(xlabel="Seconds", xlim=(0, recording.seconds))
    axes[-1, 1].set(xlabel="Hz", xlim=(0, min(_TOP_HZ, recording.rate_hz / 2)))
    if axes[0, 0].get_legend_handles_labels()[0]:
        axes[0, 0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)
    verdict = "usable" if inspection.usable else "not usable"
    name = printable(Path(recording.source).name)
    figure.suptitle(
        f"{name}: {recording.rate_hz:g} Hz, {recording.seconds:.1f} s, {verdict}", parse_math=False
    )
    save_figure(figure, path)


def _draw_trace(axes: "Axes", recording: Recording, trace: NDArray[np.float64]) -> None:
    """The line runs through each column's lowest and highest value, so no spike is skipped."""
    starts = np.arange(0, len(trace), -(-len(trace) // _TRACE_COLUMNS))
    seconds = starts / recording.rate_hz
    extremes = np.column_stack([np.fmin.reduceat(trace, starts), np.fmax.reduceat(trace, starts)])
    axes.plot(np.repeat(seconds, 2), extremes.ravel(), color=_INK, linewidth=0.5)
    axes.ticklabel_format(axis="y", useOffset=False)
    shades = [("gap", "grey", np.isnan(trace))]
    if recording.contact is not None:
        shades += [
            ("poor contact", "orange", recording.contact == Contact.POOR),
            ("no contact", "red", recording.contact == Contact.NONE),
        ]
    for label, colour, mask in shades:
        if mask.any():
            where = np.logical_or.reduceat(mask, starts).tolist()
            transform = axes.get_xaxis_transform()
            axes.fill_between(
                seconds, 0, 1, where=where, color=colour, alpha=0.25, label=label, transform=transform
            )

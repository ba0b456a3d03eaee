"""The rate at which a table is read, and whether its rows are all of its headset's samples."""

import logging
from typing import NamedTuple

import numpy as np

from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import MIN_RATE_HZ
from mindlatch.recordings.recording import headset_family
from mindlatch.recordings.text.columns import Columns
from mindlatch.recordings.text.table import Table
from mindlatch.recordings.timing import Floats, Timeline
from mindlatch.recordings.traces import polled_share, required_rate
from mindlatch.recordings.units import are_whole_numbers
from mindlatch_protocol.headsets.catalog import HEADSETS

logger = logging.getLogger(__name__)

_FEWEST_ROWS_A_REPORT = 8


class Rate(NamedTuple):
    """`denies_headset` if the stamps show that the file is not from the headset that it seemed to be."""

    hz: float
    denies_headset: bool = False
    polled_share: float | None = None


def settle_rate(table: Table, columns: Columns, timeline: Timeline, values: Floats, hints: Hints) -> Rate:
    source, stated_hz = table.source, columns.stated_hz
    # A dataset's `headset` is only for those of its files that hold counts.
    hinted = hints.headset if hints.overrule or are_whole_numbers(values[:, :10_000]) else None
    nominal_hz = columns.nominal_hz
    if nominal_hz is None and hints.headset and hints.headset != "openearable" and timeline.measured_hz:
        nominal_hz = HEADSETS[hints.headset].rate_hz
    own_hz = timeline.rate_hz(source, stated_hz=stated_hz, nominal_hz=nominal_hz)
    if own_hz and own_hz < MIN_RATE_HZ:
        return Rate(own_hz)  # no argument makes raw EEG of such rows
    if own_hz and not stated_hz and not timeline.measured_hz and not hints.rate_hz:
        logger.warning(
            f"{source} has no usable timestamps, and is read at its headset's {own_hz:g} Hz (`rate_hz`)."
        )
    headset = hinted if columns.is_guess else columns.headset or hinted
    measured_hz = timeline.measured_hz
    if measured_hz is None and headset and headset_family(headset) == "mindwave":
        measured_hz = _rows_a_report(table, columns)
    share = polled_share(measured_hz, hints, stated_hz=stated_hz, headset=headset)
    is_another_rate = own_hz != (columns.nominal_hz or own_hz)
    return Rate(required_rate(source, own_hz, hints), is_another_rate and share is None, share)


def _rows_a_report(table: Table, columns: Columns) -> float | None:
    """A MindWave's scores and band powers change once a second, which makes a clock of them."""
    found = {
        index for name in ("attention", "meditation", "delta") if (index := columns.named(name)) is not None
    }
    if not found:
        return None
    reports = table.preview(*found)
    changes = np.flatnonzero((np.isfinite(reports[:, 1:]) & (reports[:, 1:] != reports[:, :-1])).any(axis=0))
    rows = float(np.median(np.diff(changes))) if len(changes) > 4 else 0
    return rows if rows >= _FEWEST_ROWS_A_REPORT else None

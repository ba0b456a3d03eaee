"""From a table's columns to evenly spaced samples."""

import logging
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import InputError
from mindlatch.recordings.channels import select
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import MIN_RATE_HZ
from mindlatch.recordings.recording import Contact
from mindlatch.recordings.roles import is_band_power, words
from mindlatch.recordings.spans import runs
from mindlatch.recordings.text.apps import describe_columns
from mindlatch.recordings.text.cells import parse_clock
from mindlatch.recordings.text.columns import Columns
from mindlatch.recordings.text.rows import Parser, read_rows
from mindlatch.recordings.text.stamps import likely_scale, stated_scale, unwrap_clock
from mindlatch.recordings.text.table import Table, find_table
from mindlatch.recordings.timing import Floats, Timeline, find_timeline
from mindlatch.recordings.traces import Traces, required_rate
from mindlatch.recordings.units import COUNTS
from mindlatch_protocol.headsets.catalog import HEADSETS

logger = logging.getLogger(__name__)

_NO_CONTACT = 200  # a MindWave's poor-signal value
_MOST_JITTER_SECONDS = 0.5
_MOST_SPACING_ROWS = 3  # more blank rows in a row are empty cells, not layout


def read_text(path: Path, encoding: str, hints: Hints) -> Traces:
    source = str(path)
    table = find_table(path, encoding)
    columns = describe_columns(table)
    chosen = _choose(source, columns, hints)
    if columns.time is None:
        required_rate(source, columns.stated_hz or columns.nominal_hz, hints)  # before the long part
    cells = _read_samples(table, columns, chosen, hints)
    values = np.stack([cells[place] for place in chosen])
    if not np.isfinite(values).any():
        raise _no_signal(source, columns)
    if unread := np.count_nonzero(np.isnan(values)):
        logger.warning(f"{source} has no number in {unread} of its EEG cells, which count as gaps.")
    if columns.interpolated is not None:
        values[:, cells[columns.interpolated] > 0] = np.nan
    contact = _contact(columns, cells)
    counter = None if columns.counter is None else cells[columns.counter]
    seconds = None if columns.time is None else _seconds(table, columns, columns.time, cells[columns.time])
    cells.clear()
    if seconds is not None:
        _check_order(source, seconds)

    timeline = find_timeline(values.shape[1], seconds=seconds, counter=counter)
    own_hz = _own_rate(source, timeline, columns, hints)
    rate_hz = required_rate(source, own_hz, hints) if not own_hz or own_hz >= MIN_RATE_HZ else own_hz
    is_slow = rate_hz == own_hz and rate_hz < MIN_RATE_HZ  # no flag makes raw EEG of such rows
    if is_slow:
        timeline = Timeline(own_hz, None)
    units, headset = [columns.units[place] for place in chosen], columns.headset
    if own_hz != (columns.nominal_hz or own_hz) and not is_slow:
        units, headset = [None if unit == COUNTS else unit for unit in units], None
    return Traces(
        source=source,
        format=columns.app,
        values=timeline.spread(source, values, rate_hz),
        rate_hz=rate_hz,
        channels=hints.channels or [columns.names[place] for place in chosen],
        units=units,
        contact=None if contact is None else timeline.spread_reports(contact),
        headset=headset,
        fix_if_slow=columns.fix_if_slow,
    )


def _choose(source: str, columns: Columns, hints: Hints) -> list[int]:
    if not columns.eeg and not set(hints.channels or [""]) <= set(columns.names):
        raise _no_signal(source, columns)
    for assumption in () if hints.channels and columns.headset is None else columns.assumptions:
        logger.warning(assumption)
    headset = columns.headset or hints.headset
    return select(
        source, columns.names, columns.eeg, hints.channels, headset=headset, usual_sites=columns.usual_sites
    )


def _no_signal(source: str, columns: Columns) -> InputError:
    if any(is_band_power(name) or words(name) in ("attention", "meditation") for name in columns.names):
        return InputError(
            f"{source} holds band powers but no raw signal; record again with raw EEG turned on."
        )
    return InputError(
        f"{source} has no column of EEG samples; name one of {', '.join(columns.names[:40])} with `channels`."
    )


def _read_samples(table: Table, columns: Columns, chosen: list[int], hints: Hints) -> dict[int, Floats]:
    """Every column that matters, in the rows that stand for a sample."""
    roles = (columns.time, columns.counter, columns.poor_signal, columns.worn, columns.interpolated)
    parsers: dict[int, Parser | None] = {place: None for place in (*chosen, *roles) if place is not None}
    if columns.time is not None and table.holds_clock(columns.time):
        parsers[columns.time] = parse_clock
    if columns.event is not None:
        parsers.setdefault(columns.event, lambda cell: float(bool(cell.strip())))
    rate_hz = hints.rate_given(str(table.path), None) or columns.stated_hz or columns.nominal_hz
    cells, blank = read_rows(table, parsers, channels=len(chosen), rate_hz=rate_hz)

    empty = np.logical_and.reduce([np.isnan(cells[place]) for place in chosen])
    keep = ~blank
    if columns.time is None:
        for start, stop in runs(blank):
            keep[start:stop] = stop - start > _MOST_SPACING_ROWS
        stray = empty
    else:
        stray = np.isnan(cells[columns.time])
        keep &= ~(stray & empty)
    if columns.event is not None:
        keep &= ~(empty & (cells[columns.event] > 0))
    if columns.marker_value is not None:
        keep &= cells[chosen[0]] != columns.marker_value
    # A footer, or what is left of a last line.
    for start, stop in runs(stray)[-1:]:
        if stop == len(keep) and np.count_nonzero(keep[start:]) <= _MOST_SPACING_ROWS:
            keep[start:] = False
    return cells if keep.all() else {place: cells.pop(place)[keep] for place in list(cells)}


def _seconds(table: Table, columns: Columns, place: int, stamps: Floats) -> Floats | None:
    if table.holds_clock(place):
        return unwrap_clock(stamps)
    name = " ".join([columns.names[place], *table.unit_row[place : place + 1]])
    scale = stated_scale(name, stamps) or likely_scale(columns.names[place], stamps)
    return None if scale is None else np.multiply(stamps, scale, out=stamps)


def _check_order(source: str, seconds: Floats) -> None:
    steps = np.diff(seconds[:5000])
    if np.count_nonzero(steps < 0) > 10 * np.count_nonzero(steps > 0) + 10:
        raise InputError(f"The timestamps of {source} run backwards; sort its rows from first to last.")
    if np.count_nonzero(steps < -_MOST_JITTER_SECONDS) > len(steps) / 5 + 10:
        raise InputError(f"The timestamps of {source} are out of order; sort its rows from first to last.")


def _own_rate(source: str, timeline: Timeline, columns: Columns, hints: Hints) -> float | None:
    nominal_hz = columns.nominal_hz
    if nominal_hz is None and hints.headset and hints.headset != "openearable" and timeline.measured_hz:
        nominal_hz = HEADSETS[hints.headset].rate_hz
    own_hz = timeline.rate_hz(source, stated_hz=columns.stated_hz, nominal_hz=nominal_hz)
    if own_hz and not columns.stated_hz and not timeline.measured_hz and not hints.rate_hz:
        logger.warning(
            f"{source} has no usable timestamps, and is read at its headset's {own_hz:g} Hz (`rate_hz`)."
        )
    return own_hz


def _contact(columns: Columns, cells: dict[int, Floats]) -> NDArray[np.uint8] | None:
    """Per row. Some apps fill a report's cell only once a second; it speaks of the rows before it."""
    if columns.poor_signal is not None:
        reports = cells[columns.poor_signal]
        is_off, is_poor = reports == _NO_CONTACT, reports != 0
    elif columns.worn is not None:
        reports = cells[columns.worn]
        is_off = is_poor = reports == 0
    else:
        return None
    levels = np.full(len(reports), Contact.GOOD, np.uint8)
    levels[is_poor], levels[is_off] = Contact.POOR, Contact.NONE
    reported = np.flatnonzero(np.isfinite(reports))
    if not len(reported):
        return None
    lengths = np.diff(reported[:-1], prepend=-1, append=len(reports) - 1)
    return np.repeat(levels[reported], lengths)

"""From a table's columns to evenly spaced samples."""

import logging
from array import array
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import InputError
from mindlatch.recordings._file import File
from mindlatch.recordings._reports import Values, apply_reports, report_indices
from mindlatch.recordings.channels import select
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import MIN_RATE_HZ, check_size
from mindlatch.recordings.roles import no_eeg
from mindlatch.recordings.spans import runs
from mindlatch.recordings.text._rate import settle_rate
from mindlatch.recordings.text.apps import describe_columns
from mindlatch.recordings.text.columns import Columns
from mindlatch.recordings.text.rows import Cell
from mindlatch.recordings.text.stamps import in_seconds
from mindlatch.recordings.text.table import Table, find_table
from mindlatch.recordings.timing import Floats, Timeline, find_timeline
from mindlatch.recordings.traces import Traces, required_rate
from mindlatch.recordings.units import COUNTS

logger = logging.getLogger(__name__)

_MOST_SPACING_ROWS = 3  # more blank rows in a row are empty cells, not layout
_MOST_BLANK_ROWS = 10**6
_FAST_RATE_HZ = 1024  # assumed while the stamps are unread, to tell how many rows will do


def is_text_file(file: File) -> bool:
    return bool(file.text_head)


def read_text(file: File, hints: Hints) -> Traces:
    characters = file.size * len(file.text_head) / len(file.head)
    return read_table(find_table(file.source, "delimited text", file.lines, characters=characters), hints)


def read_table(table: Table, hints: Hints) -> Traces:
    source, columns = table.source, describe_columns(table)
    for assumption in () if hints.channels and columns.headset is None else columns.assumptions:
        logger.warning(assumption)
    chosen = select(
        source, columns.names, columns.eeg, hints, headset=columns.headset, usual_sites=columns.usual_sites
    )
    known_hz = columns.stated_hz or columns.nominal_hz
    if columns.time is None:
        required_rate(source, known_hz, hints)  # before the long part
    most_rows = hints.samples_to_read(max(known_hz or 0, hints.rate_hz or 0, _FAST_RATE_HZ))
    cells, is_whole = _read_samples(
        table, columns, chosen, hints.rate_given(source, None) or known_hz, most_rows
    )
    values = _stacked(source, columns, chosen, cells)
    names = [columns.names[index] for index in chosen]
    contact = apply_reports(values, columns.names, names, cells.__getitem__)
    counter = None if columns.counter is None else cells[columns.counter].astype(np.float64, copy=False)
    seconds = None if columns.time is None else in_seconds(table, columns, columns.time, cells[columns.time])
    cells.clear()
    timeline = find_timeline(seconds=seconds, counter=counter)
    del seconds, counter

    rate = settle_rate(table, columns, timeline, values, hints)
    if hints.seconds and not is_whole and values.shape[1] < hints.seconds * rate.hz:
        return read_table(table, replace(hints, seconds=hints.seconds * 8))
    if rate.hz < MIN_RATE_HZ:
        timeline = Timeline(rate.hz)
    units = [columns.units[index] for index in chosen]
    return Traces(
        source=source,
        format=columns.app or table.format,
        values=timeline.spread(source, values, rate.hz),
        rate_hz=rate.hz,
        channels=hints.channels or names,
        units=[None if unit == COUNTS and rate.denies_headset else unit for unit in units],
        contact=None if contact is None else timeline.spread_reports(contact),
        headset=None if rate.denies_headset else columns.headset,
        polled_share=rate.polled_share,
        fix_if_slow=columns.fix_if_slow,
    )


def _stacked(source: str, columns: Columns, chosen: list[int], cells: dict[int, Values]) -> Floats:
    """The chosen columns as [channels, rows]. A long recording is not held twice."""
    if len(chosen) == 1 and chosen[0] != columns.time:
        values = cells[chosen[0]].astype(np.float64, copy=False)[None]
    else:
        values = np.empty((len(chosen), len(cells[chosen[0]])))
        for row, index in zip(values, chosen, strict=True):
            row[:] = cells[index]
            if index != columns.time:  # which is yet to be converted
                cells[index] = row
    unread = np.count_nonzero(np.isnan(values))
    if unread == values.size:
        raise no_eeg(source, columns.names)
    if unread:
        logger.warning(f"{source} has no number in {unread} of its EEG cells, which count as gaps.")
    return values


def _read_samples(
    table: Table, columns: Columns, chosen: list[int], rate_hz: float | None, most_rows: float
) -> tuple[dict[int, Values], bool]:
    """Every column that matters, in the rows that stand for a sample; and whether those are all the rows."""
    reports = report_indices(columns.names, [columns.names[index] for index in chosen])
    precise = [index for index in (*chosen, columns.time, columns.counter) if index is not None]
    wanted = dict.fromkeys(columns.events, Cell.MARK) | {i: table.kind_of(i) for i in (*precise, *reports)}
    # These grow in place, so that memory follows the samples and not the text.
    stores = {index: array("d" if index in precise else "f") for index in wanted}
    blanks, samples, is_whole = bytearray(), 0, True
    check_size(table.source, samples=table.least_rows, channels=len(chosen), rate_hz=rate_hz)
    for block, blank_rows in table.blocks(wanted):
        for store, values in zip(stores.values(), block, strict=True):
            store.frombytes(np.where(np.abs(values) < 1e38, values, np.nan).astype(store.typecode).tobytes())
        blanks += blank_rows.tobytes()
        samples += len(blank_rows) - int(blank_rows.sum())
        check_size(table.source, samples=samples, channels=len(chosen), rate_hz=rate_hz)
        if len(blanks) > (1 + _MOST_SPACING_ROWS) * samples + _MOST_BLANK_ROWS:
            raise InputError(f"{table.source} is mostly blank lines; remove them, or export it again.")
        if samples >= most_rows:
            is_whole = False
            break
    cells = {index: np.frombuffer(store, store.typecode) for index, store in stores.items()}
    stores.clear()
    keep = _sample_rows(columns, chosen, cells, np.frombuffer(blanks, np.bool_))
    return cells if keep.all() else {index: cells.pop(index)[keep] for index in list(cells)}, is_whole


def _sample_rows(
    columns: Columns, chosen: list[int], cells: dict[int, Values], blank: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    empty = np.logical_and.reduce([np.isnan(cells[index]) for index in chosen])
    keep = ~blank
    if columns.time is None:
        for start, stop in runs(blank):
            keep[start:stop] = stop - start > _MOST_SPACING_ROWS
        stray = empty
    else:
        stray = np.isnan(cells[columns.time])
        keep &= ~(stray & empty)
    for index in columns.events:
        keep &= ~empty | np.isnan(cells[index])
    for index in report_indices(columns.names, []):
        # A report on a row of its own goes to the sample before it.
        alone = np.flatnonzero(~keep & np.isfinite(cells[index]))
        if len(alone) and keep.any():
            kept = np.flatnonzero(keep)
            cells[index][kept[np.maximum(np.searchsorted(kept, alone) - 1, 0)]] = cells[index][alone]
    if columns.marker_value is not None:
        keep &= cells[chosen[0]] != columns.marker_value
    # A footer, or what is left of a last line.
    for start, stop in runs(stray)[-1:]:
        if stop == len(keep) and np.count_nonzero(keep[start:]) <= _MOST_SPACING_ROWS:
            keep[start:] = False
    return keep

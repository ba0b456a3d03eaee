"""An Excel workbook, whose sheets are read as the text that they would be saved as."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from typing import Any

from mindlatch.errors import InputError, MindlatchError
from mindlatch.recordings._archives import ZIP, checked_members, open_zip
from mindlatch.recordings._file import File
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import check_size
from mindlatch.recordings.text.reading import read_table
from mindlatch.recordings.text.table import as_lines, find_table
from mindlatch.recordings.traces import Traces

logger = logging.getLogger(__name__)

_MOST_LOADED_BYTES = 100 * 10**6  # of styles and strings, which openpyxl holds in memory
_MOST_SHEET_BYTES = 10**9
_MOST_ROWS = 2**20  # Excel's own limit


def is_workbook(file: File) -> bool:
    if not file.head.startswith(ZIP):
        return False
    with open_zip(file) as archive:
        return "xl/workbook.xml" in archive.namelist()


def read_workbook(file: File, hints: Hints) -> Traces:
    import openpyxl

    with open_zip(file) as archive:
        for member in checked_members(file, archive):
            limit = _MOST_SHEET_BYTES if member.filename.startswith("xl/worksheets/") else _MOST_LOADED_BYTES
            if member.file_size > limit:
                raise InputError(
                    f"{file.source} unpacks to {member.file_size / 1e6:,.0f} MB, and the limit is "
                    f"{limit / 1e6:,.0f} MB; save it as CSV."
                )
    try:
        with (
            file.on_disk().open("rb") as stream,
            warnings.catch_warnings(action="ignore", category=UserWarning),  # about styles and charts
            closing(openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)) as book,
        ):
            return _read_first_recording(file.source, book.worksheets, hints)
    except MindlatchError:
        raise
    except Exception as error:  # openpyxl raises whatever a damaged part happens to cause
        raise InputError(f"{file.source} is a damaged workbook; save it again, or as CSV.") from error


def _read_first_recording(source: str, sheets: list[Any], hints: Hints) -> Traces:
    tables, refusals = {}, {}
    for sheet in sheets:
        try:
            tables[sheet.title] = find_table(source, "Excel workbook", partial(_lines, source, sheet))
        except InputError as refusal:
            refusals[sheet.title] = refusal
    # A summary may come before the samples, but is shorter.
    titles = sorted(tables, key=lambda title: -(len(tables[title].head) // 100))
    for title in titles:
        try:
            traces = read_table(tables[title], hints)
        except InputError as refusal:
            refusals[title] = refusal
            continue
        if others := [other for other in tables if other not in (title, *refusals)]:
            logger.warning(f"{source}: reading the sheet '{title}', not {', '.join(others)}.")
        return traces
    raise refusals[titles[0] if titles else sheets[0].title]


def _lines(source: str, sheet: Any) -> Iterator[list[str]]:
    def rows() -> Iterator[list[object]]:
        sheet.reset_dimensions()  # some writers claim a wrong size
        cells = 0
        for row in islice(sheet.iter_rows(values_only=True), _MOST_ROWS):
            cells += len(row)
            check_size(source, samples=cells, channels=1, rate_hz=None)
            yield list(map(_cell, row))

    return as_lines(rows())


def _cell(value: object) -> object:
    if isinstance(value, str):
        return value.replace("\n", " ")
    return "" if value is None else int(value) if isinstance(value, bool) else value

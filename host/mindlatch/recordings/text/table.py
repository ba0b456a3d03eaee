"""A table with a row for each sample. Any format that can be made one is then read like a CSV file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import InputError
from mindlatch.recordings._file import too_wide
from mindlatch.recordings.text._header import find_header, names_in
from mindlatch.recordings.text.cells import is_clock, is_missing, is_word, parse_clock
from mindlatch.recordings.text.dialect import Dialect, detect_dialect, is_blank
from mindlatch.recordings.text.rows import Block, Cell, Wanted, parse_lines

Lines = Callable[[], Iterator[list[str]]]
"""Gives a text's lines from the start, some thousands at a time."""

_HEAD_ROWS = 400
_PREVIEW_ROWS = 6000
_BLOCK_ROWS = 2000
_MOST_COLUMNS = 5000
_MOST_UNNAMED_CHANNELS = 64
_ROWS_TO_GUESS_FROM = 1000


@dataclass(frozen=True, kw_only=True)
class Table:
    """`blocks` reads the rows from the first on, and `head` has the cells of the first few hundred.

    `names` is empty without a header, and `preamble` is the text above the rows. `least_rows` is a low guess
    at the table's length, by which a huge one is refused without reading it.
    """

    source: str
    format: str
    blocks: Callable[[Wanted], Iterator[Block]]
    head: list[list[str]]
    width: int
    names: list[str]
    preamble: str = ""
    unit_row: list[str] = field(default_factory=list)
    dialect: Dialect = field(default_factory=lambda: Dialect("\t"))
    least_rows: float = 0
    _cells: dict[int, list[str]] = field(default_factory=dict, init=False)

    def cells(self, column: int) -> list[str]:
        """What the first rows have in `column`, blanks left out."""
        if column not in self._cells:
            cells = (row[column] for row in self.head if column < len(row))
            self._cells[column] = [cell for cell in cells if not is_missing(cell)]
        return self._cells[column]

    def holds_clock(self, column: int) -> bool:
        cells = self.cells(column)[:40]
        return sum(map(is_clock, cells)) > len(cells) / 2

    def holds_words(self, column: int) -> bool:
        cells = self.cells(column)[:20]
        return sum(map(is_word, cells)) > len(cells) / 2

    def numbers(self, column: int) -> NDArray[np.float64]:
        """The values that the first rows have in `column`."""
        try:
            values = np.array(self.cells(column), np.float64)
        except ValueError:
            parse = parse_clock if self.holds_clock(column) else self.dialect.number
            values = np.array([parse(cell) for cell in self.cells(column)], np.float64)
        return values[np.abs(values) < 1e30]

    def kind_of(self, column: int) -> Cell:
        if self.holds_clock(column):
            return Cell.CLOCK
        return Cell.WHOLE if all(cell.lstrip("-").isdecimal() for cell in self.cells(column)) else Cell.NUMBER

    def preview(self, *columns: int) -> NDArray[np.float64]:
        """The first few thousand values of some columns, which are enough to measure a rate."""
        parts = [np.empty((len(columns), 0))]
        for values, blank in self.blocks({column: self.kind_of(column) for column in columns}):
            parts.append(np.array(values)[:, ~blank])
            if sum(part.shape[1] for part in parts) >= _PREVIEW_ROWS or blank.all():
                break
        return np.hstack(parts)[:, :_PREVIEW_ROWS]


def find_table(source: str, format: str, lines: Lines, *, characters: float = 0) -> Table:
    """The table in a text of about so many `characters`, below whatever titles and comments there are."""
    chunk = next(lines())
    numbers = list(islice((number for number, line in enumerate(chunk) if not is_blank(line)), _HEAD_ROWS))
    top = [chunk[number] for number in numbers]
    dialect = detect_dialect(top)
    rows = [[cell.strip() for cell in dialect.split(line)] for line in top]
    if any(len(row) > _MOST_COLUMNS for row in rows):
        raise too_wide(source)
    header = find_header(source, top, rows, dialect)
    head = [rows[row] for row in header.value_rows]
    width = sorted(map(len, head))[len(head) // 2]
    if header.row is None and width > max(_MOST_UNNAMED_CHANNELS, 5 * len(head)):
        raise too_wide(source)

    def blocks(wanted: Wanted) -> Iterator[Block]:
        chunks = lines()
        return parse_lines(chain([next(chunks)[numbers[header.first_row] :]], chunks), dialect, width, wanted)

    filled = sum(map(bool, chunk))
    rows_a_character = filled / (sum(map(len, chunk)) + 2 * len(chunk)) if filled > _ROWS_TO_GUESS_FROM else 0
    return Table(
        source=source,
        format=format,
        blocks=blocks,
        head=head,
        width=width,
        names=[] if header.row is None else names_in(top[header.row], dialect),
        preamble="\n".join(line for row, line in enumerate(top[: header.first_row]) if row != header.row),
        unit_row=header.units,
        dialect=dialect,
        least_rows=rows_a_character * characters / 2,
    )


def as_lines(rows: Iterable[Iterable[object]]) -> Iterator[list[str]]:
    """Rows of cells as a text with tabs."""
    lines = ("\t".join(map(str, row)) for row in rows)
    while chunk := list(islice(lines, _BLOCK_ROWS)):
        yield chunk
    yield [""]


def table_of_rows(
    source: str, format: str, names: list[str], rows: Callable[[], Iterable[Sequence[object]]], preamble: str
) -> Table:
    """`rows` gives them from the start, each with a cell for every name."""
    head = [list(map(str, row)) for row in islice(rows(), _HEAD_ROWS)]
    if not head:
        raise InputError(f"{source} holds no samples; record it again.")
    return Table(
        source=source,
        format=format,
        blocks=lambda wanted: parse_lines(as_lines(rows()), Dialect("\t"), len(names), wanted),
        head=head,
        width=len(names),
        names=names,
        preamble=preamble,
    )


def table_of_columns(
    source: str, format: str, names: list[str], columns: Sequence[NDArray[np.generic]], preamble: str
) -> Table:
    """Columns of numbers, all of one length. `names` may be empty."""
    if len(columns) > _MOST_COLUMNS:
        raise too_wide(source)

    def blocks(wanted: Wanted) -> Iterator[Block]:
        for start in range(0, len(columns[0]), 16 * _BLOCK_ROWS):
            with np.errstate(all="ignore"):
                values = [columns[index][start : start + 16 * _BLOCK_ROWS].astype(float) for index in wanted]
            yield values, np.zeros(len(values[0]), np.bool_)

    head = zip(*(column[:_HEAD_ROWS].tolist() for column in columns), strict=True)
    return Table(
        source=source,
        format=format,
        blocks=blocks,
        head=[list(map(str, row)) for row in head],
        width=len(columns),
        names=names,
        preamble=preamble,
        least_rows=len(columns[0]),
    )

"""Parsing chosen columns of lines of text, a chunk at a time."""

import math
from collections.abc import Callable, Iterator, Mapping
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from mindlatch.recordings.text.cells import parse_clock
from mindlatch.recordings.text.dialect import WHITESPACE, Dialect, is_blank, is_comment


class Cell(Enum):
    """How a column is parsed. A `WHOLE` number is quicker, and a `MARK` is 1 for any text, else NaN."""

    NUMBER = auto()
    WHOLE = auto()
    CLOCK = auto()
    MARK = auto()


Wanted = Mapping[int, Cell]
Block = tuple[list[NDArray[np.float64]], NDArray[np.bool_]]
"""The values of each wanted column in some rows, and which of those rows are blank lines."""

_CLOCK_BYTES = 40
_TYPES = {Cell.NUMBER: "f8", Cell.WHOLE: "i8", Cell.CLOCK: f"S{_CLOCK_BYTES}", Cell.MARK: "S2"}


def parse_lines(chunks: Iterator[list[str]], dialect: Dialect, width: int, wanted: Wanted) -> Iterator[Block]:
    """Cells count from the left whatever a row's length, and one that cannot be read is NaN."""
    as_numbers = {column: Cell.NUMBER if cell is Cell.WHOLE else cell for column, cell in wanted.items()}
    for lines in _without_cut_off_line(chunks, dialect, width):
        block = _parse_at_once(lines, dialect, wanted)
        if block is None and wanted != as_numbers:
            block = _parse_at_once(lines, dialect, wanted := as_numbers)
        yield block or _parse_by_cell(lines, dialect, wanted)


def _without_cut_off_line(chunks: Iterator[list[str]], dialect: Dialect, width: int) -> Iterator[list[str]]:
    lines = next(chunks)
    for following in chunks:
        if len(following) == 1:  # the end of the file, or near it
            lines += following
        else:
            yield lines
            lines = following
    while lines and is_blank(lines[-1]):
        lines.pop()
    if len(lines) > 1:
        before = (len(dialect.split(line)) for line in lines[-6:-1] if not is_blank(line))
        if len(dialect.split(lines[-1])) < min([width, *before]):
            lines.pop()
    if lines:
        yield lines


def _parse_at_once(lines: list[str], dialect: Dialect, wanted: Wanted) -> Block | None:
    """The fast way, for a chunk in which every line is a whole row."""
    if len(dialect.delimiter) > 1 or not lines or not lines[0].strip():
        return None
    if dialect.decimal_comma and dialect.delimiter != ",":
        lines = "\n".join(lines).replace(",", ".").split("\n")
    try:
        rows = np.loadtxt(
            lines,
            dtype=[(str(column), _TYPES[cell]) for column, cell in wanted.items()],
            delimiter=None if dialect.delimiter == WHITESPACE else dialect.delimiter,
            usecols=list(wanted),
            comments=None,
            quotechar='"',
            ndmin=1,
        )
    except ValueError:
        return None
    if len(rows) != len(lines):
        return None
    return [_numbers(rows[str(column)], cell) for column, cell in wanted.items()], np.zeros(
        len(rows), np.bool_
    )


def _numbers(cells: NDArray[np.bytes_], cell: Cell) -> NDArray[np.float64]:
    if cell is Cell.CLOCK:
        return _parse_clocks(np.ascontiguousarray(cells))
    return np.where(np.strings.strip(cells) != b"", 1.0, np.nan) if cell is Cell.MARK else cells.astype(float)


def _parse_clocks(cells: NDArray[np.bytes_]) -> NDArray[np.float64]:
    """Hundreds of rows share a second, so fractions are taken out and the rest is parsed as it changes."""
    characters = cells.view(np.uint8).reshape(len(cells), _CLOCK_BYTES)
    fractions = np.zeros(len(cells))
    colon = bytes(cells[0]).find(b":", bytes(cells[0]).find(b":") + 1)
    if 0 < colon < _CLOCK_BYTES - 3:
        in_fraction = (characters[:, colon] == ord(":")) & (characters[:, colon + 3] == ord("."))
        for power, column in enumerate(characters.T[colon + 4 :], 1):
            digits = column - np.uint8(ord("0"))
            in_fraction &= digits < 10
            if not in_fraction.any():
                break
            digits *= in_fraction
            fractions += digits * 10.0**-power
            column -= digits
    packed = characters.view(np.uint64)
    changes = np.zeros(len(cells), np.bool_)
    changes[0] = True
    for column in packed.T:
        changes[1:] |= column[1:] != column[:-1]
    starts = np.flatnonzero(changes)
    seconds = [parse_clock(cell.decode("latin-1")) for cell in cells[starts].tolist()]
    fractions += np.repeat(seconds, np.diff(starts, append=len(cells)))
    return fractions


def _parse_by_cell(lines: list[str], dialect: Dialect, wanted: Wanted) -> Block:
    def number(cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            return dialect.number(cell) if cell else math.nan

    parsers: dict[Cell, Callable[[str], float]] = {
        Cell.CLOCK: parse_clock,
        Cell.MARK: lambda cell: 1 if cell.strip() else math.nan,
    }
    lines = [line for line in lines if not is_comment(line)]
    rows = [dialect.split(line) for line in lines]
    columns = []
    for column, cell in wanted.items():
        parse = parsers.get(cell, number)
        columns.append(
            np.array([parse(row[column]) if column < len(row) else math.nan for row in rows], float)
        )
    return columns, np.array([is_blank(line) for line in lines], np.bool_)

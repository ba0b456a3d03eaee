"""Telling a table's header and its rows of values from the titles, comments and units around them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mindlatch.errors import InputError
from mindlatch.recordings.roles import is_named_as_eeg, is_scalp_site, words
from mindlatch.recordings.text.cells import is_clock, is_value, is_word
from mindlatch.recordings.text.dialect import ONE_COLUMN, Dialect, is_comment
from mindlatch.recordings.units import split_unit, unit_named

_SURE_ROWS = 3  # this many rows of values in a row are no title
_TIME_NAME = re.compile(r"(lsl )?time ?(stamps?)?( ?\(\w+\))?")


class Header(NamedTuple):
    """Indices among the first lines. `row` is None if none names the columns."""

    row: int | None
    units: list[str]
    first_row: int
    value_rows: list[int]


def find_header(source: str, lines: Sequence[str], rows: Sequence[list[str]], dialect: Dialect) -> Header:
    """`lines` are a file's first, none blank, and `rows` their cells."""
    columns = _value_columns(rows)
    of_values = [
        not is_comment(line) and _is_of_values(row, columns) and not _is_time_and_numbers(row)
        for line, row in zip(lines, rows, strict=True)
    ]
    first = next((row for row in range(len(rows)) if all(of_values[row : row + _SURE_ROWS])), None)
    if first is None:
        raise InputError(f"{source} holds no rows of numbers; give a recording with a row for each sample.")
    header, units = _find_names(lines[:first], dialect, columns)
    if header is not None:
        first = next(
            row for row in range(header + 1, len(rows)) if of_values[row] or any(map(is_value, rows[row]))
        )
    elif _numbers_the_columns(rows[first:], dialect) or (
        dialect.delimiter == ONE_COLUMN and is_clock(lines[first])
    ):
        first += 1
    value_rows = [row for row in range(first, len(rows)) if of_values[row]]
    if not value_rows:
        raise InputError(f"{source} holds no samples; record it again.")
    return Header(header, units, first, value_rows)


def names_in(line: str, dialect: Dialect) -> list[str]:
    return [" ".join(cell.strip("'").split()) for cell in dialect.split(line.lstrip("%#/"))]


def _value_columns(rows: Sequence[list[str]]) -> list[int]:
    body = rows[len(rows) // 2 :: 1 + len(rows) // 80]
    return [
        column
        for column in range(max(map(len, body), default=0))
        if sum(column < len(row) and is_value(row[column]) for row in body) >= len(body) / 3
    ]


def _is_of_values(row: list[str], columns: Sequence[int]) -> bool:
    cells = [row[column] for column in columns[:12] if column < len(row)]
    words = sum(map(is_word, cells))
    values = sum(map(is_value, cells))
    return values > 2 * words or (bool(cells) and not words and any(cells))


def _is_time_and_numbers(cells: Sequence[str]) -> bool:
    """A header that names its time, but leaves its channels blank or only numbers them."""
    if not any(_TIME_NAME.fullmatch(words(cell)) for cell in (*cells[:2], *cells[-2:]) if cell[:1].isalpha()):
        return False
    numbers = [cell for cell in cells if is_value(cell)]
    return any(numbers == [str(start + n) for n in range(len(numbers))] for start in (0, 1))


def _numbers_the_columns(rows: Sequence[list[str]], dialect: Dialect) -> bool:
    """Whether the first row is the header that pandas writes for want of names."""
    cells = list(filter(None, rows[0]))
    if not cells or cells != [str(number) for number in range(len(cells))] or len(rows) <= _SURE_ROWS:
        return False
    # So short a row could be a sample, unless it stands beside an index or above fractions alone.
    below = rows[1 : 1 + _SURE_ROWS]
    is_indexed = not rows[0][0] and all(row and row[0] for row in below)
    are_fractions = all(re.search("[.,]", cell) for row in below for cell in filter(None, row))
    if len(cells) > 2 or is_indexed or are_fractions:
        return True
    # Above whole numbers, a lone 0 is a sample if the signal often takes such a step.
    values = np.array([dialect.number(row[0]) for row in rows[1:] if row and is_value(row[0])])
    if len(cells) > 1 or len(values) < 2:
        return False
    return bool(abs(values[0]) > np.percentile(np.abs(np.diff(values.clip(-1e30, 1e30))), 95))


def _find_names(
    lines: Sequence[str], dialect: Dialect, columns: Sequence[int]
) -> tuple[int | None, list[str]]:
    """The last of `lines` that names the columns, and the row of units under it if there is one."""
    unit_row: list[str] = []
    for row in reversed(range(len(lines))):
        names = names_in(lines[row], dialect)
        named = [names[column] for column in columns if column < len(names) and is_word(names[column])]
        units = sum(bool(unit_named(name.strip("()[]"))) for name in named)
        if row and not unit_row and units >= max(len(named) / 2, 1):
            unit_row = [name.strip("()[]") for name in names]
        elif (
            len(names) > 1 and (any(map(is_scalp_site, names)) or _is_time_and_numbers(names))
        ) or _are_names(named, len(columns), in_comment=is_comment(lines[row])):
            return row, unit_row
    return None, []


def _are_names(named: Sequence[str], columns: int, *, in_comment: bool) -> bool:
    """Whether the words above the columns of values are their names, and not a title or settings."""
    stems = [split_unit(name)[0] for name in named]
    has_eeg = any(map(is_named_as_eeg, stems))
    if len(named) == columns == 1:
        return has_eeg or (not in_comment and re.fullmatch(r"\w+", stems[0]) is not None)
    are_settings = sum(bool(re.search("[=:]", name)) for name in named) > len(named) / 2
    return len(named) > 1 and (has_eeg or (len(named) > columns / 2 and not are_settings))

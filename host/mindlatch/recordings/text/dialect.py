"""How a file separates its cells and writes its decimals."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from mindlatch.recordings.text.cells import is_clock, is_value, is_word, parse_number, tidy

COMMENT_MARKS = ("%", "#", "//")
WHITESPACE = " "
ONE_COLUMN = "\x1f"  # a delimiter that never occurs

_COLUMNS_TO_JUDGE = 100
_QUOTED = re.compile(r'"[^"]*"')
_DECIMAL_COMMA = r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?"


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal_comma: bool = False

    def split(self, line: str) -> list[str]:
        if '"' in line and len(self.delimiter) == 1:
            try:
                return next(
                    csv.reader([line.strip(" ")], delimiter=self.delimiter, skipinitialspace=True), []
                )
            except csv.Error:
                return []
        return line.split(None if self.delimiter == WHITESPACE else self.delimiter)

    def number(self, cell: str) -> float:
        return parse_number(cell, decimal_comma=self.decimal_comma)


def is_blank(line: str) -> bool:
    return not line.strip(" \t,;|\x1a\u00a0") or (line.count('""') > 1 and not line.strip(' \t,;|"'))


def is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(COMMENT_MARKS) and not line.startswith(("#N/A", "#NV"))


def detect_dialect(lines: Sequence[str]) -> Dialect:
    """Judge by the later of a file's first `lines`, none blank: titles follow no rule."""
    body = [line for line in lines[len(lines) // 2 :] if not is_comment(line)]
    delimiter = _detect_delimiter(lines, [_QUOTED.sub("0", line).strip(" ") for line in body])
    cells = [cell for line in body for cell in Dialect(delimiter).split(line)[:_COLUMNS_TO_JUDGE]]
    numbers = [tidy(cell) for cell in cells if is_value(cell) and not is_clock(cell)]
    commas = sum(number.rfind(",") > number.rfind(".") for number in numbers)
    points = sum(number.rfind(".") > number.rfind(",") for number in numbers)
    # A comma that groups thousands has three digits after it, and fewer before.
    only_groups = all(re.fullmatch(r"[^,]*|-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", number) for number in numbers)
    return Dialect(delimiter, bool(commas) and (not only_groups or (commas > points and delimiter != ",")))


def _detect_delimiter(lines: Sequence[str], body: Sequence[str]) -> str:
    def in_most(delimiter: str) -> bool:
        return sum(delimiter in line for line in body) > len(body) / 2

    for delimiter in ";\t|":
        if in_most(delimiter) and not in_most("," + delimiter):
            return delimiter
    if in_most(",") and not _commas_are_decimal(lines, body):
        # OpenBCI's older GUI, where the locale has decimal commas: `0, 23668,35, 33976,46`.
        parts = [part for line in body for part in line.split(", ") if not is_clock(part)]
        is_spaced = in_most(", ") and all(re.fullmatch(_DECIMAL_COMMA, part) for part in parts)
        return ", " if is_spaced and any("," in part for part in parts) else ","
    return WHITESPACE if in_most(" ") else ONE_COLUMN


def _commas_are_decimal(lines: Sequence[str], body: Sequence[str]) -> bool:
    """Whether `12,5` is one number, not two columns."""
    if not all(re.fullmatch(_DECIMAL_COMMA, part) for line in body for part in line.split()):
        return False
    if any(" " in line for line in body):
        return True
    names = [line for line in lines[: len(lines) // 2] if all(map(is_word, line.split(",")))]
    if names and "," in names[-1]:
        return False
    firsts = [float(line.partition(",")[0]) for line in body]
    return any(later < earlier for earlier, later in pairwise(firsts))  # a first column would count upwards

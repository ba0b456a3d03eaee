"""What a cell holds: a number in any locale, a time, nothing, or text."""

import math
import re
import unicodedata
from datetime import UTC, datetime
from functools import lru_cache

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "?", "inf", "-inf"}
# Typographic minus signs, and what groups thousands or pads a number.
_TIDY = str.maketrans("\u2212\u2013", "--", " \t\0\x1a\u200b\ufeff'\u2019\"=")
_CLOCK = re.compile(
    r"(?:(?P<days>\d+) days?|(?P<date>.*?\d))??[ T_,]*(?<![\d:])(?P<hours>\d{1,2}):(?P<minutes>\d\d)"
    r"(?::(?P<seconds>\d\d?))?(?:[.,:](?P<fraction>\d+))?"
    r"\s*(?P<half>[ap])?(?:\.?m\.?)?\s*(?:z|utc|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]*)?")
_LONGEST_CLOCK = 60


def tidy(cell: str) -> str:
    return (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).translate(_TIDY)


def parse_number(cell: str, *, decimal_comma: bool = False) -> float:
    """The number in `cell`, or NaN."""
    if _PLAIN.fullmatch(cell):
        return float(cell)
    text = tidy(cell)
    if text.endswith((")", "-")):  # how spreadsheets may show a negative number: (5) and 5-
        text = "-" + text[:-1].removeprefix("(")
    if "," in text:
        comma_is_last = text.rfind(",") > text.rfind(".")
        is_decimal = comma_is_last and text.count(",") == 1 and (decimal_comma or "." in text)
        if is_decimal:
            text = text.replace(".", "").replace(",", ".")
        elif re.fullmatch(r"[+-]?\d{1,3}(,\d{2,3})*,\d{3}(\.\d*)?", text):
            text = text.replace(",", "")
    elif text.count(".") > 1 and re.fullmatch(r"[+-]?\d{1,3}(\.\d{3})+", text):
        text = text.replace(".", "")
    try:
        return float(text)
    except ValueError:
        return math.nan


def parse_clock(cell: str) -> float:
    """Seconds from a time of day, with or without a date, or NaN. Days count only in a year-first date."""
    cell = cell.strip(" \t\"'\u00a0\ufeff")
    start, _, fraction = cell.rpartition(".")
    # Hundreds of rows share a second, so that part is parsed once.
    if fraction.isdecimal() and start.count(":") == 2:
        return _parse_clock(start) + float("." + fraction)
    return _parse_clock(cell)


@lru_cache(maxsize=16)
def _parse_clock(text: str) -> float:
    clock = _CLOCK.fullmatch(text) if len(text) < _LONGEST_CLOCK else None
    if clock is None:
        return math.nan
    hours, minutes, fraction = int(clock["hours"]), int(clock["minutes"]), float(f".{clock['fraction'] or 0}")
    if clock["seconds"] is None and clock["fraction"]:  # a spreadsheet shows 56:05.4, without the hour
        return hours * 60 + minutes + fraction
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].lower() == "p")
    return (
        _date_seconds(clock["date"] or "")
        + int(clock["days"] or 0) * 86400  # a duration, as pandas writes it
        + hours * 3600
        + minutes * 60
        + int(clock["seconds"] or 0)
        + fraction
    )


def _date_seconds(text: str) -> float:
    """0 where day and month could be either way round: midnight is then found from the time alone."""
    if date := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text):
        try:
            return datetime(int(date[1]), int(date[2]), int(date[3]), tzinfo=UTC).timestamp()
        except ValueError:
            return math.nan
    return 0


def is_missing(cell: str) -> bool:
    return not cell[-1:].isdigit() and tidy(cell).casefold() in _MISSING


def is_clock(cell: str) -> bool:
    return ":" in cell and not math.isnan(parse_clock(cell))


def is_value(cell: str) -> bool:
    return math.isfinite(parse_number(cell, decimal_comma=True)) or is_clock(cell)


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)

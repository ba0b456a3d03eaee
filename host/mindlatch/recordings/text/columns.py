"""What each column of a table means."""

import re
from dataclasses import dataclass, field

import numpy as np

from mindlatch.recordings._counter import find_pattern
from mindlatch.recordings.channels import numbered_channels, unique_names
from mindlatch.recordings.limits import is_possible_rate
from mindlatch.recordings.recording import channel_key
from mindlatch.recordings.roles import eeg_indices, is_named_as_eeg, is_scalp_site, words
from mindlatch.recordings.text.cells import is_missing
from mindlatch.recordings.text.table import Table
from mindlatch.recordings.units import are_whole_numbers, split_unit, unit_named

_TIME = re.compile(r"time|^(t|ts|ms|millis|micros|secs?|seconds|zeit|temps|tiempo|date|datum|fecha)\b")
_COUNTER = re.compile(
    r"(eeg )?counter|seq|sequence( ?(number|num|id))?"
    r"|(sample|packet|package) ?(index|number|num|count|counter|id)?"
)
RATE_NAME = re.compile(r"sampl(e|ing) ?(rate|freq\w*).*|fs|srate|sfreq|fsample|rate|sr")
_RATE_TEXT = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|\b(?:sampling|fs|srate|sfreq)\b|^\W*rate|^time:(?=\d+hz))"
    r"(?:[^\w\n]|hz|eeg_?)*(\d+(?:\.\d+|,\d+(?= ?hz))?)( ?khz)?",
    re.IGNORECASE | re.MULTILINE,
)
_UNIT_TEXT = re.compile(r"\b(?:units?[\s:=,;\"]+|(?:data|values|eeg) in )([^\s,;\"]+)", re.IGNORECASE)
_FIRST_EPOCH_SECONDS = 9e8  # 1998


@dataclass(kw_only=True)
class Columns:
    """Roles by column number. `names` and `units` have an entry for every column.

    `nominal_hz` is the rate of the headset that the file comes from, or seems to if that `is_guess`.
    Rows where one of `events` is filled and the EEG is not are no samples.
    """

    names: list[str]
    units: list[str | None]
    eeg: list[int]
    time: int | None = None
    counter: int | None = None
    events: list[int] = field(default_factory=list)
    marker_value: float | None = None
    app: str | None = None
    headset: str | None = None
    is_guess: bool = False
    stated_hz: float | None = None
    nominal_hz: float | None = None
    usual_sites: tuple[str, ...] = ()
    assumptions: list[str] = field(default_factory=list)
    fix_if_slow: str = "record every raw sample"

    def named(self, pattern: str | re.Pattern[str]) -> int | None:
        """The first column whose name, in lower case and with spaces for punctuation, is `pattern`."""
        return next(
            (index for index, name in enumerate(self.names) if re.fullmatch(pattern, words(name))), None
        )

    def set_units(self, unit: str) -> None:
        for index in self.eeg:
            self.units[index] = self.units[index] or unit

    def set_eeg(self, indices: list[int], names: list[str]) -> None:
        """For columns that the file does not name."""
        self.names = [
            f"column {index + 1}" if channel_key(name).startswith("ch") else name
            for index, name in enumerate(self.names)
        ]
        self.eeg = indices
        for index, name in zip(indices, names, strict=True):
            self.names[index] = name


def find_columns(table: Table) -> Columns:
    """What can be told without knowing the app."""
    columns = _by_name(table) if table.names else _by_content(table)
    columns.stated_hz = _stated_rate(table, columns)
    if unit := next(filter(None, map(unit_named, _UNIT_TEXT.findall(table.preamble))), None):
        columns.set_units(unit)
    return columns


def _by_name(table: Table) -> Columns:
    header = ["", *table.names] if _has_row_numbers(table) else table.names
    split = [split_unit(name) for name in header]
    units = [unit or unit_named(name) for name, unit in split]
    for index, text in enumerate(table.unit_row[: len(units)]):
        units[index] = units[index] or unit_named(text)
    # A unit stays in the name where it alone tells two columns apart, as in eegRawValueVolts.
    stems = [
        name if unit and stem in header else stem for name, (stem, unit) in zip(header, split, strict=True)
    ]
    names = unique_names(
        [_without_prefix(stem) or f"unnamed {index + 1}" for index, stem in enumerate(stems)]
    )
    numeric = [
        index for index, name in enumerate(names) if is_scalp_site(name) or not table.holds_words(index)
    ]
    times = [index for index in numeric if _TIME.search(words(names[index])) or table.holds_clock(index)]
    if not times and not header[0] and _only_rises(table, 0) and not _counts(table, 0):
        times = [0]  # pandas leaves its index unnamed, and early muse-lsl kept the time there
    columns = Columns(names=names, units=units, eeg=[])
    _find_named_eeg(table, columns, [index for index in numeric if index not in times])
    columns.time = next((index for index in times if _moves(table, index)), times[0] if times else None)
    counter = columns.named(_COUNTER)
    columns.counter = None if counter in columns.eeg else counter
    columns.events = _other_streams(table, columns.eeg)
    return columns


def _find_named_eeg(table: Table, columns: Columns, numeric: list[int]) -> None:
    names = columns.names
    columns.eeg = [numeric[index] for index in eeg_indices([names[index] for index in numeric])]
    if any(is_named_as_eeg(names[index]) for index in columns.eeg):
        return
    columns.eeg = columns.eeg or [index for index in numeric if words(names[index]) in ("sample", "counts")]
    columns.eeg = _signals_among(table, columns.eeg)
    if not columns.eeg:
        blank = [index for index in numeric if words(names[index]).startswith("unnamed")]
        if eeg_indices([*names, "?"]) and (blank := _signals_among(table, blank)):
            columns.set_eeg(blank, numbered_channels(len(blank)))
    elif len(columns.eeg) > 1:
        listed = ", ".join(names[index] for index in columns.eeg[:20]) + ", ..." * (len(columns.eeg) > 20)
        columns.assumptions.append(f"No column is named as EEG, so {listed} are taken; see `channels`.")


def _other_streams(table: Table, eeg: list[int]) -> list[int]:
    """Where an app gives each sensor's values a row of their own, the columns of the other sensors."""
    if not eeg or len(table.cells(eeg[0])) in (0, len(table.head)):
        return []
    filled = [{index for index, cell in enumerate(row) if not is_missing(cell)} for row in table.head]
    beside_eeg = set[int]().union(*(row for row in filled if row.intersection(eeg)))
    return sorted(set[int]().union(*filled) - beside_eeg)


def _has_row_numbers(table: Table) -> bool:
    """R numbers its rows in a first column for which the header has no name, not even a blank one."""
    if table.width != len(table.names) + 1 or not table.cells(table.width - 1):
        return False
    return _counts(table, 0) and (is_named_as_eeg(table.names[0]) or _only_rises(table, 1))


def _without_prefix(name: str) -> str:
    """`RAW_TP9` and `EEG.AF3` go by their sites."""
    return re.sub(r"^(eeg|raw)[ ._:-]+", "", name, flags=re.IGNORECASE) if is_scalp_site(name) else name


def _by_content(table: Table) -> Columns:
    numeric = [index for index in range(table.width) if table.cells(index) and not table.holds_words(index)]
    columns = Columns(
        names=[f"column {index + 1}" for index in range(table.width)], units=[None] * table.width, eeg=[]
    )
    if len(numeric) > 1:
        counters = [index for index in numeric if _counts(table, index)]
        stamps = [index for index in numeric if table.holds_clock(index) or is_epoch(table, index)]
        stamps += [index for index in numeric[:2] if index not in counters and _only_rises(table, index)]
        columns.counter = next((index for index in counters if index not in stamps), None)
        columns.time = stamps[0] if stamps else None
        numeric = [index for index in numeric if index not in counters + stamps]
    columns.set_eeg(numeric, numbered_channels(len(numeric)))
    if len(numeric) > 1:
        columns.eeg = _signals_among(table, numeric)
        listed = ", ".join(str(index + 1) for index in columns.eeg[:20]) + ", ..." * (len(columns.eeg) > 20)
        columns.assumptions.append(
            f"A file without a header: columns {listed} are taken as EEG; see `channels`."
        )
    return columns


def is_signal(table: Table, column: int) -> bool:
    """False for a column of times or counts, or of whole numbers that seldom change, as markers do."""
    values = table.numbers(column)
    if not len(values) or _only_rises(table, column) or _counts(table, column):
        return False
    return not are_whole_numbers(values[None]) or bool(np.count_nonzero(np.diff(values)) > len(values) / 8)


def _signals_among(table: Table, indices: list[int]) -> list[int]:
    """For columns whose names do not tell. If none is a signal, flat ones stay, to be refused as such."""
    signals = [index for index in indices if is_signal(table, index)]
    return signals or [index for index in indices if table.cells(index) and not _only_rises(table, index)]


def _counts(table: Table, column: int) -> bool:
    values = table.numbers(column)
    return (
        are_whole_numbers(values[None]) and len(set(values.tolist())) > 2 and find_pattern(values) is not None
    )


def is_epoch(table: Table, column: int) -> bool:
    """Whether `column` counts time from 1970, in any unit."""
    values = table.numbers(column)
    if not len(values) or values[0] < _FIRST_EPOCH_SECONDS:
        return False
    return bool(np.median(np.abs(values / values[0] - 1)) < 1e-4)


def _moves(table: Table, column: int) -> bool:
    return len(set(table.cells(column))) > 1


def _only_rises(table: Table, column: int) -> bool:
    steps = np.diff(table.numbers(column))
    return bool(len(steps) > 10 and (steps >= 0).all() and np.count_nonzero(steps) > 2)


def _stated_rate(table: Table, columns: Columns) -> float | None:
    rates = [
        float(number.replace(",", ".")) * (1000 if in_kilohertz else 1)
        for number, in_kilohertz in _RATE_TEXT.findall("\n".join([table.preamble, *table.names]))
    ]
    if (index := columns.named(RATE_NAME)) is not None:
        rates += table.numbers(index)[:1].tolist()
    return next(filter(is_possible_rate, rates), None)

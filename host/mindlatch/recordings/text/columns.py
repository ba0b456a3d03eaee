"""What each column of a table means."""

import re
from dataclasses import dataclass, field

import numpy as np

from mindlatch.recordings.channels import unique_names
from mindlatch.recordings.limits import is_possible_rate
from mindlatch.recordings.recording import channel_key
from mindlatch.recordings.roles import eeg_places, is_named_as_eeg, is_scalp_site, words
from mindlatch.recordings.text.table import Table
from mindlatch.recordings.timing import counter_step
from mindlatch.recordings.units import split_unit, unit_named

_TIME = re.compile(r"time|^(t|ts|ms|millis|micros|secs?|seconds|zeit|temps|tiempo|date)\b")
_COUNTER = re.compile(r"(eeg )?counter|sample ?(index|number|count|counter|id)?|seq|sequence")
_RATE_NAME = re.compile(r"sampl(e|ing) ?(rate|freq\w*).*|fs|srate|sfreq")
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

    `nominal_hz` is the rate of the headset that the file seems to come from. If the timestamps deny it,
    the headset and its counts are dropped too. Rows where `event` is filled and EEG is not are no samples.
    """

    names: list[str]
    units: list[str | None]
    eeg: list[int]
    time: int | None = None
    counter: int | None = None
    poor_signal: int | None = None
    worn: int | None = None
    interpolated: int | None = None
    event: int | None = None
    marker_value: float | None = None
    app: str = "delimited text"
    headset: str | None = None
    stated_hz: float | None = None
    nominal_hz: float | None = None
    usual_sites: tuple[str, ...] = ()
    assumptions: list[str] = field(default_factory=list)
    fix_if_slow: str = "record every raw sample"

    def named(self, pattern: str | re.Pattern[str]) -> int | None:
        """The first column whose name, in lower case and with spaces for punctuation, is `pattern`."""
        return next(
            (place for place, name in enumerate(self.names) if re.fullmatch(pattern, words(name))), None
        )

    def set_units(self, unit: str) -> None:
        for place in self.eeg:
            self.units[place] = self.units[place] or unit

    def set_eeg(self, places: list[int], names: list[str]) -> None:
        """For columns that the file does not name."""
        self.names = [
            f"column {place + 1}" if channel_key(name).startswith("ch") else name
            for place, name in enumerate(self.names)
        ]
        self.eeg = places
        for place, name in zip(places, names, strict=True):
            self.names[place] = name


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
    for place, text in enumerate(table.unit_row[: len(units)]):
        units[place] = units[place] or unit_named(text)
    # A unit stays in the name where it alone tells two columns apart, as in eegRawValueVolts.
    stems = [
        name if unit and stem in header else stem for name, (stem, unit) in zip(header, split, strict=True)
    ]
    names = unique_names(
        [_without_prefix(stem) or f"unnamed {place + 1}" for place, stem in enumerate(stems)]
    )
    numeric = [
        place for place, name in enumerate(names) if is_scalp_site(name) or not table.holds_words(place)
    ]
    times = [place for place in numeric if _TIME.search(words(names[place])) or table.holds_clock(place)]
    if not times and not header[0] and _only_rises(table, 0) and not counter_step(table.numbers(0)):
        times = [0]  # pandas leaves its index unnamed, and early muse-lsl kept the time there
    others = [place for place in numeric if place not in times]
    eeg = [others[place] for place in eeg_places([names[place] for place in others])]
    eeg = eeg or [place for place in others if words(names[place]) in ("sample", "counts")]
    if not any(is_named_as_eeg(names[place]) for place in eeg):
        eeg = [place for place in eeg if table.cells(place) and not _only_rises(table, place)]
    columns = Columns(names=names, units=units, eeg=eeg)
    if len(eeg) > 1 and not any(is_named_as_eeg(names[place]) for place in eeg):
        listed = ", ".join(names[place] for place in eeg)
        columns.assumptions.append(f"No column is named as EEG, so {listed} are taken; see `channels`.")
    columns.time = next((place for place in times if _moves(table, place)), times[0] if times else None)
    columns.counter = columns.named(_COUNTER)
    columns.poor_signal = columns.named(r"poor ?signal( ?(level|quality))?")
    return columns


def _has_row_numbers(table: Table) -> bool:
    """R numbers its rows in a first column for which the header has no name, not even a blank one."""
    if table.width != len(table.names) + 1 or not table.cells(table.width - 1):
        return False
    return counter_step(table.numbers(0)) == 1 and (is_named_as_eeg(table.names[0]) or _only_rises(table, 1))


def _without_prefix(name: str) -> str:
    """`RAW_TP9` and `EEG.AF3` go by their sites."""
    return re.sub(r"^(eeg|raw)[ ._:-]+", "", name, flags=re.IGNORECASE) if is_scalp_site(name) else name


def _by_content(table: Table) -> Columns:
    numeric = [place for place in range(table.width) if table.cells(place) and not table.holds_words(place)]
    columns = Columns(
        names=[f"column {place + 1}" for place in range(table.width)], units=[None] * table.width, eeg=[]
    )
    if len(numeric) > 1:
        counters = [place for place in numeric if counter_step(table.numbers(place)) == 1]
        stamps = [place for place in numeric if table.holds_clock(place) or is_epoch(table, place)]
        stamps += [place for place in numeric[:2] if place not in counters and _only_rises(table, place)]
        columns.counter = counters[0] if counters else None
        columns.time = stamps[0] if stamps else None
        numeric = [place for place in numeric if place not in counters + stamps]
    columns.set_eeg(numeric, [f"Ch{number + 1}" for number in range(len(numeric))])
    if len(numeric) > 1:
        listed = ", ".join(str(place + 1) for place in numeric)
        columns.assumptions.append(
            f"A file without a header: columns {listed} are taken as EEG; see `channels`."
        )
    return columns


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
    if (place := columns.named(_RATE_NAME)) is not None:
        rates += table.numbers(place)[:1].tolist()
    return next(filter(is_possible_rate, rates), None)

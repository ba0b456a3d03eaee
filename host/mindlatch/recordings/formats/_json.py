"""JSON, whole or a record to a line: Neurosity's epochs, a record for each sample, or lists by name."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, zip_longest
from typing import Any

from mindlatch.errors import InputError
from mindlatch.recordings._file import File
from mindlatch.recordings.channels import numbered_channels
from mindlatch.recordings.formats._variables import flatten, read_variables
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import is_possible_rate
from mindlatch.recordings.roles import no_eeg
from mindlatch.recordings.text.cells import parse_number
from mindlatch.recordings.text.reading import read_table
from mindlatch.recordings.text.table import table_of_rows
from mindlatch.recordings.traces import Traces

Record = dict[str, Any]

_LONGEST_RECORD_CHARACTERS = 100_000_000  # parsed, it takes several times that in memory
_RECORDS_TO_LEARN_FROM = 2000
_LATEST_UNIX_SECONDS = 5e9


def is_json(file: File) -> bool:
    return re.match(r'(.{0,200}\n)?\s*(\[\s*)*\{\s*"', file.text_head) is not None


def _records(file: File) -> Iterator[Record]:
    """Each outermost object, however they are joined, so that only one need be in memory."""
    decoder, chunks, text, start = json.JSONDecoder(), file.text(), "", 0
    while True:
        start = text.find("{", start)
        start = len(text) if start < 0 else start
        try:
            record, start = decoder.raw_decode(text, start)
            yield record
            continue
        except json.JSONDecodeError as error:
            is_damaged, resume = error.pos < len(text) - 10_000, max(error.pos, start + 1)
        except (RecursionError, ValueError) as error:
            raise InputError(f"{file.source} is damaged JSON; export it again.") from error
        if len(text) - start > _LONGEST_RECORD_CHARACTERS:
            raise InputError(f"{file.source} is one JSON value of over 100 MB; save it as CSV or EDF.")
        more = "" if is_damaged else "".join(islice(chunks, 1 + (len(text) - start) // 1_000_000))
        if more:
            text, start = text[start:] + more, 0
        elif start < len(text):
            start = resume  # the stamps show what a broken record held
        else:
            return


def _unwrapped(record: Record) -> Iterator[Record]:
    """The records in one that only wraps a list of them, each with the wrapper's other fields."""
    lists = {key: value for key, value in record.items() if isinstance(value, list) and value}
    key = max(lists, key=lambda key: len(lists[key]), default=None)
    if key is None or not isinstance(lists[key][0], dict) or _samples(record):
        yield record
    else:
        shared = {
            name: field for name, field in record.items() if name not in lists or name == "channelNames"
        }
        yield from (shared | inner for inner in lists[key] if isinstance(inner, dict))


def _samples(record: Record) -> list[list[Any]]:
    """A Neurosity record's [channels, samples]: an epoch, or a single sample."""
    data = record.get("data")
    if (
        not isinstance(data, list)
        or not data
        or not (isinstance(record.get("info"), dict) or "timestamp" in record)
    ):
        return []
    return (
        data
        if all(isinstance(row, list) for row in data)
        else [[value] for value in data if not isinstance(value, dict)]
    )


def read_json(file: File, hints: Hints) -> Traces:
    def records() -> Iterator[Record]:
        return (inner for record in _records(file) for inner in _unwrapped(record))

    top = list(islice(records(), _RECORDS_TO_LEARN_FROM))
    if not top:
        raise InputError(f"{file.source} is damaged JSON; export it again.")
    if first := next(filter(_samples, top), None):
        return _read_epochs(file.source, first, records, hints)
    if len(top) == 1:
        return read_variables(file.source, "JSON", top[0], hints)
    fields = [dict(flatten(record)) for record in top]
    names = list({name: None for row in fields for name, value in row.items() if _cell(value) != "nan"})
    if not names or any(isinstance(value, list) for value in fields[0].values()):
        raise no_eeg(file.source, list(fields[0]))

    def rows() -> Iterator[list[object]]:
        return ([_cell(row.get(name)) for name in names] for row in map(dict, map(flatten, records())))

    return read_table(table_of_rows(file.source, "JSON", names, rows, ""), hints)


def _cell(value: object) -> object:
    if isinstance(value, str):
        return " ".join(value.split())
    return value + 0 if isinstance(value, int | float) else "nan"


def _read_epochs(source: str, first: Record, records: Callable[[], Iterable[Record]], hints: Hints) -> Traces:
    info, count = _info(first), len(_samples(first))
    names, rate_hz = info.get("channelNames"), _number(info.get("samplingRate"))
    if not isinstance(names, list) or len(names) != count:
        names = numbered_channels(count)
    period = 1 / rate_hz if is_possible_rate(rate_hz) else 0

    def rows() -> Iterator[list[object]]:
        for record in records():
            # A log may hold other metrics, and the same signal both filtered and not.
            if len(samples := _samples(record)) == count and record.get("label") == first.get("label"):
                start = _seconds(record, is_epoch=len(samples[0]) > 1)
                for number, row in enumerate(zip_longest(*samples)):
                    yield [start + number * period, *map(_cell, row)]

    columns, preamble = ["time (s)", *map(str, names)], f"Units: uV\nSampling rate: {rate_hz}"
    return read_table(table_of_rows(source, "Neurosity JSON", columns, rows, preamble), hints)


def _info(record: Record) -> Record:
    """What Neurosity says of an epoch. A script may have moved it up a level."""
    info = record.get("info")
    return record | info if isinstance(info, dict) else record


def _number(value: object) -> float:
    value = parse_number(value) if isinstance(value, str) else value
    return float(value) if isinstance(value, int | float) and abs(value) < 1e19 else math.nan


def _seconds(record: Record, *, is_epoch: bool) -> float:
    """The time of a record's first sample. Beside single samples, `startTime` is the whole recording's."""
    start, own = _info(record).get("startTime"), record.get("timestamp")
    stamp = _number((start or own) if is_epoch else (own or start))
    return stamp / 1000 if stamp > _LATEST_UNIX_SECONDS else stamp

"""What each app's files are known to mean, beyond what they say. To add an app, add a function to `_APPS`."""

import re
from collections.abc import Callable
from typing import NamedTuple

from mindlatch.recordings.channels import OPENBCI_SITES, UNICORN_SITES, numbered_channels, unique_names
from mindlatch.recordings.recording import find_channel
from mindlatch.recordings.roles import eeg_places, words
from mindlatch.recordings.text.columns import Columns, find_columns, is_epoch
from mindlatch.recordings.text.table import Table
from mindlatch.recordings.units import COUNTS, are_whole_numbers
from mindlatch_protocol.headsets.catalog import HEADSETS


def describe_columns(table: Table) -> Columns:
    columns = find_columns(table)
    for recognise in _APPS:
        if app := recognise(table, columns):
            columns.app = app
            break
    return columns


def _set_headset(columns: Columns, kind: str, unit: str) -> None:
    columns.headset, columns.nominal_hz = kind, HEADSETS[kind].rate_hz
    columns.set_units(unit)


def _set_openbci_channels(columns: Columns, places: list[int]) -> None:
    columns.set_eeg(places, numbered_channels(len(places)))
    columns.assumptions.clear()
    columns.set_units("uV")
    if len(places) == len(HEADSETS["ganglion"].channels):
        _set_headset(columns, "ganglion", "uV")
    else:
        columns.usual_sites = OPENBCI_SITES


def _openbci(table: Table, columns: Columns) -> str | None:
    """From version 5 the columns have names. Before: an index, 4, 8 or 16 channels, motion and times."""
    places = [place for place, name in enumerate(columns.names) if words(name).startswith("exg channel")]
    if not places and not re.search(r"openbci raw", table.preamble, re.IGNORECASE):
        return None
    if not table.names:
        stated = re.search(r"number of channels\W*(\d+)", table.preamble, re.IGNORECASE)
        room = len([place for place in columns.eeg if place > 0])
        count = min(int(stated[1]), room) if stated else next((n for n in (16, 8, 4) if n <= room), room)
        places, columns.counter = list(range(1, count + 1)), 0
    if places:
        _set_openbci_channels(columns, places)
    columns.set_units("uV")
    return "OpenBCI GUI"


class _Board(NamedTuple):
    name: str
    eeg: range
    counter: int
    rate_hz: float


# By the column of the timestamp, which a marker follows in all but BrainFlow's oldest files.
_BRAINFLOW_BOARDS = {
    5: _Board("Muse", range(1, 5), 0, 256),
    6: _Board("Muse", range(1, 5), 0, 256),
    13: _Board("Ganglion", range(1, 5), 0, 200),
    17: _Board("Unicorn", range(8), 15, 250),
    22: _Board("Cyton", range(1, 9), 0, 250),
    30: _Board("Cyton and Daisy", range(1, 17), 0, 125),
}


def _brainflow(table: Table, columns: Columns) -> str | None:
    time, last = columns.time, max(filter(table.cells, range(table.width)), default=0)
    if table.names or time is None or time < max(last - 1, 2) or not is_epoch(table, time):
        return None
    board = _BRAINFLOW_BOARDS.get(time)
    if board is None:
        if time != last - 1 or not are_whole_numbers(table.numbers(0)[None]):
            return None
        places = list(range(1, time))
        columns.set_eeg(places, numbered_channels(len(places)))
        columns.set_units("uV")
        columns.assumptions = [
            "A BrainFlow file of an unknown board: choose its EEG columns with `channels`."
        ]
        return "BrainFlow"
    columns.counter, columns.nominal_hz = board.counter, board.rate_hz
    if board.name == "Muse":
        columns.set_eeg(list(board.eeg), list(HEADSETS["muse"].channels))
        _set_headset(columns, "muse", "uV")
        columns.assumptions = [
            "A BrainFlow file with four channels is taken as a Muse's: TP9, AF7, AF8, TP10."
        ]
    else:
        _set_openbci_channels(columns, list(board.eeg))
        columns.usual_sites = UNICORN_SITES if board.name == "Unicorn" else columns.usual_sites
    return f"BrainFlow ({board.name})"


def _mind_monitor(table: Table, columns: Columns) -> str | None:
    if not any(re.fullmatch(r"(raw|delta) (tp9|af7|af8|tp10)", words(name)) for name in table.names):
        return None
    _set_headset(columns, "muse", "uV")
    columns.worn, columns.event = columns.named("headbandon"), columns.named("elements|marker")
    columns.fix_if_slow = "in Mind Monitor's settings, set Recording Interval to Constant"
    return "Mind Monitor"


def _muse_lsl(table: Table, columns: Columns) -> str | None:
    has_muse_sites = all(find_channel(name, columns.names) is not None for name in HEADSETS["muse"].channels)
    if not has_muse_sites or len(columns.eeg) > 6 or columns.named("timestamps|right aux") is None:
        return None
    _set_headset(columns, "muse", "uV")
    return "muse-lsl"


def _emotiv(table: Table, columns: Columns) -> str | None:
    """EmotivPRO has a header. Its forerunners list the columns in the first line, after `labels:`."""
    labels = re.search(r"labels: ?([^,;\t\"\n]*)", table.preamble, re.IGNORECASE)
    if labels and not table.names:
        names = unique_names(labels[1].split())[: table.width]
        columns.names[: len(names)] = names
        columns.names[len(names) :] = [f"column {place + 1}" for place in range(len(names), table.width)]
        columns.eeg, columns.time, columns.assumptions = eeg_places(columns.names), None, []
        columns.counter = columns.named("counter")
    columns.interpolated = columns.named("(eeg )?interpolated")
    if columns.interpolated is None and not re.search("headset type", table.preamble, re.IGNORECASE):
        return None
    columns.set_units("uV")
    return "EmotivPRO"


def _openvibe(table: Table, columns: Columns) -> str | None:
    is_old = columns.named(r"time ?\(s\)") is not None and columns.named("sampling rate") is not None
    if not is_old and columns.named(r"time:\d+hz") is None:
        return None
    # OpenViBE passes on whatever a driver gives. Only NeuroSky's calls its channel this.
    if columns.named("electrode") is not None and columns.stated_hz == HEADSETS["mindwave"].rate_hz:
        _set_headset(columns, "mindwave", COUNTS)
    return "OpenViBE"


def _eegid(table: Table, columns: Columns) -> str | None:
    if columns.named("eeg ?raw ?value") is None:
        return None
    _set_headset(columns, "mindwave", COUNTS)
    columns.fix_if_slow = "in eegID, set the record interval to its least"
    return "eegID"


def _neuroview(table: Table, columns: Columns) -> str | None:
    time, value = columns.named("time"), columns.named("value")
    if time is None or value is None or columns.eeg != [value]:
        return None
    if not are_whole_numbers(table.numbers(value)[None]) or not (
        table.holds_clock(time) or is_epoch(table, time)
    ):
        return None
    _set_headset(columns, "mindwave", COUNTS)
    columns.fix_if_slow = "of NeuroView's files, give the one that ends in rawwave.csv"
    return "NeuroView"


def _openearable(table: Table, columns: Columns) -> str | None:
    if columns.named("raw data") is None or columns.named("filtered data") is None:
        return None
    columns.headset = "openearable"  # its rate differs from file to file, so only the stamps count
    columns.marker_value = 1_000_000  # the row that a key press adds
    columns.set_units("uV")
    return "OpenEarable"


_APPS: tuple[Callable[[Table, Columns], str | None], ...] = (
    _openbci,
    _emotiv,
    _mind_monitor,
    _muse_lsl,
    _openvibe,
    _eegid,
    _neuroview,
    _openearable,
    _brainflow,
)

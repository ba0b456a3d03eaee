"""What each app's files are known to mean, beyond what they say. To add an app, add a function to `_APPS`."""

import re
from collections.abc import Callable

from mindlatch.recordings.channels import OPENBCI_SITES, numbered_channels, unique_names
from mindlatch.recordings.recording import find_channel
from mindlatch.recordings.roles import eeg_indices, words
from mindlatch.recordings.text._brainflow import brainflow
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


def _set_openbci_channels(columns: Columns, indices: list[int]) -> None:
    columns.set_eeg(indices, numbered_channels(len(indices)))
    columns.assumptions.clear()
    columns.set_units("uV")
    if len(indices) == len(HEADSETS["ganglion"].channels):
        _set_headset(columns, "ganglion", "uV")
    else:
        columns.usual_sites = OPENBCI_SITES


def _openbci(table: Table, columns: Columns) -> str | None:
    """From version 5 the columns have names. Before: an index, 4, 8 or 16 channels, motion and times."""
    indices = [index for index, name in enumerate(columns.names) if words(name).startswith("exg channel")]
    if not indices and not re.search(r"openbci raw", table.preamble, re.IGNORECASE):
        return None
    if not table.names:
        stated = re.search(r"number of channels\W*(\d+)", table.preamble, re.IGNORECASE)
        room = len([index for index in columns.eeg if index > 0])
        count = min(int(stated[1]), room) if stated else next((n for n in (16, 8, 4) if n <= room), room)
        indices, columns.counter = list(range(1, count + 1)), 0
    if indices:
        _set_openbci_channels(columns, indices)
    columns.set_units("uV")
    return "OpenBCI GUI"


def _mind_monitor(table: Table, columns: Columns) -> str | None:
    if not any(re.fullmatch(r"(raw|delta) (tp9|af7|af8|tp10)", words(name)) for name in table.names):
        return None
    _set_headset(columns, "muse", "uV")
    if (event := columns.named("elements|marker")) is not None:
        columns.events.append(event)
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
        columns.names[len(names) :] = [f"column {index + 1}" for index in range(len(names), table.width)]
        columns.eeg, columns.time, columns.assumptions = eeg_indices(columns.names), None, []
        columns.counter = columns.named("counter")
    if columns.named("(eeg )?interpolated") is None and not re.search(
        "headset type", table.preamble, re.IGNORECASE
    ):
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
    # Its filtered signal is in counts too, with fractions. So common a header must then be spelt as it is.
    are_counts = are_whole_numbers(table.numbers(value)[None]) or table.names == ["Time", "Value"]
    if not are_counts or not (table.holds_clock(time) or is_epoch(table, time)):
        return None
    _set_headset(columns, "mindwave", COUNTS)
    columns.is_guess = True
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
    brainflow,
)

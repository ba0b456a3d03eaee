"""BrainFlow's files name neither board nor columns, so the board is told by its layout and its rate."""

import re
from typing import NamedTuple

from mindlatch.errors import InputError
from mindlatch.recordings._counter import find_pattern
from mindlatch.recordings.channels import OPENBCI_SITES, UNICORN_SITES, numbered_channels
from mindlatch.recordings.text.columns import Columns, is_epoch, is_signal
from mindlatch.recordings.text.stamps import stated_scale
from mindlatch.recordings.text.table import Table
from mindlatch.recordings.timing import NOMINAL_TOLERANCE, find_timeline
from mindlatch.recordings.units import are_whole_numbers
from mindlatch_protocol.headsets.catalog import HEADSETS

_RATE_TOLERANCE = 0.011  # tells 250 Hz from 256


class Board(NamedTuple):
    """Column numbers as `BoardShim.get_board_descr` gives them. A marker follows the timestamp.

    `names` are fixed electrodes, and `usual_sites` those of the maker's cap. A board with `packet_rows` is
    known by that alone, and one that `is_usual` is the only likely one of its layout.
    """

    name: str
    timestamp: int
    rate_hz: float
    eeg: range
    counter: int = 0
    packet_rows: int | None = None
    is_usual: bool = False
    headset: str | None = None
    names: tuple[str, ...] = ()
    usual_sites: tuple[str, ...] = ()


_MUSE = HEADSETS["muse"].channels
_CROWN = ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4")
BOARDS = (
    Board("Muse", 5, 256, range(1, 5), packet_rows=12, headset="muse", names=_MUSE),
    Board("Muse", 6, 256, range(1, 5), packet_rows=12, headset="muse", names=_MUSE),
    Board("Muse S Athena", 9, 256, range(1, 5), packet_rows=4, headset="muse", names=_MUSE),
    Board("Crown", 10, 256, range(1, 9), names=_CROWN),
    Board("Ganglion", 13, 200, range(1, 5), is_usual=True, headset="ganglion"),
    Board("Unicorn", 17, 250, range(8), counter=15, is_usual=True, usual_sites=UNICORN_SITES),
    Board("Cyton", 22, 250, range(1, 9), is_usual=True, usual_sites=OPENBCI_SITES),
    Board("Cyton and Daisy", 30, 125, range(1, 17), is_usual=True, usual_sites=OPENBCI_SITES),
    Board("Enophone or alike", 5, 250, range(1, 5)),
    Board("BrainBit or Explore", 6, 250, range(1, 5)),
    Board("BrainAlive", 16, 250, range(1, 9)),
    Board("Knight", 11, 125, range(1, 9)),
    Board("Knight", 20, 125, range(1, 9)),
    Board("Ganglion over Wi-Fi", 23, 1600, range(1, 5)),
    Board("NTL", 23, 250, range(1, 9)),
    Board("Galea", 27, 250, range(9, 25)),
    Board("synthetic board or Daisy", 30, 250, range(1, 17)),
    Board("FreeEEG32 or IronBCI", 33, 512, range(1, 33)),
    Board("Explore", 34, 250, range(1, 33)),
    # Files of a board's other sensors.
    Board("a Muse's pulse sensor (PPG)", 4, 64, range(0)),
    Board("a Muse's optical sensors", 18, 64, range(0)),
    Board("a Muse's motion sensors", 7, 52, range(0)),
    Board("a Galea's motion and body sensors", 18, 50, range(0)),
    Board("a Shimmer's ECG and motion", 18, 512, range(0)),
    Board("an armband's EMG", 9, 500, range(0)),
)


def brainflow(table: Table, columns: Columns) -> str | None:
    time, last = columns.time, max(filter(table.cells, range(table.width)), default=0)
    if table.names or time is None or time < max(last - 1, 2) or not is_epoch(table, time):
        return None
    shift = int(bool(re.search(r"^\W0\W1\W2", table.preamble, re.MULTILINE)))  # the index that pandas adds
    board = _find_board(table, time, shift)
    if board is None:
        if time != last - 1 or not are_whole_numbers(table.numbers(shift)[None]):
            return None
        columns.counter = shift
        columns.set_eeg(list(range(shift + 1, time)), numbered_channels(time - shift - 1))
        columns.eeg = [index for index in columns.eeg if is_signal(table, index)] or columns.eeg
        columns.assumptions = [
            "A BrainFlow file of an unknown board: choose its EEG columns with `channels`."
        ]
    elif not board.eeg:
        raise InputError(f"{table.source} holds {board.name} but no EEG; give BrainFlow's default preset.")
    else:
        names = list(board.names) or numbered_channels(len(board.eeg))
        columns.set_eeg([shift + index for index in board.eeg], names)
        columns.counter, columns.assumptions = shift + board.counter, []
        columns.nominal_hz, columns.headset = board.rate_hz, board.headset
        columns.usual_sites = board.usual_sites
    columns.set_units("uV")
    return f"BrainFlow ({board.name})" if board else "BrainFlow"


def _find_board(table: Table, time: int, shift: int) -> Board | None:
    boards = [board for board in BOARDS if board.timestamp == time - shift]
    if not boards:
        return None
    counter, stamps = table.preview(shift + boards[0].counter, time)
    pattern = find_pattern(counter, least_share=0.4)
    seconds = stamps * (stated_scale("", stamps) or 1)
    rate_hz = find_timeline(seconds=seconds, counter=counter).measured_hz or 0
    fitting = [board for board in boards if pattern and pattern.packet_rows == board.packet_rows]
    for board in boards:
        if abs(rate_hz / board.rate_hz - 1) < (_RATE_TOLERANCE if board.eeg else NOMINAL_TOLERANCE):
            fitting.append(board)
    return next(iter(fitting + [board for board in boards if board.is_usual]), None)

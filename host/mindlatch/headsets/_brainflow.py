"""Any board that BrainFlow drives. It hands over rows of microvolts, each with a counter and a timestamp."""

import difflib
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import resources
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mindlatch._extras import library
from mindlatch.errors import DeviceError, InputError
from mindlatch.headsets import live
from mindlatch.links import is_ble_address
from mindlatch.recordings._counter import read_counter
from mindlatch.recordings.channels import numbered_channels
from mindlatch_protocol.headsets.catalog import Headset
from mindlatch_protocol.headsets.decoder import GAP
from mindlatch_protocol.headsets.pace import Pace

_NOT_HEADSETS = ("NO_BOARD", "PLAYBACK_FILE_BOARD", "STREAMING_BOARD")
_BUFFER_S = 60
_COUNTER_HISTORY_ROWS = 1024  # several turns of an 8-bit counter
_LOOKAHEAD_ROWS = 4  # two rows that come swapped look like a loss until both are in
_PIECE_S = 0.02  # the clock is read this often, so that a backlog does not blur where a loss was


def load_brainflow() -> Any:
    """Its module `board_shim`, with the native library loaded and its logging off."""
    brainflow = library("brainflow.board_shim", extra="brainflow")
    # It asks for the files of a module. Python 3.11 knows only packages, and its fallback, pkg_resources,
    # is gone from setuptools.
    brainflow.files = lambda _: resources.files("brainflow")
    try:
        brainflow.BoardShim.disable_board_logger()
    except OSError as error:
        raise InputError(f"BrainFlow does not load here: {error}. Build it for this computer.") from error
    return brainflow


def _find_board(brainflow: Any, name: str) -> tuple[str, int]:
    """Our name and BrainFlow's number, from that name, BrainFlow's own, or the number."""

    def plain(text: str) -> str:
        return text.lower().replace("_", "-").replace("-board", "")

    boards = {plain(each.name): each.value for each in brainflow.BoardIds if each.name not in _NOT_HEADSETS}
    for known, number in boards.items():
        if plain(name) in (known, str(number)):
            return known, number
    choices = difflib.get_close_matches(plain(name), boards) or sorted(boards)
    raise InputError(f"BrainFlow has no board {name!r}; after brainflow: put one of {', '.join(choices)}.")


def _parameters(brainflow: Any, port: str | None) -> Any:
    parameters = brainflow.BrainFlowInputParams()
    if not port:
        return parameters
    if is_ble_address(port):
        port = f"serial_number={port[4:]}" if port.lower().startswith("ble:") else f"mac_address={port}"
    elif not re.match(r"\w+=", port):
        port = f"serial_port={port}"
    known = {name: type(default) for name, default in vars(parameters).items() if name != "master_board"}
    for setting in re.split(r",(?=\w+=)", port):
        name, _, value = setting.partition("=")
        if name not in known:
            raise InputError(f"BrainFlow has no setting {name!r}; in `port`, use {', '.join(known)}.")
        if known[name] is int and not re.fullmatch(r"[0-9]{1,9}", value):
            raise InputError(f"BrainFlow's {name} is a whole number, not {value!r}; correct `port`.")
        setattr(parameters, name, known[name](value))
    return parameters


class BrainFlowHeadset(live.LiveHeadset):
    """With `file=` in the port, BrainFlow's playback board stands in for the one that is named."""

    def __init__(self, board: str, port: str | None) -> None:
        self._brainflow = brainflow = load_brainflow()
        board, number = _find_board(brainflow, board)
        self.name = f"BrainFlow's {board} board"
        layout = brainflow.BoardShim.get_board_descr(number)
        if not layout.get("eeg_channels"):
            raise InputError(f"{self.name} has no EEG channel; choose another with `headset`.")
        self._wanted = [layout["package_num_channel"], layout["timestamp_channel"], *layout["eeg_channels"]]
        names = layout["eeg_names"].split(",") if "eeg_names" in layout else None
        headset = Headset(
            f"brainflow:{board}",
            link="brainflow",
            channels=tuple(names or numbered_channels(len(layout["eeg_channels"]))),
            rate_hz=layout["sampling_rate"],
            microvolts_per_count=1,
        )
        self._start(number, _parameters(brainflow, port), round(_BUFFER_S * headset.rate_hz))
        super().__init__(headset, self.name, None, hold_s=live.PACE_HOLD_S)

    def _start(self, number: int, parameters: Any, buffer_rows: int) -> None:
        if parameters.file:
            if not (os.path.isfile(parameters.file) and os.path.getsize(parameters.file)):
                raise InputError(f"{parameters.file} is missing or empty; name a BrainFlow file in `port`.")
            parameters.master_board, number = number, self._brainflow.BoardIds.PLAYBACK_FILE_BOARD.value
        self._is_playback = bool(parameters.file)
        # BrainFlow's finaliser releases any session with the same settings, such as one opened since.
        shim_class = type("Shim", (self._brainflow.BoardShim,), {"__del__": lambda _: None})
        self._shim = shim_class(number, parameters)
        with self._explained():
            self._shim.prepare_session()
        try:
            with self._explained():
                if self._is_playback:
                    self._shim.config_board("old_timestamps")  # they hold the recording's own losses
                self._shim.start_stream(buffer_rows)
        except BaseException:
            self.close()
            raise

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except self._brainflow.BrainFlowError as error:
            code = self._brainflow.BrainFlowExitCodes(error.exit_code).name
            if code == "INVALID_ARGUMENTS_ERROR":
                raise InputError(
                    f"{self.name} lacks a setting that it needs. Give `port` a serial port, a Bluetooth "
                    "address, or BrainFlow's settings as NAME=VALUE,NAME=VALUE."
                ) from error
            raise DeviceError(
                f"{self.name} failed with {code}. Check `port`, that the board is switched on, and that no "
                "other program has it."
            ) from error

    def close(self) -> None:
        with suppress(self._brainflow.BrainFlowError):
            self._shim.release_session()

    def _read(self) -> NDArray[np.float64]:
        """What has come, one row a sample: the counter, the timestamp, and then the channels."""
        with self._explained():
            return np.asarray(self._shim.get_board_data()[self._wanted].T)

    def _discard_input(self) -> None:
        self._read()

    def _begin(self) -> None:
        super()._begin()
        self._rows = np.empty((0, len(self._wanted)))
        self._passed_on = 0  # of those rows, which are kept to show how the counter counts
        self._pace = Pace(round(self._nominal_hz))
        self._latest_ms: int | None = None

    def _receive(self) -> None:
        time.sleep(live.POLL_S)
        fresh = self._read()
        if len(fresh):
            self._count_arrival(len(fresh))
        rows = np.concatenate([self._rows, fresh])
        start, stop = self._passed_on, len(rows) - (_LOOKAHEAD_ROWS if len(fresh) else 0)
        if start < stop:
            lost_before = np.zeros(len(rows), int)
            if count := read_counter(rows[:, 0]):
                if count.order is not None:
                    rows[:, :1], rows[:, 2:] = rows[count.order, :1], rows[count.order, 2:]
                lost_before[count.rows + 1] = np.where(count.is_doubtful, 1, count.lost)
            piece_starts = range(start, stop, max(round(_PIECE_S * self._nominal_hz), 1))
            edges = sorted({*piece_starts, *(start + np.flatnonzero(lost_before[start:stop])), stop})
            for first, end in pairwise(edges):
                self._add(rows[first:end], int(lost_before[first]))
            start = stop
        dropped = max(start - _COUNTER_HISTORY_ROWS, 0)
        self._rows, self._passed_on = rows[dropped:], start - dropped

    def _add(self, rows: NDArray[np.float64], lost: int) -> None:
        """Pass on rows that follow `lost` missing ones, and let the clock find what the counter missed."""
        if lost:
            self._builder.add((), GAP, lost=lost)
        self._builder.add(rows[:, 2:])
        now_ms = round(1000 * rows[-1, 1]) if abs(rows[-1, 1]) < 2**53 else self._latest_ms or 0
        elapsed_ms = 0 if self._latest_ms is None else max(now_ms - self._latest_ms, 0)
        self._latest_ms = now_ms
        if invalid := self._pace.add(elapsed_ms, lost + len(rows)):
            self._builder.add((), GAP, invalid + len(rows), self._pace.lost)

    def _why_silent(self) -> str:
        if self._is_playback:
            return f"The file holds no rows of {self.name}. Name the board that recorded it with `headset`."
        return super()._why_silent()

    _why_no_samples = _why_silent

"""Recording a live source to a file, whatever ends it."""

import math
import os
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from mindlatch.errors import DeviceError, InputError
from mindlatch.headsets.blocks import LiveSource
from mindlatch.headsets.live import LiveHeadset
from mindlatch.recordings import Recording, limits, read_recording
from mindlatch.recordings._edf_stream import EdfStream
from mindlatch.recordings.recording import join
from mindlatch.recordings.writing import check_destination

_LATEST_S = 300

Ending = DeviceError | InputError | KeyboardInterrupt | None


@dataclass(init=False, eq=False)
class Recorded:
    """What `record` saved.

    Attributes:
        path: The file, which ends in .bdf if 16 bits would not do.
        ended_by: The headset's fault, the full disk or the Ctrl-C that cut it short, if any did.
        latest: The last five minutes at most.
        samples: How many samples of each channel the file holds.
        usable_samples: How many of those have no gap and good contact.
    """

    path: Path
    ended_by: Ending
    latest: Recording
    samples: int
    usable_samples: int

    def __init__(
        self, *, recording: Recording, path: Path, ended_by: Ending, counts: tuple[int, int] | None = None
    ) -> None:
        """`counts` are the samples and the usable ones, if `recording` is only the end of the file."""
        self.path, self.ended_by, self.latest = path, ended_by, recording
        self.samples, self.usable_samples = counts or (recording.samples, int(recording.usable().sum()))

    @property
    def seconds(self) -> float:
        """The length of the file."""
        return self.samples / self.latest.rate_hz

    @cached_property
    def recording(self) -> Recording:
        """All that was saved. A long recording is read back from the file."""
        return self.latest if self.latest.samples == self.samples else read_recording(self.path)


def check_plan(path: str | os.PathLike[str], seconds: float | None) -> None:
    """Raise `InputError` now for what would otherwise fail only after the person has sat down."""
    if seconds is not None and not 0 < seconds <= limits.MAX_HOURS * 3600:
        raise InputError(f"`seconds` is {seconds:g}; choose above 0 and up to {limits.MAX_HOURS} hours.")
    check_destination(path)


class _Recorder:
    """Passes blocks to the file a second at a time, from the first that holds a sample."""

    def __init__(self, path: Path, seconds: float | None) -> None:
        self._path, self._seconds = path, seconds or limits.MAX_HOURS * 3600
        self.stream: EdfStream | None = None
        self.latest: deque[Recording] = deque(maxlen=_LATEST_S)
        self._blocks: list[Recording] = []
        self._taken = self._unwritten = 0

    def add(self, block: Recording) -> bool:
        """Return whether more is wanted."""
        wanted = min(math.ceil(self._seconds * block.rate_hz), limits.MAX_VALUES // len(block.channels))
        block = block.cut(0, max(0, wanted - self._taken))
        if block.samples:
            self._blocks.append(block)
            self._taken += block.samples
            self._unwritten += block.samples
        if self._unwritten >= block.rate_hz:
            self.flush()
        return self._taken < wanted

    def flush(self) -> None:
        if not self._blocks:
            return
        chunk = join(self._blocks)
        if self.stream is None and not np.isfinite(chunk.microvolts).any():
            return  # an older file stays where it is until there is something to save
        self.stream = self.stream or EdfStream(self._path, chunk)
        self._blocks, self._unwritten = [], 0
        self.latest.append(chunk)
        self.stream.write(chunk)


def _follow(source: LiveSource, recorder: _Recorder, observe: Callable[[Recording], None] | None) -> Ending:
    try:
        for block in source:
            wants_more = recorder.add(block)
            if observe:
                observe(block)
            if not wants_more:
                break
    except (DeviceError, KeyboardInterrupt) as error:
        if isinstance(source, LiveHeadset):
            recorder.add(source.held_back())
        return error
    return None


def record(
    source: LiveSource,
    path: str | os.PathLike[str],
    *,
    seconds: float | None = None,
    observe: Callable[[Recording], None] | None = None,
) -> Recorded:
    """Save live signal as it arrives. If the program is killed, all but the last seconds are in the file.

    Args:
        source: An open headset.
        path: A name that ends in .edf or .bdf. An older file of that name is moved aside, with a warning.
        seconds: How long to record. By default, until Ctrl-C.
        observe: Called with each block.

    Returns:
        What was saved, and what cut it short, if anything did.

    Raises:
        InputError: `seconds` is out of range, or nothing could be written.
        DeviceError: The headset failed before any sample came.
    """
    check_plan(path, seconds)
    recorder = _Recorder(Path(path), seconds)
    ended_by: Ending = None
    try:
        ended_by = _follow(source, recorder, observe)
        recorder.flush()
        if recorder.stream:
            recorder.stream.finish()
    except (InputError, KeyboardInterrupt) as error:
        ended_by = error
    finally:
        if recorder.stream:
            recorder.stream.close()
    if recorder.stream is None or not recorder.stream.samples[0]:
        raise ended_by or DeviceError("No samples came, so nothing was recorded. Check the headset.")
    return Recorded(
        recording=join(list(recorder.latest)),
        path=recorder.stream.path,
        ended_by=ended_by,
        counts=recorder.stream.samples,
    )

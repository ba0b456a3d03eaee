"""Recording a live source to a file, whatever ends it."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from mindlatch.errors import DeviceError, InputError
from mindlatch.headsets.blocks import LiveSource, join
from mindlatch.headsets.live import LiveHeadset
from mindlatch.recordings import Recording, limits
from mindlatch.recordings.writing import check_destination, write_recording

_BLOCKS_A_CHUNK = 256  # joined early, since a small block takes more room than its samples


@dataclass(frozen=True, kw_only=True)
class Recorded:
    """What was saved, and where. `ended_by` is the fault or the Ctrl-C that cut it short, if any did."""

    recording: Recording
    path: Path
    ended_by: DeviceError | KeyboardInterrupt | None


def check_plan(path: str | os.PathLike[str], seconds: float | None) -> None:
    """Refuse now what would otherwise fail only after the person has sat through the recording."""
    if seconds is not None and not 0 < seconds <= limits.MAX_HOURS * 3600:
        raise InputError(f"`seconds` is {seconds:g}; choose above 0 and up to {limits.MAX_HOURS} hours.")
    check_destination(path)


def _samples_wanted(block: Recording, seconds: float | None) -> int:
    wanted = math.ceil((seconds or limits.MAX_HOURS * 3600) * block.rate_hz)
    return min(wanted, limits.MAX_VALUES // len(block.channels))


def record(
    source: LiveSource,
    path: str | os.PathLike[str],
    *,
    seconds: float | None = None,
    observe: Callable[[Recording], None] | None = None,
) -> Recorded:
    """Save `seconds` of signal, or all of it until Ctrl-C. `observe` sees each block.

    A fault or Ctrl-C is raised only if there is nothing to save. Otherwise the result names it.
    """
    check_plan(path, seconds)
    chunks: list[Recording] = []
    blocks: list[Recording] = []
    samples = 0
    ended_by: DeviceError | KeyboardInterrupt | None = None
    try:
        for block in source:
            if block.samples:
                blocks.append(block)
                samples += block.samples
            if len(blocks) == _BLOCKS_A_CHUNK:
                chunks, blocks = [*chunks, join(blocks)], []
            if observe:
                observe(block)
            if samples >= _samples_wanted(block, seconds):
                break
    except (DeviceError, KeyboardInterrupt) as error:
        ended_by = error
        if isinstance(source, LiveHeadset):
            blocks.append(source.held_back())
    if not any(math.isfinite(value) for part in chunks + blocks for value in part.microvolts[0]):
        raise ended_by or DeviceError("No samples came, so nothing was recorded. Check the headset.")
    try:
        return _save(chunks + blocks, path, seconds, ended_by)
    except KeyboardInterrupt:  # it came just too late to stop anything but the saving
        return _save(chunks + blocks, path, seconds, ended_by)


def _save(
    blocks: list[Recording],
    path: str | os.PathLike[str],
    seconds: float | None,
    ended_by: DeviceError | KeyboardInterrupt | None,
) -> Recorded:
    whole = join(blocks)
    recording = whole.cut(0, _samples_wanted(whole, seconds))
    return Recorded(recording=recording, path=write_recording(recording, path), ended_by=ended_by)

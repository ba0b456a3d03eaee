"""What stands in for a headset: a recording that is played, or a simulated wearer."""

import re
import secrets
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import mindlatch
from mindlatch import InputError, MindlatchError, Recording, SignalError, SimulatedWearer
from mindlatch.simulation import simulate

_BLOCK_S = 0.05
_SIMULATED_S = 900


def read_upload(content: bytes | bytearray, name: str, headset: str | None) -> Recording:
    """Of the name that the browser gave, only the ending reaches the file system."""
    ending = re.search(r"(\.[A-Za-z0-9]{1,8}){0,2}$", name[-20:])
    with TemporaryDirectory(prefix="mindlatch-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, f"recording{ending[0] if ending else ''}")
        try:
            path.write_bytes(content)
            return replace(mindlatch.read_recording(path, headset=headset), source=name)
        except OSError as error:
            raise InputError(f"Cannot keep {name}: {error.strerror}. Free some disk space.") from error
        except MindlatchError as error:
            raise InputError(str(error).replace(str(path), name)) from error


class Playback:
    """Plays a recording at its own pace. No part of it is judged twice, so it never matches itself."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._used = 0

    def _blocks(self, start: int) -> Iterator[Recording]:
        size, due = max(1, round(_BLOCK_S * self._recording.rate_hz)), time.monotonic()
        for first in range(start, self._recording.samples, size):
            block = self._recording.cut(first, first + size)
            due += block.seconds
            time.sleep(max(0.0, due - time.monotonic()))
            yield block

    def __iter__(self) -> Iterator[Recording]:
        if self._used >= self._recording.samples:
            raise SignalError(f"All of {self._recording.source} has been used; choose another recording.")
        for block in self._blocks(self._used):
            self._used += block.samples
            yield block

    def idle(self) -> Iterator[Recording]:
        """Go round and round, to be looked at, using none of it up."""
        yield from self._blocks(self._used)
        while True:
            yield from self._blocks(0)


def simulated_wearer(person: int, digits: str) -> SimulatedWearer:
    """That simulated person, on a new day."""
    day = secrets.randbelow(10**6)
    signal = simulate(person, session=day, seconds=_SIMULATED_S, headset="mindwave", blinks=False)
    return SimulatedWearer(signal, digits, real_time=True, seed=day)

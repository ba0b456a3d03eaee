"""How the time and memory of `enrol` and `train` grow with the channels, on simulated EEG.

    python benchmarks/channels.py

A recording is 30 s at 128 Hz, and the cohort is five people with one each. Time is CPU time on one thread,
and memory is the peak of what Python and numpy allocate.
"""

import logging
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from mindlatch import enrol, train
from mindlatch.cli.output import say_table
from mindlatch.simulation import write_cohort


def cost(work: Callable[[], object]) -> str:
    tracemalloc.start()
    start = time.process_time()
    work()
    seconds, (_, peak) = time.process_time() - start, tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return f"{seconds:.1f} s, {peak / 1e6:.0f} MB"


def row(count: int) -> list[object]:
    channels = [f"Ch{number + 1}" for number in range(count)]
    with tempfile.TemporaryDirectory() as folder:
        cohort = write_cohort(
            Path(folder), people=range(5), sessions=1, seconds=30, rate_hz=128, channels=channels
        )
        return [
            count,
            cost(partial(enrol, "ada", min(cohort.glob("*.edf")))),
            cost(partial(train, cohort, channels=channels)),
        ]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with threadpool_limits(1):
        say_table(["Channels", "enrol", "train"], map(row, (32, 64, 128, 256, 512)))

"""A watch's memory through a working day of simulated EEG, played as fast as it goes.

    python benchmarks/watch_memory.py host|board [--hours 8]

The board is the runtime on 32-bit MicroPython, behind the real protocol. It needs `make rig`.
"""

import argparse
import gc
import itertools
import logging
import resource
import sys
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import mindlatch
from mindlatch.boards import simulated
from mindlatch.cli.output import say
from mindlatch.simulation import simulate
from mindlatch.store import Store
from mindlatch.watching.presence import Reports

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.boards import MicroPythonBoard, thinkgear

_LOOP_SECONDS = 100  # longer than the history, so that no comparison is of a span with itself


def follow(reports: Reports, hours: float, measure: Callable[[], str]) -> None:
    """Print the memory after each eighth of the time."""
    with closing(reports):
        for eighth in range(1, 9):
            due_s = 3600 * hours * eighth / 8
            latest = next((presence for presence in reports if presence.seconds >= due_s), None)
            if latest is None:
                sys.exit("The watch ended early.")
            say(f"{latest.seconds / 3600:.2f} h  {latest.state}  {measure()}")


def host_memory() -> str:
    gc.collect()
    peak_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{sys.getallocatedblocks()} Python objects, peak resident size {peak_kb} KB"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("where", choices=("host", "board"))
    parser.add_argument("--hours", type=float, default=8)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    wearer = simulate(1, seconds=_LOOP_SECONDS, rate_hz=512, headset="mindwave")
    if arguments.where == "host":
        follow(mindlatch.watch(None, itertools.repeat(wearer), from_now=True), arguments.hours, host_memory)
        return
    simulated._STEP_MS = 250  # as long as a board lets a watch's samples wait
    with (
        tempfile.TemporaryDirectory() as folder,
        Store(Path(folder, "home")) as store,
        MicroPythonBoard(Path(folder, "board")) as board,
    ):
        mindlatch.pair("door", port=board.port, store=store)
        board.play(thinkgear(wearer))
        reports = mindlatch.watch_on_device(None, device="door", from_now=True, store=store)
        follow(reports, arguments.hours, lambda: f"{board.meters().heap_bytes} bytes of heap")


if __name__ == "__main__":
    main()

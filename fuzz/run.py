"""Fuzz one parser with atheris (`pip install atheris`). An input that fails is saved in the current folder.

Usage: python fuzz/run.py TARGET [SECONDS [OPTION...]]    (options are libFuzzer's, such as -runs=100000)
"""

import importlib
import logging
import pkgutil
import sys
import tempfile
from pathlib import Path

import atheris

_EDGE = Path(__file__).parents[1] / "edge" / "mindlatch_edge"
# Tracing the loops over samples and bytes would take most of a whole board's time, and they guide little.
_LOOPS_OF_A_BOARD = [
    *("mindlatch_protocol." + name for name in ("crypto", "frames", "headsets")),
    *("mindlatch_edge." + name for name in ("signal", "blinks.detector", "watching.kernels")),
]


def import_traced(target: str) -> None:
    untraced = _LOOPS_OF_A_BOARD if target == "board" else ["mindlatch_edge.signal.kernels"]
    with atheris.instrument_imports(include=["mindlatch_protocol", "mindlatch_edge"], exclude=untraced):
        wire = importlib.import_module("mindlatch_protocol.headsets.wire")
        for headset in wire.MODULES:
            wire.load(headset)
        for package in ("", "blinks", "watching"):
            for module in pkgutil.iter_modules([str(_EDGE / package)]):
                importlib.import_module(".".join(filter(None, ("mindlatch_edge", package, module.name))))


def main(target: str, seconds: str = "180", *more: str) -> None:
    import_traced(target)
    from conversation import repeatable
    from targets import TARGETS, seeds_for, sound_tables

    if target not in TARGETS:
        sys.exit(f"{__doc__}Targets: {', '.join(TARGETS)}")
    options = [f"-max_total_time={seconds}", "-timeout=60", "-print_final_stats=1", "-max_len=1500"]
    if target == "tables":
        logging.disable()
        sound_tables()
    if target == "board":
        options += ["-max_len=100", "-entropic_scale_per_exec_time=1"]
    with tempfile.TemporaryDirectory() as corpus, repeatable():
        for number, seed in enumerate(seeds_for(target)):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([sys.argv[0], corpus, *options, *more], lambda data: TARGETS[target](data))
        atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])

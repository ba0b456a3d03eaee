# ruff: noqa: E402, F821
# mypy: ignore-errors
"""Freezes Mindlatch's runtime into MicroPython for any RP2 or ESP32 board: give it as FROZEN_MANIFEST.

The build must run on Python 3.11 or later. Mindlatch need not be installed.
"""

import atexit
import sys
import tempfile
from pathlib import Path

sys.path[:0] = [str(Path("../..", folder).resolve()) for folder in ("edge", "protocol", "hw")]

from mindlatch_hw.frozen import frozen_sources

# The flags for mpy-cross are a manifest's only sign of the chip.
architecture = " ".join(sys.argv).partition("-march=")[2]

# An RP2040's machine code finds its constants by the word, but mpy-tool aligns it to half of one.
mpy_tool = Path(sys.argv[0]).with_name("mpy-tool.py")
if architecture.startswith("armv6m") and "aligned (2)" in mpy_tool.read_text(encoding="utf-8"):
    sys.exit(
        f"Error: Frozen code would compute wrongly. Change 'aligned (2)' to 'aligned (4)' in {mpy_tool}."
    )

scratch = tempfile.TemporaryDirectory()
atexit.register(scratch.cleanup)
for stem, source in frozen_sources(architecture).items():
    path = Path(scratch.name, f"{stem}.py")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(source, encoding="utf-8")

freeze("$(PORT_DIR)/modules")  # these mount the filesystem
freeze(scratch.name, opt=3)

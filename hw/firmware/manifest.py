# ruff: noqa: F821
# mypy: ignore-errors
"""Freezes Mindlatch's runtime into MicroPython for any RP2 or ESP32 board: give it as FROZEN_MANIFEST."""

import atexit
import runpy
import sys
import tempfile
from pathlib import Path

freeze("$(PORT_DIR)/modules")  # these mount the filesystem

packages = [Path("../../edge/mindlatch_edge"), Path("../../protocol/mindlatch_protocol")]
is_arm = "-march=arm" in " ".join(sys.argv)  # the flags for mpy-cross are a manifest's only sign of the chip
for folder in packages:
    files = [
        str(path.relative_to(folder))
        for path in sorted(folder.rglob("*.py"))
        if (is_arm or not path.stem.endswith("thumb"))
        and b"\nfrom typing " not in path.read_bytes()  # those files are for the type checker
    ]
    package(folder.name, files, base_path=str(folder.parent))

# A board runs the frozen code only if it is the code that `mindlatch flash` wrote main.py for.
fingerprint = runpy.run_path("../mindlatch_hw/fingerprint.py")["fingerprint"](packages)
scratch = tempfile.TemporaryDirectory()
atexit.register(scratch.cleanup)
Path(scratch.name, "mindlatch_frozen.py").write_text(f"FINGERPRINT = {fingerprint!r}\n")
module("mindlatch_frozen.py", base_path=scratch.name)

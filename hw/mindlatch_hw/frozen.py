"""The runtime as it is frozen into a firmware: one copy for any board, headset and wiring."""

import hashlib
from pathlib import Path

from mindlatch_hw.constants import fold_constants
from mindlatch_hw.merging import merge_modules
from mindlatch_hw.sources import PACKAGES, module_sources
from mindlatch_hw.trimming import drop_unused_methods

# What every build has in memory as it verifies. These are merged, which saves heap even in flash.
RESIDENT = ("mindlatch_edge.ports.loop", "mindlatch_edge.ports.panel", "mindlatch_edge.verifier")
_CHOSEN_BY_MAIN = ("mindlatch_edge.ports", "mindlatch_protocol.headsets")
_TYPES_ONLY = "mindlatch_edge.ports.parts"


def fingerprint() -> str:
    """A hash of all that decides the frozen code. It is the same in a checkout and a wheel, on any system."""
    sources = sorted(
        (path.relative_to(package.parent).as_posix(), path.read_text(encoding="utf-8"))
        for package in (*PACKAGES.values(), Path(__file__).parent)
        for path in package.rglob("*.py")
    )
    return hashlib.sha256(ascii(sources).encode()).hexdigest()[:16]


def frozen_sources(architecture: str) -> dict[str, str]:
    """Return the source of each module to freeze, by path without its ending."""
    roots = set(RESIDENT)
    for name in _CHOSEN_BY_MAIN:
        package, folder = name.split(".")
        roots |= {f"{name}.{path.stem}" for path in (PACKAGES[package] / folder).glob("[a-z]*.py")}
    sources = merge_modules(fold_constants(module_sources(roots - {_TYPES_ONLY}, architecture)), RESIDENT)
    return drop_unused_methods(sources) | {"mindlatch_frozen": f"FINGERPRINT = {fingerprint()!r}"}

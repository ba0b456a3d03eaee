"""Tells one version of the board's code from another. It uses the standard library alone, for manifest.py."""

import hashlib
from collections.abc import Iterable
from pathlib import Path


def fingerprint(packages: Iterable[Path]) -> str:
    """A hash of the packages' source, which is the same in a checkout and a wheel on any system."""
    sources = sorted(
        (path.relative_to(package.parent).as_posix(), path.read_text(encoding="utf-8"))
        for package in packages
        for path in package.rglob("*.py")
    )
    return hashlib.sha256(ascii(sources).encode()).hexdigest()[:16]

"""Saving a matplotlib figure."""

import io
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from mindlatch._files import write_output
from mindlatch.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARK = "Drawn by Mindlatch"  # tells our own figures, which may be replaced, from other pictures
_MARK_KEYS = {"png": "Software", "svg": "Creator", "pdf": "Creator"}


def figure_format(path: str | os.PathLike[str]) -> str:
    if (ending := Path(path).suffix[1:].lower()) not in _MARK_KEYS:
        raise InputError(f"Cannot draw into {path}; end its name in .png, .svg or .pdf.")
    return ending


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    content, kind = io.BytesIO(), figure_format(path)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # glyphs that the font lacks
        figure.savefig(content, format=kind, metadata={_MARK_KEYS[kind]: _MARK})
    write_output(Path(path), content.getvalue(), is_own_kind=lambda older: _MARK.encode() in older)

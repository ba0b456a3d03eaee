"""The libraries of the optional extras."""

from importlib import import_module
from typing import Any

from mindlatch._names import quoted
from mindlatch.errors import InputError


def library(name: str, *, extra: str = "papers") -> Any:
    """Import a module of an extra, or say how to install it."""
    try:
        return import_module(name)
    except ImportError as error:
        package = quoted(f"mindlatch[{extra}]")
        raise InputError(
            f"This needs {name.partition('.')[0]}; install it with: pip install {package}"
        ) from error

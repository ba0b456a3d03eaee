"""The libraries of the optional `papers` extra."""

from importlib import import_module
from typing import Any

from mindlatch.errors import InputError


def library(name: str) -> Any:
    """Import a module of the extra, or say how to install it."""
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(
            f"This method needs {name.partition('.')[0]}; install it with: pip install 'mindlatch[papers]'"
        ) from error

"""How long work reports on itself."""

from collections.abc import Callable

Progress = Callable[[str, float, float], None]
"""Called with the step in hand, how much of it is done, and its total."""


def quiet(step: str, done: float, total: float) -> None:
    """The `Progress` that shows nothing."""

"""How a watch is to run, wherever it does."""

import logging
from dataclasses import dataclass

from mindlatch.errors import InputError
from mindlatch.watching.plan import STRICTNESS

LONGEST_GRACE_SECONDS = 60

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `watch` that have these names. Making one checks them."""

    has_person: bool
    from_now: bool
    strictness: str
    confirm: bool
    grace: float
    again: bool

    def __post_init__(self) -> None:
        if not (self.has_person or self.from_now):
            raise InputError("A watch starts by verifying a person; name one, or give `from_now=True`.")
        if self.strictness not in STRICTNESS:
            choices = ", ".join(STRICTNESS)
            raise InputError(f"There is no strictness '{self.strictness}'; choose from {choices}.")
        if not 0 <= self.grace <= LONGEST_GRACE_SECONDS:
            raise InputError(f"`grace` is {self.grace:g} s; choose from 0 to {LONGEST_GRACE_SECONDS}.")
        if not self.has_person and (self.confirm or self.again):
            name = "confirm" if self.confirm else "again"
            raise InputError(f"`{name}=True` verifies a person; name one who is enrolled.")

    @property
    def grace_ms(self) -> int:
        return round(1000 * self.grace)

    @property
    def verifies(self) -> bool:
        """Whether the person may be verified at some time, and so must be enrolled."""
        return not self.from_now or self.confirm or self.again

    def can_confirm(self, person: str, has_code: bool) -> bool:
        """Having no code is no error: a watch that failed to start would never lock anything."""
        if self.confirm and not has_code:
            _log.warning(
                f"'{person}' has no blink code to confirm with, so a mismatch ends the watch. "
                "Set one with `mindlatch code set`."
            )
        return self.confirm and has_code

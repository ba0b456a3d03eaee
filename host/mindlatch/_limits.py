"""How much signal the host takes. `mindlatch_protocol.limits` has the limits that it shares with a board."""

from mindlatch.errors import InputError

SHORTEST_ENROLMENT_SECONDS = 10
LONGEST_SECONDS = 3600  # of a probe or an enrolment


def check_seconds(seconds: float, shortest: float, *, argument: str = "seconds") -> None:
    if not shortest <= seconds <= LONGEST_SECONDS:
        raise InputError(f"`{argument}` is {seconds:g}; choose from {shortest} to {LONGEST_SECONDS}.")

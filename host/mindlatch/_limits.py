"""How much signal the host takes. `mindlatch_protocol.limits` has the limits that it shares with a board."""

from mindlatch.errors import InputError

SHORTEST_ENROLMENT_SECONDS = 10
LONGEST_SECONDS = 3600  # of a probe or an enrolment
ENROLMENT_SECONDS = 120  # of a live one, by default
GUEST_SECONDS = 60
LEAST_GUESTS = 5  # fewer do no better than no model
MAX_CHANNELS = 512


def check_channel_count(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            f"There are {count} channels, and the limit is {MAX_CHANNELS}; choose fewer with `channels`."
        )


def check_seconds(seconds: float, shortest: float, *, argument: str = "seconds") -> None:
    if not shortest <= seconds <= LONGEST_SECONDS:
        raise InputError(f"`{argument}` is {seconds:g}; choose from {shortest} to {LONGEST_SECONDS}.")

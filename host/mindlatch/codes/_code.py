"""What is kept of a person's code, and which codes are allowed."""

import secrets
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, Self, TypeAlias, get_args

from mindlatch.errors import InputError
from mindlatch_edge.blinks.code import FEWEST_DIGITS, KEY_BYTES, LAYOUT, MOST_DIGITS, hash_digits
from mindlatch_edge.blinks.detector import LARGEST_COUNT

EegRule: TypeAlias = Literal["lenient", "normal"]

DIGITS = "123456"


def is_guessable(digits: str) -> bool:
    steps = {int(later) - int(earlier) for earlier, later in pairwise(digits)}
    return steps in ({0}, {1}, {-1}) or digits[:6] in (DIGITS, DIGITS[::-1])


def check_digits(digits: str) -> None:
    """Raise `InputError`, which never quotes the code, unless it is allowed."""
    if not (
        isinstance(digits, str) and FEWEST_DIGITS <= len(digits) <= MOST_DIGITS and {*digits} <= {*DIGITS}
    ):
        raise InputError(f"A code is {FEWEST_DIGITS} to {MOST_DIGITS} digits from 1 to 6; choose another.")
    if is_guessable(digits):
        raise InputError(
            "One digit repeated, or digits in a row, are too easy to guess; choose another code."
        )


def check_eeg_rule(eeg: str) -> None:
    if eeg not in get_args(EegRule):
        raise InputError(f"`eeg` is {eeg!r}; choose lenient or normal.")


def random_code(length: int = FEWEST_DIGITS) -> str:
    """Make a code that nobody can foresee.

    Args:
        length: How many digits, from 4 to 8.

    Returns:
        The digits, such as "3615".

    Raises:
        InputError: The length is out of range.
    """
    if not FEWEST_DIGITS <= length <= MOST_DIGITS:
        raise InputError(
            f"A code has {FEWEST_DIGITS} to {MOST_DIGITS} digits, not {length}; change `length`."
        )
    while is_guessable(digits := "".join(secrets.choice(DIGITS) for _ in range(length))):
        pass
    return digits


@dataclass(frozen=True, kw_only=True)
class BlinkShape:
    """How a person's deliberate blink shows on their headset.

    Attributes:
        channels: The one or two channels in whose mean it is read.
        sign: 1 if closing the eyes raises that mean, and -1 if it lowers it.
        microvolts: Its usual height, after smoothing.
    """

    channels: tuple[str, ...]
    sign: int
    microvolts: float

    def in_counts(self, channels: Sequence[str], microvolts_per_count: float) -> tuple[int, int, int, int]:
        """The shape as the integer detector takes it.

        Args:
            channels: The headset's channels, in the order of its frames.
            microvolts_per_count: The headset's scale.

        Returns:
            The indices of the two channels, the sign, and the height in counts.

        Raises:
            InputError: The headset lacks a channel.
        """
        if not {*self.channels} <= {*channels}:
            raise InputError(
                f"The blinks were learnt at {' and '.join(self.channels)}, and this headset has only "
                f"{', '.join(channels)}; run `mindlatch code set` with it."
            )
        size = min(max(round(self.microvolts / microvolts_per_count), 1), LARGEST_COUNT)
        return channels.index(self.channels[0]), channels.index(self.channels[-1]), self.sign, size


@dataclass(frozen=True, kw_only=True)
class BlinkCode:
    """A person's code, as the store keeps it. The digits are not here.

    Attributes:
        length: How many digits it has.
        shape: How the person's blinks show.
        eeg: "lenient" if the EEG is held to the lenient threshold, and "normal" for the usual one.
        key: The random key of the hash, in hex. It is new each time that a code is set.
        digest: The HMAC-SHA256 of the digits, in hex.
    """

    length: int
    shape: BlinkShape
    eeg: EegRule
    key: str = field(repr=False)
    digest: str = field(repr=False)

    @classmethod
    def of(cls, digits: str, shape: BlinkShape, eeg: EegRule = "lenient") -> Self:
        """Hash a code under a fresh key.

        Args:
            digits: 4 to 8 digits from 1 to 6.
            shape: How the person's blinks show.
            eeg: Which threshold the EEG is held to.

        Returns:
            What can be stored.

        Raises:
            InputError: The code is not allowed, or `eeg` is unknown.
        """
        check_digits(digits)
        check_eeg_rule(eeg)
        key = secrets.token_bytes(KEY_BYTES)
        digest = hash_digits(key, bytes(map(int, digits)))
        return cls(length=len(digits), shape=shape, eeg=eeg, key=key.hex(), digest=digest.hex())

    def record(self, channels: Sequence[str], microvolts_per_count: float) -> bytes:
        """Pack the code for a board.

        Args:
            channels: The headset's channels, in the order of its frames.
            microvolts_per_count: The headset's scale.

        Returns:
            What `mindlatch_edge.blinks.code.Code` reads.

        Raises:
            InputError: The headset lacks a channel at which the blinks were learnt.
        """
        shape = self.shape.in_counts(channels, microvolts_per_count)
        return struct.pack(LAYOUT, self.length, *shape, bytes.fromhex(self.key), bytes.fromhex(self.digest))

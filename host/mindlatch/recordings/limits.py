"""How large a recording may be. Readers check what a file claims before they allocate for it."""

import math

from mindlatch.errors import InputError

MAX_HOURS = 24
MAX_VALUES = 100_000_000  # samples times channels: 800 MB in memory
MAX_FILE_BYTES = 4 * 10**9
MIN_RATE_HZ = 32  # slower rows hold no EEG rhythm above theta
MAX_RATE_HZ = 100_000


def check_file_size(source: str, size_bytes: int) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{source} takes {size_bytes / 1e9:.1f} GB or more, and the limit is "
            f"{MAX_FILE_BYTES / 1e9:.0f} GB; cut it into shorter recordings."
        )


def check_size(source: str, *, samples: float, channels: int, rate_hz: float | None) -> None:
    if rate_hz and samples / rate_hz > MAX_HOURS * 3600:
        raise InputError(
            f"{source} claims {samples / rate_hz / 3600:,.1f} hours, and the limit is {MAX_HOURS}; "
            "cut it into shorter recordings."
        )
    if samples * channels > MAX_VALUES:
        raise InputError(
            f"{source} claims {samples * channels:,.0f} values or more, and the limit is {MAX_VALUES:,}; "
            "choose fewer channels with `channels`, or cut it into shorter recordings."
        )


def is_possible_rate(rate_hz: float) -> bool:
    return math.isfinite(rate_hz) and 0 < rate_hz <= MAX_RATE_HZ

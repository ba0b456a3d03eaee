"""Cutting a file into probes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mindlatch.datasets import Dataset, Entry
from mindlatch.recordings import Recording


def _size(recording: Recording, seconds: float) -> int:
    return max(1, round(seconds * recording.rate_hz))


def _middle(recording: Recording, seconds: float) -> int:
    """Where the second half starts. The first half gets the odd block, or a short file whole."""
    size = _size(recording, seconds)
    return max(1, (recording.samples // size + 1) // 2) * size


def whole_blocks(
    recording: Recording, seconds: float, *, second_half: bool = False
) -> Iterator[tuple[float, Recording]]:
    """Each whole, consecutive block of `seconds`, with the time at which it starts.

    A third more follows it, from which a probe makes up for any samples that it leaves out.
    """
    size = _size(recording, seconds)
    for start in range(_middle(recording, seconds) if second_half else 0, recording.samples - size + 1, size):
        yield start / recording.rate_hz, recording.cut(start, start + size + size // 3)


@dataclass(frozen=True, kw_only=True)
class FirstHalves(Dataset):
    """A dataset whose files end where the probes of their second halves begin."""

    probe_seconds: float

    def read(self, entry: Entry, channels: Sequence[str] | None = None) -> Recording:
        recording = super().read(entry, channels)
        return recording.cut(0, _middle(recording, self.probe_seconds))

"""A list of recordings, and whose they are."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from mindlatch.errors import InputError
from mindlatch.recordings.channels import match_channels
from mindlatch.recordings.hints import Hints, checked_channels
from mindlatch.recordings.reading import read_traces
from mindlatch.recordings.recording import Recording
from mindlatch.recordings.usability import listed


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One file of a dataset.

    Attributes:
        path: Where it lies.
        name: Its path as the dataset gives it.
        person: Whose EEG it is.
        session: The wearing of the headset in which it was recorded.
        task: What the person was doing, or "".
        fold: The person's fold in an evaluation, if the manifest gives one.
        hints: The channels, rate, units and headset to assume where the file does not say.
    """

    path: Path
    name: str
    person: str
    session: str
    task: str = ""
    fold: str | None = None
    hints: Hints = field(default_factory=Hints, repr=False)


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """Recordings of several people. Nothing is read until `read` asks for it.

    Attributes:
        name: That of its folder or manifest.
        entries: One for each file.
    """

    name: str
    entries: tuple[Entry, ...]

    @property
    def people(self) -> tuple[str, ...]:
        """Each person once, in the order of the entries."""
        return tuple(dict.fromkeys(entry.person for entry in self.entries))

    def read(self, entry: Entry, channels: Sequence[str] | None = None) -> Recording:
        """Read one file.

        Args:
            entry: One of `entries`.
            channels: The channels to read, in order. By default all that are EEG.

        Returns:
            The recording, with its channels under the names given.

        Raises:
            InputError: The file cannot be read, or lacks one of the channels.
        """
        wanted = None if channels is None else checked_channels(channels)
        hints = replace(entry.hints, channels=entry.hints.channels or wanted)
        recording = read_traces(entry.path, hints).into_recording(hints)
        return recording if wanted is None else match_channels(recording, wanted)

    def only_channel(self) -> str:
        """Name the channel of a dataset that leaves no choice, as its first file shows.

        Returns:
            The channel's name.

        Raises:
            InputError: The file has several channels or cannot be read, or there is no file.
        """
        if not self.entries:
            raise InputError(f"The dataset {self.name} lists no recordings; add some to its manifest.")
        first = self.entries[0]
        channels = self.read(replace(first, hints=replace(first.hints, seconds=1))).channels
        if len(channels) > 1:
            raise InputError(f"{self.name} has the channels {listed(channels)}; choose some with `channels`.")
        return channels[0]

    def subset(self, entries: Iterable[Entry]) -> "Dataset":
        """Keep some of the files.

        Args:
            entries: Those to keep.

        Returns:
            A dataset of the same name.
        """
        return replace(self, entries=tuple(entries))

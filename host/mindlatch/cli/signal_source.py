"""Where a command's signal comes from: files, a headset on this computer, or a board."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass

from mindlatch.cli.options import split_channels
from mindlatch.errors import InputError, MindlatchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mindlatch.recordings import Recording


class _LazyHeadset(ExitStack):
    """A live source that is opened when it is first iterated, so that bad input is refused without it."""

    def __init__(self, opener: "Callable[[], AbstractContextManager[Iterable[Recording]]]") -> None:
        super().__init__()
        self._opener = opener

    def __iter__(self) -> "Iterator[Recording]":
        live = self.enter_context(self._opener())
        self.preview = getattr(live, "preview", None)
        return iter(live)


@dataclass(frozen=True, kw_only=True)
class SignalSource:
    """The options that name a signal. A combination that makes no sense is refused at once."""

    files: Sequence[str]
    headset: str | None
    device: str | None
    port: str | None
    channels: str | None
    rate: float | None
    units: str | None

    def __post_init__(self) -> None:
        idle: dict[str, object]
        if self.files:
            kind, idle = "a file", {"--device": self.device, "--port": self.port}
        elif self.device is not None:
            kind, idle = "--device", {"--rate": self.rate, "--units": self.units}
        elif self.headset is not None:
            kind, idle = "a live headset", {"--rate": self.rate, "--units": self.units}
        else:
            raise InputError("There is no signal to use; give a file, --headset KIND or --device NAME.")
        for flag, value in idle.items():
            if value is not None:
                raise InputError(f"{flag} does not go with {kind}; leave one of them out.")

    def check_board_decides(self, engine: str | None) -> None:
        """A board has its own headset, channels and engine."""
        for flag, value in {
            "--channels": self.channels,
            "--engine": None if engine == "fixed" else engine,
        }.items():
            if value is not None:
                raise InputError(f"{flag} does not go with --device, where the board decides; leave it out.")

    def read_files(self, seconds: float | None = None) -> "list[Recording]":
        from mindlatch.recordings import read_recording

        channels = split_channels(self.channels)
        return [
            read_recording(
                file,
                channels=channels,
                rate_hz=self.rate,
                units=self.units,
                headset=self.headset,
                seconds=seconds,
            )
            for file in self.files
        ]

    def open_live(self) -> "AbstractContextManager[Iterable[Recording]]":
        if self.device is not None:
            from mindlatch.boards import stream_from_device

            return stream_from_device(self.device, port=self.port)
        from mindlatch.headsets import open_headset

        return open_headset(str(self.headset), port=self.port)

    def signal(
        self, probe_seconds: float | None = None
    ) -> "AbstractContextManager[Recording | Iterable[Recording]]":
        """The file, as far as a probe needs it; or the live signal, which is not opened until asked for."""
        from mindlatch.recognition.verification import probe_reach

        seconds = None if probe_seconds is None else probe_reach(probe_seconds)
        return nullcontext(self.read_files(seconds)[0]) if self.files else self.live()

    def live_channels(self) -> list[str] | None:
        """The channels still to be chosen from `signal`. A file's were chosen as it was read."""
        return None if self.files else split_channels(self.channels)

    def live(self) -> "AbstractContextManager[Iterable[Recording]]":
        return _LazyHeadset(self.open_live)

    @contextmanager
    def session(
        self, seconds: float, needed: Sequence[str] | None, *, trace: bool
    ) -> "Iterator[tuple[list[Recording], Iterable[Recording] | None]]":
        """Yield the files; or an enrolment recorded now, and the headset, which is still open."""
        if self.files:
            yield self.read_files(), None
            return
        from mindlatch.cli.live import guide_enrolment
        from mindlatch.recordings import as_recording

        channels = self.live_channels()
        with self.open_live() as live:
            recording = guide_enrolment(live, seconds=seconds, channels=channels or needed, trace=trace)
            yield [as_recording(recording, channels=channels)], live

    def remember(self, person: str | None) -> None:
        """Note a live source that has worked, for `recalled`. That is never worth failing a command."""
        is_playback = "file=" in (self.port or "")  # BrainFlow's, which must not pass for a wearer later
        if self.files or is_playback or person is None:
            return
        from mindlatch.store import HeadsetLink, Store

        link = (
            HeadsetLink(self.headset, self.port) if self.device is None else HeadsetLink(device=self.device)
        )
        with suppress(MindlatchError), Store() as store:
            store.save_headset_link(person, link)


def recalled(
    person: str | None, files: object, headset: str | None, port: str | None, device: str | None
) -> tuple[str | None, str | None, str | None]:
    """The headset, port and device, filled in from the person's last live source. None is anybody's."""
    if files or device or (headset and port):
        return headset, port, device
    from mindlatch.store import Store

    with Store() as store:
        link = store.headset_link(person)
    if link is None or headset not in (None, link.headset):
        return headset, port, device
    if headset and link.port and os.path.isabs(link.port) and not os.path.exists(link.port):
        return headset, None, None  # search for it, as if nothing were remembered
    return link.headset, port or link.port, link.device

"""XDF, as the Lab Streaming Layer's recorder writes it."""

import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np

from mindlatch.errors import InputError
from mindlatch.recordings.channels import UNICORN_SITES, numbered_channels, select, unique_names
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import check_size, is_possible_rate
from mindlatch.recordings.recording import find_channel
from mindlatch.recordings.roles import eeg_places, is_named_as_eeg, is_scalp_site
from mindlatch.recordings.timing import counter_step, find_timeline
from mindlatch.recordings.traces import Traces, required_rate
from mindlatch.recordings.units import unit_named

logger = logging.getLogger(__name__)

_HEADER_TAG, _SAMPLES_TAG = 2, 3
_MOST_CHANNELS = 4096
_LONGEST_HEADER_BYTES = 1 << 22
_SLOWEST_UNTYPED_HZ = 100
# A Unicorn sends 17 unnamed columns: EEG, motion, battery, a sample counter and a flag.
_UNICORN_COLUMNS, _UNICORN_RATE_HZ, _UNICORN_COUNTER = 17, 250, 15


@dataclass(kw_only=True)
class _Stream:
    number: int
    name: str
    kind: str
    is_numeric: bool
    nominal_hz: float
    channels: list[str]
    channel_kinds: list[str]
    units: list[str | None]
    samples: int = 0

    def likeness(self, wanted: tuple[str, ...]) -> tuple[bool, bool, bool]:
        """Sorts streams by how surely they are the EEG that is wanted; all false means not at all."""
        is_eeg = "eeg" in (self.kind.casefold(), *self.channel_kinds) or any(
            map(is_scalp_site, self.channels)
        )
        is_untyped = self.kind.casefold() in ("", "data", "exg", "signal", "raw")
        may_be_eeg = is_eeg or (is_untyped and self.nominal_hz >= _SLOWEST_UNTYPED_HZ)
        has_wanted = bool(wanted) and all(find_channel(name, self.channels) is not None for name in wanted)
        return has_wanted and (may_be_eeg or self.nominal_hz >= _SLOWEST_UNTYPED_HZ), is_eeg, may_be_eeg

    def __str__(self) -> str:
        return f"'{self.name}' ({self.kind}, {self.nominal_hz:g} Hz, {self.samples} samples)"


def read_xdf(path: Path, hints: Hints) -> Traces:
    import pyxdf

    source = str(path)
    stream = _choose_stream(source, _list_streams(path), hints.channels or ())
    stated_hz = stream.nominal_hz if is_possible_rate(stream.nominal_hz) else None
    check_size(source, samples=stream.samples, channels=len(stream.channels), rate_hz=stated_hz)
    try:
        with path.open("rb") as file, _silenced("pyxdf"):
            (loaded,), _ = pyxdf.load_xdf(
                file, [stream.number], synchronize_clocks=False, dejitter_timestamps=False
            )
    except Exception as error:  # pyxdf raises whatever a damaged byte happens to cause
        raise InputError(f"{source} is a damaged XDF file; copy or record it again.") from error
    columns = loaded["time_series"].T
    if columns.shape[1] < stream.samples:
        logger.warning(f"{source} is damaged or cut short; only its sound parts are read.")

    is_unicorn = (len(columns), stated_hz) == (_UNICORN_COLUMNS, _UNICORN_RATE_HZ) and bool(
        counter_step(columns[_UNICORN_COUNTER])
    )
    eeg = list(range(len(UNICORN_SITES))) if is_unicorn else _eeg_channels(stream)
    headset = "muse" if stream.name.casefold().startswith("muse") and stated_hz == 256 else None
    sites = UNICORN_SITES if is_unicorn else ()
    rows = select(
        source, stream.channels, eeg, hints.channels, headset=headset or hints.headset, usual_sites=sites
    )
    counter = columns[_UNICORN_COUNTER].astype(np.float64) if is_unicorn else None
    timeline = find_timeline(columns.shape[1], seconds=loaded["time_stamps"], counter=counter)
    rate_hz = required_rate(source, timeline.rate_hz(source, stated_hz=stated_hz, nominal_hz=None), hints)
    with np.errstate(invalid="ignore"):
        values = columns[rows].astype(np.float64)
    return Traces(
        source=source,
        format="XDF",
        values=timeline.spread(source, values, rate_hz),
        rate_hz=rate_hz,
        channels=hints.channels or [stream.channels[row] for row in rows],
        units=[stream.units[row] or ("uV" if is_unicorn else None) for row in rows],
        headset=headset,
    )


def _eeg_channels(stream: _Stream) -> list[int]:
    typed = [place for place, kind in enumerate(stream.channel_kinds) if kind == "eeg"]
    named = eeg_places(stream.channels)
    if typed and any(map(is_named_as_eeg, stream.channels)):
        return [place for place in typed if place in named] or typed  # some apps type even counters as EEG
    return typed or named or list(range(len(stream.channels)))


def _choose_stream(source: str, streams: list[_Stream], wanted: tuple[str, ...]) -> _Stream:
    candidates = [stream for stream in streams if stream.is_numeric and stream.samples]
    candidates = [stream for stream in candidates if any(stream.likeness(wanted))]
    if not candidates:
        listed = f"its streams are {', '.join(map(str, streams))}" if streams else "it has no stream"
        raise InputError(f"{source} holds no EEG: {listed}. Record it again with the EEG stream ticked.")
    best = max(candidates, key=lambda stream: (stream.likeness(wanted), stream.samples))
    if rivals := [
        str(other)
        for other in candidates
        if other is not best and other.likeness(wanted) == best.likeness(wanted)
    ]:
        logger.warning(f"{source}: reading the stream {best}, not {', '.join(rivals)}; see `channels`.")
    return best


def _list_streams(path: Path) -> list[_Stream]:
    """Walk the chunks for each stream's header and claimed size: pyxdf allocates whatever they claim."""
    streams: dict[int, _Stream] = {}
    size = path.stat().st_size
    with path.open("rb") as file:
        start = len(b"XDF:")
        while start < size:
            file.seek(start)
            try:
                length = _read_count(file)
                start = file.tell() + length
                tag, number = struct.unpack("<HI", file.read(6))
                if tag == _HEADER_TAG and 6 < length < _LONGEST_HEADER_BYTES:
                    streams[number] = _parse_header(number, file.read(length - 6))
                elif tag == _SAMPLES_TAG and number in streams:
                    streams[number].samples += _read_count(file)
            except (ValueError, struct.error, ElementTree.ParseError):
                break  # pyxdf may find more beyond the damage
    return list(streams.values())


def _read_count(file: BinaryIO) -> int:
    width = file.read(1)
    if width not in (b"\x01", b"\x04", b"\x08"):
        raise ValueError("not a count")
    return int.from_bytes(file.read(width[0]), "little")


def _parse_header(number: int, content: bytes) -> _Stream:
    info = ElementTree.fromstring(content.decode(errors="replace"))
    count = int(info.findtext("channel_count", ""))
    if not 0 < count <= _MOST_CHANNELS:
        raise ValueError("no usable channel count")
    described = info.findall("desc/channels/channel")[:count]
    described += [ElementTree.Element("channel")] * (count - len(described))
    labels = [channel.findtext("label") or channel.findtext("name", "") for channel in described]
    return _Stream(
        number=number,
        name=info.findtext("name", ""),
        kind=info.findtext("type", ""),
        is_numeric=info.findtext("channel_format") != "string",
        nominal_hz=float(info.findtext("nominal_srate", "0").replace(",", ".")),
        channels=numbered_channels(count) if labels[0].startswith("Unknown") else unique_names(labels),
        channel_kinds=[channel.findtext("type", "").casefold() for channel in described],
        units=[unit_named(channel.findtext("unit", "")) for channel in described],
    )


@contextmanager
def _silenced(logger_name: str) -> Iterator[None]:
    """Keep a library's log, tracebacks and all, off standard error."""
    library_logger = logging.getLogger(logger_name)
    level = library_logger.level
    library_logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        library_logger.setLevel(level)

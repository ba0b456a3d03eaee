"""XDF, as the Lab Streaming Layer's recorder writes it."""

import io
import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np

from mindlatch.errors import InputError
from mindlatch.recordings._counter import find_pattern
from mindlatch.recordings._file import File
from mindlatch.recordings._reports import apply_reports
from mindlatch.recordings.channels import UNICORN_SITES, numbered_channels, select_signals, unique_names
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.limits import check_size, is_possible_rate
from mindlatch.recordings.recording import find_channel
from mindlatch.recordings.roles import HOUSEKEEPING, is_scalp_site, other_kind
from mindlatch.recordings.timing import Floats, find_timeline
from mindlatch.recordings.traces import Traces, polled_share, required_rate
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
    enough_bytes: int | None = None  # of the file, if its start holds all of this stream that is wanted

    def likeness(self, wanted: tuple[str, ...]) -> tuple[bool, bool, bool]:
        """Sorts streams by how surely they are the EEG that is wanted; all false means not at all."""
        is_eeg = "eeg" in (self.kind.casefold(), *self.channel_kinds) or any(
            map(is_scalp_site, self.channels)
        )
        is_eeg = is_eeg and not other_kind(self.kind)
        is_untyped = self.kind.casefold() in ("", "data", "exg", "signal", "raw")
        is_untyped = is_untyped and other_kind(self.name) in (None, HOUSEKEEPING)
        may_be_eeg = is_eeg or (is_untyped and self.nominal_hz >= _SLOWEST_UNTYPED_HZ)
        has_wanted = bool(wanted) and all(find_channel(name, self.channels) is not None for name in wanted)
        return has_wanted and (may_be_eeg or self.nominal_hz >= _SLOWEST_UNTYPED_HZ), is_eeg, may_be_eeg

    def __str__(self) -> str:
        return f"'{self.name}' ({self.kind}, {self.nominal_hz:g} Hz, {self.samples} samples)"


def is_xdf(file: File) -> bool:
    return file.head.startswith(b"XDF:")


def read_xdf(file: File, hints: Hints) -> Traces:
    source = file.source
    stream = _choose_stream(source, _list_streams(file, hints), hints.channels or ())
    stated_hz = stream.nominal_hz if is_possible_rate(stream.nominal_hz) else None
    check_size(source, samples=stream.samples, channels=len(stream.channels), rate_hz=stated_hz)
    columns, seconds = _load(file, stream)

    def read(index: int) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.array(columns[index], np.float64)

    is_unicorn = (len(columns), stated_hz) == (_UNICORN_COLUMNS, _UNICORN_RATE_HZ) and bool(
        find_pattern(read(_UNICORN_COUNTER))
    )
    sites = UNICORN_SITES if is_unicorn else ()
    types = ["eeg"] * len(sites) + ["other"] * (len(columns) - len(sites)) if sites else stream.channel_kinds
    headset = "muse" if stream.name.casefold().startswith("muse") and stated_hz == 256 else None
    rows = select_signals(source, stream.channels, types, hints, headset=headset, usual_sites=sites)
    names, values = [stream.channels[row] for row in rows], np.array([read(row) for row in rows])
    if not values.size:
        raise InputError(f"{source} is a damaged XDF file; copy or record it again.")
    contact = apply_reports(values, stream.channels, names, read)
    timeline = find_timeline(seconds=seconds, counter=read(_UNICORN_COUNTER) if is_unicorn else None)
    rate_hz = required_rate(source, timeline.rate_hz(source, stated_hz=stated_hz, nominal_hz=None), hints)
    return Traces(
        source=source,
        format="XDF",
        values=timeline.spread(source, values, rate_hz),
        rate_hz=rate_hz,
        channels=hints.channels or names,
        units=[stream.units[row] or ("uV" if is_unicorn else None) for row in rows],
        contact=None if contact is None else timeline.spread_reports(contact),
        headset=headset,
        polled_share=polled_share(timeline.measured_hz, hints, stated_hz=stated_hz, headset=hints.headset),
    )


def _load(file: File, stream: _Stream) -> tuple[Any, Floats]:
    """The stream's values as [channels, samples], and their timestamps."""
    import pyxdf

    try:
        with file.on_disk().open("rb") as whole, _silenced("pyxdf"):
            content = io.BytesIO(whole.read(stream.enough_bytes)) if stream.enough_bytes else whole
            (loaded,), _ = pyxdf.load_xdf(
                content, [stream.number], synchronize_clocks=False, dejitter_timestamps=False
            )
    except Exception as error:  # pyxdf raises whatever a damaged byte happens to cause
        raise InputError(f"{file.source} is a damaged XDF file; copy or record it again.") from error
    if len(loaded["time_stamps"]) < stream.samples and not stream.enough_bytes:
        logger.warning(f"{file.source} is damaged or cut short; only its sound parts are read.")
    return loaded["time_series"].T, loaded["time_stamps"]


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


def _list_streams(file: File, hints: Hints) -> list[_Stream]:
    """Walk the chunks for each stream's header and claimed size: pyxdf allocates whatever they claim."""
    streams: dict[int, _Stream] = {}
    size = file.on_disk().stat().st_size
    with file.on_disk().open("rb") as chunks:
        start = len(b"XDF:")
        while start < size:
            chunks.seek(start)
            try:
                length = _read_count(chunks)
                start = chunks.tell() + length
                tag, number = struct.unpack("<HI", chunks.read(6))
                if tag == _HEADER_TAG and 6 < length < _LONGEST_HEADER_BYTES:
                    streams[number] = _parse_header(number, chunks.read(length - 6))
                elif tag == _SAMPLES_TAG and (stream := streams.get(number)):
                    stream.samples += _read_count(chunks)
                    if stream.nominal_hz > 0 and stream.samples >= hints.samples_to_read(stream.nominal_hz):
                        stream.enough_bytes = stream.enough_bytes or min(start, size)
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

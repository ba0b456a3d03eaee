"""What all live headsets share: decoding into blocks, and noticing when a stream has gone wrong."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mindlatch.errors import DeviceError
from mindlatch.headsets.blocks import BlockBuilder, headset_named
from mindlatch.recordings.recording import CONTACT_OF_EVENT, Recording
from mindlatch_protocol.headsets.catalog import Headset
from mindlatch_protocol.headsets.decoder import GAP, Decoder

POLL_S = 0.05
PATIENCE_S = 7.0  # for the first sample: a headset takes some seconds to start
SILENCE_S = 4.0
PACE_HOLD_S = 1.25  # `Pace` finds a loss within two half seconds

FRESH_S = 1.0  # an iteration that starts this soon after opening keeps all that came
RATE_SPAN_S = 3.0
_SLOWEST_SHARE = 0.5
_SHORT_SECOND_SHARE = 0.9
_SHORT_SECONDS_ALLOWED = 5


class LiveHeadset(ABC):
    """An open headset, as `open_headset` returns it: a context manager, and a `LiveSource`.

    Iterating yields the signal from now on, as consecutive `Recording` blocks, and raises `DeviceError` if
    the headset fails. Signal from before is dropped, unless the headset was opened in the last second.

    Attributes:
        kind: The kind of headset, such as "mindwave".
        name: What messages call it, such as "the MindWave on COM3".
    """

    def __init__(self, kind: str | Headset, name: str, decoder: Decoder | None, *, hold_s: float = 0) -> None:
        self._headset = headset_named(kind) if isinstance(kind, str) else kind
        self.kind = self._headset.kind
        self.name = name
        self._decoder = decoder
        self._hold_s = hold_s
        self._nominal_hz = self._headset.rate_hz
        self._opened_at = time.monotonic()
        self._used = False
        self._begin()

    @abstractmethod
    def close(self) -> None:
        """Stop the stream and release the port or connection. Leaving a `with` block does this."""

    @abstractmethod
    def _receive(self) -> None:
        """Wait about `POLL_S` at most, and pass what arrives to `_decode`."""

    @abstractmethod
    def _discard_input(self) -> None: ...

    @abstractmethod
    def _why_no_samples(self) -> str:
        """The message for bytes that hold no samples."""

    def _why_silent(self) -> str:
        return (
            f"{self._subject} is silent: no data in {self._patience_s:g} s. "
            "Check that it is switched on, charged and paired."
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Recording]:
        if self._used or time.monotonic() - self._opened_at > FRESH_S:
            self._discard_input()
            if self._decoder:
                self._decoder.restart()
            self._begin()
        self._used = True
        return self._blocks()

    def held_back(self) -> Recording:
        """Take the samples that are still held back, for when the stream has ended.

        Returns:
            Up to about a second of signal that no block has held. It has the contact last reported.
        """
        return self._builder.finish()

    def preview(self) -> NDArray[np.float64]:
        """Look at the newest samples without taking them. A later report may still invalidate them.

        Returns:
            The microvolts that are held back, as [channels, samples].
        """
        return self._builder.preview()

    def _begin(self) -> None:
        self._builder = BlockBuilder(self._headset, source=self.name, hold_s=self._hold_s)
        self._heard = self._streaming = self._slow = False
        self._patience_s = PATIENCE_S
        # These count only time spent listening, so that a slow caller is not blamed on the headset.
        self._silent_s = self._sampleless_s = self._span_s = 0.0
        self._span_frames = self._report_frames = self._short_seconds = 0

    def _blocks(self) -> Iterator[Recording]:
        try:
            while True:
                started = time.monotonic()
                self._receive()
                self._check_stream(min(time.monotonic() - started, 10 * POLL_S))
                yield self._builder.take()
        except DeviceError:
            yield self.held_back()
            raise

    def _decode(self, data: bytes, source: int = 0) -> tuple[int, bool]:
        """Return how many frames `data` held, and whether it showed a gap."""
        decoder, start, frames, has_gap = self._decoder, 0, 0, False
        assert decoder is not None
        self._heard, self._silent_s = True, 0
        while start < len(data):
            start = decoder.feed(data, start, len(data), source)
            self._streaming |= decoder.frames > 0
            if self._streaming or decoder.event != GAP:
                counts = decoder.samples[: decoder.frames * decoder.channel_count]
                self._builder.add(counts, decoder.event, decoder.invalid, decoder.lost)
            frames += decoder.frames
            has_gap |= decoder.event == GAP
            self._report_frames += decoder.frames
            if decoder.event in CONTACT_OF_EVENT:
                self._check_second()
        if frames:
            self._count_arrival(frames)
        return frames, has_gap

    def _count_arrival(self, frames: int) -> None:
        self._streaming = True
        self._silent_s = self._sampleless_s = 0
        self._span_frames += frames

    def _check_second(self) -> None:
        """Check the rate against the headset's once-a-second reports, which works in a fast replay too."""
        frames, self._report_frames = self._report_frames, 0
        is_short = 0 < frames < _SHORT_SECOND_SHARE * self._nominal_hz
        self._short_seconds = self._short_seconds + 1 if is_short else 0
        if self._short_seconds > _SHORT_SECONDS_ALLOWED:
            raise self._too_slow(frames)

    def _check_stream(self, waited_s: float) -> None:
        self._silent_s += waited_s
        self._sampleless_s += waited_s
        if self._streaming and self._silent_s > SILENCE_S:
            raise DeviceError(
                f"{self._subject} stopped sending: no data for {SILENCE_S:g} s. Check its battery and range."
            )
        if self._sampleless_s > self._patience_s:
            raise DeviceError(self._why_no_samples() if self._heard else self._why_silent())
        if self._streaming:
            self._span_s += waited_s
        if self._span_s > RATE_SPAN_S and self._sampleless_s <= waited_s:
            rate_hz = self._span_frames / self._span_s
            was_slow, self._slow = self._slow, rate_hz < _SLOWEST_SHARE * self._nominal_hz
            if was_slow and self._slow:  # once may be a dropout
                raise self._too_slow(rate_hz)
            self._span_s = self._span_frames = 0

    @property
    def _subject(self) -> str:
        return self.name[0].upper() + self.name[1:]

    def _too_slow(self, rate_hz: float) -> DeviceError:
        return DeviceError(
            f"{self._subject} delivers too few samples: {rate_hz:.0f} a second, not {self._nominal_hz:g}. "
            "Move it closer, change its battery, and close other programs that read it."
        )

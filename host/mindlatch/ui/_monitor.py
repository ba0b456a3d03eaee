"""Drawing data for the page: each frame stands alone, so one may be dropped and none is kept."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from functools import cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from mindlatch.errors import DeviceError
from mindlatch.headsets import LiveSource, check_fit
from mindlatch.recordings import Recording
from mindlatch.recordings.recording import join
from mindlatch.recordings.spectrum import power_spectrum

_SPAN_S = 5
_SETTLING_S = 2
_JUDGED_S = 3  # short, so that the advice soon follows a change
_TRACE_EVERY_S = 1 / 15
_FIT_EVERY_S = 0.5
_MOST_CHANNELS = 8
_DRAWN_HZ = 128
_BAND_HZ = (0.5, 40)
_TOP_HZ = 70


class Send(Protocol):
    def __call__(self, message: dict[str, Any], *, droppable: bool = False) -> None: ...


@cache
def _band_pass(rate_hz: int) -> NDArray[np.float64]:
    """Hum may be a hundred times the size of the EEG, so the trace leaves it to the spectrum."""
    low = signal.ellip(8, 0.2, 80, min(_BAND_HZ[1], 0.45 * rate_hz), fs=rate_hz, output="sos")
    return np.vstack([low, signal.butter(1, _BAND_HZ[0], "highpass", fs=rate_hz, output="sos")])


def _numbers(values: NDArray[np.float64]) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.round(1).tolist()]


def _trace(row: NDArray[np.float64], rate_hz: float) -> list[float | None]:
    present = np.isfinite(row)
    if not present.any():
        return []
    filtered = signal.sosfilt(_band_pass(round(rate_hz)), np.where(present, row - row[present].mean(), 0))
    newest_first = np.where(present, filtered, np.nan)[: -round(_SPAN_S * rate_hz) - 1 : -1]
    return _numbers(newest_first[:: _stride(rate_hz)])


def _stride(rate_hz: float) -> int:
    return max(1, int(rate_hz // _DRAWN_HZ))


def _spectrum(row: NDArray[np.float64], rate_hz: float) -> dict[str, Any]:
    frequencies, density = power_spectrum(row, rate_hz)
    shown = (frequencies > 0) & (frequencies <= _TOP_HZ)
    return {"hz": _numbers(frequencies[shown]), "db": _numbers(10 * np.log10(density[shown] + 1e-9))}


class Monitored:
    """A live source that is drawn as it is read. `check` may raise, to end whoever reads it."""

    def __init__(self, source: LiveSource, send: Send, check: Callable[[], None]) -> None:
        self.source, self.failed, self._is_hidden = source, False, False
        self._send, self._check = send, check
        self._recent: Recording | None = None
        self._traced_at = self._judged_at = -math.inf
        if hasattr(source, "preview"):
            self.preview = source.preview

    def __iter__(self) -> Iterator[Recording]:
        return self._drawn(self.source)

    def idle(self) -> Iterator[Recording]:
        """The signal while nothing is judging it."""
        self._is_hidden = False
        return self._drawn(getattr(self.source, "idle", self.source.__iter__)())

    def hide(self) -> None:
        """Draw nothing until the next `idle`. Blinks in the trace would give a code away to an onlooker."""
        self._is_hidden, self._recent = True, None

    def _drawn(self, blocks: Iterable[Recording]) -> Iterator[Recording]:
        try:
            for block in blocks:
                self._check()
                if not self._is_hidden:
                    self._draw(block)
                yield block
        except DeviceError:
            self.failed = True
            raise

    def _draw(self, block: Recording) -> None:
        recent = join([self._recent, block]) if self._recent else block
        self._recent = recent = recent.cut(-round((_SPAN_S + _SETTLING_S) * block.rate_hz), recent.samples)
        now, names = time.monotonic(), recent.channels[:_MOST_CHANNELS]
        if now - self._traced_at >= _TRACE_EVERY_S:
            self._traced_at = now
            held = [self.preview()] if hasattr(self, "preview") else []
            rows = np.hstack([recent.microvolts, *held])[: len(names)]
            frame = {
                "type": "trace",
                "seconds": _SPAN_S,
                "rate_hz": recent.rate_hz / _stride(recent.rate_hz),
                "names": names,
                "rows": [_trace(row, recent.rate_hz) for row in rows],
            }
            self._send(frame, droppable=True)
        if now - self._judged_at >= _FIT_EVERY_S and recent.seconds >= 1:
            self._judged_at = now
            drawn = recent.pick(names)
            judged = drawn.cut(-round(_JUDGED_S * drawn.rate_hz), drawn.samples)
            channels = [
                asdict(fit) | _spectrum(row, judged.rate_hz) | {"contact": fit.contact.name.lower()}
                for fit, row in zip(check_fit(judged), drawn.microvolts, strict=True)
            ]
            self._send({"type": "fit", "channels": channels}, droppable=True)

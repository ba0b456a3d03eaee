"""Finds losses, and the true rate, in a stream that has no counter, by holding it against a clock.

Radio delays make samples late for a moment, and a loss makes them late for good. So only the least late
arrival of each half second counts, and a loss is a step in that. A clock that is merely off gives a slope.
"""

from mindlatch_protocol.native import const

_WINDOW_MS = const(500)
_SMALLEST_LOSS_MS = const(60)  # less cannot be told from jitter
_STEEPEST_SLOPE_MS = const(40)  # a window
_LONGEST_PAUSE_MS = const(60_000)
_MOST_MEASURED_FRAMES = const(1_000_000)


class Pace:
    """Lateness is counted in thousandths of a frame. Every value stays a small int."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._slope = 0
        self.lost = 0
        self.measured_frames = self._measured_lateness = 0  # of the windows without a loss
        self.restart()

    def restart(self) -> None:
        self._lateness = self._least = self._window_ms = self._frames = self._frames_before = 0

    def add(self, elapsed_ms: int, frames: int) -> int:
        """Note frames that came `elapsed_ms` after the ones before, and return how many are invalid.

        Where that is not 0, `lost` frames are missing somewhere among that many before these.
        """
        elapsed_ms = min(elapsed_ms, _LONGEST_PAUSE_MS)
        self._window_ms += elapsed_ms
        invalid = self._close_window() if self._window_ms >= _WINDOW_MS and self._frames else 0
        self._lateness += elapsed_ms * self._rate_hz - 1000 * frames
        if not self._frames or self._lateness < self._least:
            self._least = self._lateness
        self._frames += frames
        return invalid

    def measured_hz(self) -> float:
        """The true rate, once there are `measured_frames`."""
        return self._rate_hz / (1 + self._measured_lateness / 1000 / self.measured_frames)

    def _close_window(self) -> int:
        step = self._least
        surprise = step - self._slope
        limit = _SMALLEST_LOSS_MS * self._rate_hz
        invalid = 0
        if self._frames_before and surprise > limit:
            invalid = self._frames_before + self._frames
            self.lost = surprise // 1000
        elif self._frames_before and surprise > -limit:
            steepest = _STEEPEST_SLOPE_MS * self._rate_hz
            self._slope = max(-steepest, min(steepest, self._slope + surprise // 4))
            if self.measured_frames < _MOST_MEASURED_FRAMES:
                self.measured_frames += self._frames
                self._measured_lateness += step
        self._lateness -= step
        self._frames_before = self._frames
        self._frames = self._window_ms = 0
        return invalid

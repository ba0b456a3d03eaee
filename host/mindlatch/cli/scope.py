"""A live trace, spectrum and contact quality in the terminal."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
from numpy.typing import NDArray
from rich.console import Console
from rich.live import Live
from rich.text import Text

from mindlatch._names import printable
from mindlatch.cli.output import note
from mindlatch.headsets import LiveHeadset, LiveSource
from mindlatch.headsets._acquisition import infer_contact
from mindlatch.headsets.blocks import join
from mindlatch.recordings import Contact, Recording
from mindlatch.recordings.spectrum import band_amplitude, power_spectrum
from mindlatch.recordings.usability import channel_faults

_SPAN_S = 4
_REDRAW_S = 0.1
_MARGIN = 11  # columns left of a plot
_TOP_HZ = 64
_SPECTRUM_ROWS = 5
_SPECTRUM_DECADES = 4
_SCALES_UV = (10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000, 20000, 50000)
_BARS = " ▁▂▃▄▅▆▇█"
_BRAILLE_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_CONTACT_WORDS = {Contact.GOOD: "good contact", Contact.POOR: "poor contact", Contact.NONE: "no contact"}
_RECORDING_FOOTER = "Ctrl-C stops, and keeps what was recorded."
_CONTACT_STYLES = {Contact.GOOD: "green", Contact.POOR: "yellow", Contact.NONE: "red"}


def draw_trace(trace: NDArray[np.float64], columns: int, rows: int) -> tuple[list[str], int]:
    """Lines of braille dots with gaps left blank, and the microvolts from their middle to their top."""
    present = trace[np.isfinite(trace)]
    centred = trace - (np.median(present) if len(present) else 0)
    reach = np.nanpercentile(np.abs(centred), 99) if len(present) else 0
    scale = next((scale for scale in _SCALES_UV if scale >= reach), _SCALES_UV[-1])
    heights = np.clip(np.floor((1 - centred / scale) * 2 * rows), 0, 4 * rows - 1)
    starts = np.arange(2 * columns) * len(trace) // (2 * columns)
    tops, bottoms = np.fmin.reduceat(heights, starts), np.fmax.reduceat(heights, starts)
    levels = np.arange(4 * rows)[:, None]
    dots = ((levels >= tops) & (levels <= bottoms)).reshape(rows, 4, columns, 2)
    cells = (dots * _BRAILLE_DOTS[:, None, :]).sum(axis=(1, 3))
    return ["".join(chr(0x2800 + cell) if cell else " " for cell in row) for row in cells], scale


def draw_spectrum(recording: Recording, columns: int) -> list[str]:
    """Bars of the channels' mean log power from 0 to 64 Hz, and a line of frequencies under them."""
    spectra = [power_spectrum(trace, recording.rate_hz) for trace in recording.microvolts]
    centres_hz = (np.arange(columns) + 0.5) * _TOP_HZ / columns
    eighths = np.zeros(columns, int)
    if spectra and len(spectra[0][0]):
        power = np.mean([density for _, density in spectra], axis=0)
        decades = np.interp(centres_hz, spectra[0][0], np.log10(power + 1e-12))
        share = 1 + (decades - decades[centres_hz > 1].max()) / _SPECTRUM_DECADES
        eighths = np.rint(share * 8 * _SPECTRUM_ROWS).astype(int)
    lines = ["".join(_BARS[n] for n in np.clip(eighths - 8 * row, 0, 8)) for row in range(_SPECTRUM_ROWS)]
    axis = ""
    for hz in range(0, _TOP_HZ, 10):
        axis = axis.ljust(hz * columns // _TOP_HZ) + str(hz)
    return [*reversed(lines), axis + " Hz"]


def _latest_contact(recent: Recording) -> Contact:
    last_second = infer_contact(recent.cut(-round(recent.rate_hz), recent.samples))
    return Contact.GOOD if last_second.contact is None else Contact(last_second.contact[-1])


def draw_scope(
    recent: Recording,
    heading: str,
    *,
    width: int,
    height: int,
    newest: NDArray[np.float64] | None = None,
    footer: str = _RECORDING_FOOTER,
) -> Text:
    """`newest` are samples after `recent` that are drawn but not yet judged."""
    columns = max(width - _MARGIN - 1, 20)
    rows = int(np.clip((height - _SPECTRUM_ROWS - 5) // len(recent.channels), 2, 6))
    faults = channel_faults(recent) if recent.usable().any() else {}
    live = recent.pick([name for name in recent.channels if name not in faults])
    hums = [band_amplitude(row, live.rate_hz, hz - 2, hz + 2) for row in live.microvolts for hz in (50, 60)]
    contact = _latest_contact(recent)
    text = Text(f"{heading}   ", no_wrap=True, overflow="crop")
    text.append(_CONTACT_WORDS[contact], f"bold {_CONTACT_STYLES[contact]}")
    text.append(f"   hum {max(hums, default=0):.0f} uV\n")
    blank = np.full((len(recent.channels), round(_SPAN_S * recent.rate_hz)), np.nan)
    traces = np.hstack([blank, recent.microvolts, *([] if newest is None else [newest])])
    for name, trace in zip(recent.channels, traces[:, -blank.shape[1] :], strict=True):
        lines, scale = draw_trace(trace, columns, rows)
        labels = [printable(name), faults.get(name, f"±{scale} uV"), *[""] * rows]
        for label, line in zip(labels, lines, strict=False):
            text.append(label.ljust(_MARGIN)).append(line + "\n", "red" if name in faults else "cyan")
    for row, line in enumerate(draw_spectrum(live, columns)):
        text.append(("" if row else "Spectrum").ljust(_MARGIN)).append(line + "\n", "magenta")
    return text.append(footer, "dim")


class _Scope:
    def __init__(self, source: LiveSource, seconds: float | None, screen: Live | None) -> None:
        self._source = source
        self._of_total = "" if seconds is None else f" of {seconds:g}"
        self._screen = screen
        self.footer = _RECORDING_FOOTER
        self._recent: Recording | None = None
        self._samples = self._lost = 0
        self._drawn_at = 0.0
        self._contact: Contact | None = None

    def __call__(self, block: Recording) -> None:
        if not block.samples and not (self._screen and self._recent):
            return
        self._samples += block.samples
        self._lost += int(np.isnan(block.microvolts[0]).sum())
        recent = join([self._recent, block]) if self._recent else block
        self._recent = recent = recent.cut(-round(_SPAN_S * block.rate_hz), recent.samples)
        with suppress(OSError):  # a terminal that has gone must not end the recording unsaved
            if self._screen:
                self._draw(self._screen, recent)
            elif (contact := _latest_contact(recent)) != self._contact:
                self._contact = contact
                note(f"{self._samples / block.rate_hz:.0f} s: {_CONTACT_WORDS[contact]}.")

    def _draw(self, screen: Live, recent: Recording) -> None:
        if time.monotonic() - self._drawn_at < _REDRAW_S:
            return
        self._drawn_at = time.monotonic()
        heading = (
            f"{self._samples / recent.rate_hz:.0f}{self._of_total} s   {recent.rate_hz:g} Hz   "
            f"lost {self._lost / recent.rate_hz:.1f} s"
        )
        width, height = screen.console.size
        newest = self._source.preview() if isinstance(self._source, LiveHeadset) else None
        drawn = draw_scope(recent, heading, width=width, height=height, newest=newest, footer=self.footer)
        screen.update(drawn, refresh=True)


@contextmanager
def live_scope(source: LiveSource, seconds: float | None) -> Iterator[_Scope]:
    """Yield what draws each block on standard error. Off a terminal, it tells only of changes in contact."""
    console = Console(stderr=True)
    if not console.is_terminal or console.is_dumb_terminal:
        yield _Scope(source, seconds, None)
        return
    waiting = Text("Waiting for the headset...")
    with Live(waiting, console=console, auto_refresh=False, transient=True, redirect_stdout=False) as screen:
        yield _Scope(source, seconds, screen)

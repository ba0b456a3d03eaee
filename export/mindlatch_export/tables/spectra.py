"""The measures that rest on a window's spectrum."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from mindlatch_export.errors import ExportError
from mindlatch_export.front_end import RATE_HZ
from mindlatch_export.graph import Array, Measure
from mindlatch_export.stages import (
    MAX_COHERENCE,
    POWER_FLOOR,
    BandPower,
    Bands,
    BandShare,
    PairSpectrum,
    RelativePower,
    SpectralPeak,
    band_bins,
    bands_of,
)
from mindlatch_export.tables.assembler import LARGEST_WORD, Offsets, Opcode
from mindlatch_export.tables.program import Program
from mindlatch_export.tables.values import Q16, Values

# A Hann taper, applied to the spectrum: half of each bin less a quarter of each neighbour.
_HANN = np.array([-0.25, 0, 0.5, 0, -0.25])


def _bin_ranges(bands: Bands, length: int) -> list[range]:
    members = [np.flatnonzero(column) for column in band_bins(bands, length).T]
    if not all(map(len, members)):
        raise ExportError("A band is too narrow to hold any bin of the spectrum; widen it or the window.")
    return [range(bins[0], bins[-1] + 1) for bins in members]


class Spectrum:
    """Each channel's bins that `stages` need, real and imaginary parts in turn, in uV / sqrt(Hz)."""

    def __init__(self, program: Program, window: Values, stages: Sequence[Measure]) -> None:
        channels, self.length = window.shape
        if self.length & self.length - 1:
            raise ExportError(
                f"The stage '{stages[0].name}' needs a window of 1, 2, 4 or 8 s on the fixed engine, "
                f"not {self.length / RATE_HZ:g} s."
            )
        needed = _bin_ranges(tuple(band for stage in stages for band in bands_of(stage)), self.length)
        self._first, stop = min(bins.start for bins in needed), max(bins.stop for bins in needed)
        width = 2 * (stop - self._first)
        # The last channel's bins are the start of the transform's own registers, which are tapered in place.
        start = program.allocate((channels - 1) * width + 1)[0]
        out = start + np.arange(channels * width).reshape(channels, width)
        with program.scratch():
            # Two registers before the transform hold bin -1, which is its last.
            offsets = np.r_[out[-1, 0], program.allocate(2 * self.length + 1)]
            bins = Values(offsets, window.unit, (window.bound + 8) * self.length)
            angles = 2 * np.pi * np.arange(self.length // 2) / self.length
            twiddles = np.rint(-(2**15) * np.stack([np.cos(angles), np.sin(angles)], axis=1)).ravel()
            b = program.store(np.minimum(twiddles, LARGEST_WORD))
            for channel in range(channels):
                a, p = window.offsets[channel], self.length.bit_length() - 1
                program.emit(Opcode.FOURIER, bins.offsets[2:], a, b, in_table=True, p=p)
                if self._first == 0:
                    program.emit(Opcode.COPY, bins.offsets[:2], bins.offsets[:2], bins.offsets[-2:])
                around = bins[2 * self._first : 2 * stop + 4].sliding(len(_HANN), 1)
                tapered = program.weighed(around, _HANN, largest=2**29, into=out[channel])
        program.allocate(width - 1)
        self.values = tapered.at(out).times(math.sqrt(2 / (RATE_HZ * 3 * self.length / 8)))

    def widths(self, bands: Bands) -> Array:
        return np.array([len(bins) for bins in _bin_ranges(bands, self.length)], dtype=float)

    def runs(self, bands: Bands) -> Iterator[tuple[slice, Offsets]]:
        """Each run of bands of one width: its slice of `bands`, and its columns, [bands, 2 x width]."""
        done = 0
        for width, group in groupby(_bin_ranges(bands, self.length), key=len):
            starts = np.array([bins.start - self._first for bins in group])
            yield slice(done, done + len(starts)), 2 * starts[:, None] + np.arange(2 * width)
            done += len(starts)


def _log_sums(program: Program, spectrum: Spectrum, values: Values, bands: Bands) -> Values:
    """[rows, bands]: the log of a band's sum of (power + POWER_FLOOR), less 2 log(values.unit)."""
    out = program.allocate(values.shape[0], len(bands))
    sums = [
        program.log_energy(values[:, columns], POWER_FLOOR * columns.shape[1] / 2, out[:, run])
        for run, columns in spectrum.runs(bands)
    ]
    return max(sums, key=lambda part: part.bound).at(out)


def _log_means(program: Program, spectrum: Spectrum, values: Values, bands: Bands) -> Values:
    sums = _log_sums(program, spectrum, values, bands)
    return program.shifted(sums, np.log(values.unit**2 / spectrum.widths(bands)), sums.offsets)


def band_power(stage: BandPower, program: Program, spectrum: Spectrum) -> list[Values]:
    return [_log_means(program, spectrum, spectrum.values, stage.bands)]


def relative_power(stage: RelativePower, program: Program, spectrum: Spectrum) -> list[Values]:
    parts = _log_sums(program, spectrum, spectrum.values, stage.bands)
    reference = _log_sums(program, spectrum, spectrum.values, (stage.reference,))
    ratios = program.combined(Opcode.SUBTRACT, parts, reference, parts.offsets)
    widths = spectrum.widths((stage.reference,)) / spectrum.widths(stage.bands)
    return [program.shifted(ratios, np.log(widths), ratios.offsets)]


def band_share(stage: BandShare, program: Program, spectrum: Spectrum) -> list[Values]:
    parts = _log_sums(program, spectrum, spectrum.values, stage.bands)
    whole = _log_sums(program, spectrum, spectrum.values, (stage.whole,))
    shares = program.exp(program.combined(Opcode.SUBTRACT, parts, whole, parts.offsets), most=0)
    # So that they are rounded to Q16, and not down: a nearly empty band's share is a few hundred steps.
    return [program.with_constant(Opcode.ADD, shares, Q16 / 2, shares.offsets)]


def spectral_peak(stage: SpectralPeak, program: Program, spectrum: Spectrum) -> list[Values]:
    ((_, columns),) = spectrum.runs((stage.band,))
    levels = program.log_energy(spectrum.values[:, columns.reshape(-1, 2)], POWER_FLOOR)
    peak = program.folded(Opcode.GREATEST, levels)[:, None]
    # Each bin stands for its frequency, but one that falls short of the peak for one past them all.
    short = program.combined(Opcode.SUBTRACT, peak, levels)
    short = program.with_constant(Opcode.CLIP, short, Q16, short.offsets).times(RATE_HZ / Q16)
    frequencies = np.array(_bin_ranges((stage.band,), spectrum.length)[0]) * RATE_HZ / spectrum.length
    ranked = program.shifted(
        program.rescaled(short, Q16, short.offsets), frequencies - stage.band[0], short.offsets
    )
    return [
        program.shifted(peak, 2 * math.log(spectrum.values.unit), peak.offsets),
        program.folded(Opcode.LEAST, ranked)[:, None],
    ]


def _pairs(channels: int) -> Iterator[tuple[int, slice]]:
    """Each channel but the last, and where its pairs with the later ones come among all pairs."""
    done = 0
    for first in range(channels - 1):
        yield first, slice(done, done := done + channels - 1 - first)


def _coherence(program: Program, spectrum: Spectrum, bands: Bands) -> Values:
    channels = spectrum.values.shape[0]
    out = program.allocate(math.comb(channels, 2), len(bands))
    parts = []
    for run, columns in spectrum.runs(bands):
        with program.scratch():
            units = program.normalised(spectrum.values[:, columns], POWER_FLOOR * columns.shape[1] / 2)
            products = program.allocate(len(out), *columns.shape)
            for first, pairs in _pairs(channels):
                product = program.multiplied(units[first], units[first + 1 :], products[pairs], shift=1)
            parts.append(program.cosines(product.at(products), out[:, run]))
    return max(parts, key=lambda part: part.bound).at(out)


def pair_spectrum(stage: PairSpectrum, program: Program, spectrum: Spectrum) -> list[Values]:
    values = spectrum.values
    channels = values.shape[0]
    if channels == 1:
        return []
    coherence = _coherence(program, spectrum, stage.bands)
    # atanh(x) = log((1 + x) / (1 - x)) / 2
    above = program.shifted(coherence, 1 / MAX_COHERENCE)
    below = program.shifted(program.negated(coherence), 1 / MAX_COHERENCE, coherence.offsets)
    atanh = program.combined(
        Opcode.SUBTRACT, program.log(above, above.offsets), program.log(below, below.offsets), above.offsets
    ).times(0.5)

    differences = program.allocate(len(coherence.offsets), values.shape[1])
    for first, pairs in _pairs(channels):
        difference = program.combined(Opcode.SUBTRACT, values[first], values[first + 1 :], differences[pairs])
    return [atanh, _log_means(program, spectrum, difference.at(differences), stage.bands)]

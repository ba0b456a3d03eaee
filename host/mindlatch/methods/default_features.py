"""What the default recipe measures, and the outlier limits that keep out signals which are not EEG."""

from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from mindlatch.engines.reference_stages import unit_rows
from mindlatch.methods.base import Feature
from mindlatch_export.graph import Array, Extractor, Measure
from mindlatch_export.stages import BandPower, Bands, PairSpectrum, RelativePower, WaveShape

_FINE = tuple(pairwise((0.5, 1, 2, 4, *range(6, 14), 15, 18, 22, 26, 30, 34, 38, 42, 45)))
_MEDIUM = tuple(pairwise((1, 2, 4, 6, 8, 10, 12, 15, 20, 25, 30, 36, 43)))
_WIDE = tuple(pairwise((2, 4, 8, 13, 20, 30, 42)))
_WIDEST = tuple(pairwise((2, 8, 13, 42)))
_WHOLE_HZ = (1, 43)
_FAST_HZ = (13, 43)

# By the most channels they serve. Pairs grow as the square of the channels, and a board keeps every row.
_PAIR_BANDS = {3: _MEDIUM, 4: _WIDE, 8: _WIDEST}

_SHAPES = 4  # WaveShape's values a channel: fullness and lean, of the signal and of its difference

_USUAL_RELIEF = 1.2  # white noise has 0, give or take 0.3
_RELIEF_ROOM = 0.3
_RELIEF_RIDGE = 1.0
_USUAL_FULLNESS = 0.855  # EEG has about 0.80 or less, and a sine 0.90
_FULLNESS_ROOM = 0.015
_LOUDNESS_ROOM = 3.0  # log power: 4.5 times the amplitude


@dataclass(frozen=True, kw_only=True, eq=False)
class SpectrumAndShape(Feature):
    """Band powers, the same as shares of the whole, the waveform's shape, and what channels share."""

    # Blinks and muscle tell people apart too, so only a window that is nearly clipped is dropped.
    gate_uv: ClassVar[float] = 800.0

    def measures(self, channel_count: int) -> tuple[Measure, ...]:
        if channel_count > max(_PAIR_BANDS):
            return BandPower(bands=_MEDIUM), RelativePower(bands=_WIDE, reference=_WHOLE_HZ), WaveShape()
        own = (
            BandPower(bands=_FINE),
            RelativePower(bands=_MEDIUM, reference=_WHOLE_HZ),
            RelativePower(bands=_WIDE, reference=_FAST_HZ),
            WaveShape(),
        )
        if channel_count == 1:
            return own
        bands = next(bands for most, bands in _PAIR_BANDS.items() if channel_count <= most)
        return *own, PairSpectrum(bands=bands)


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    """Where things are in a row of `SpectrumAndShape`: the columns of each, [channels, values]."""

    bands: Bands
    powers: NDArray[np.intp]
    shapes: NDArray[np.intp]
    width: int

    @classmethod
    def of(cls, extractor: Extractor, width: int) -> "Layout | None":
        """None unless the row begins with these features."""
        channels = len(extractor.montage.channels)
        first = extractor.measures[0]
        if not isinstance(first, BandPower):
            return None
        start = 0
        for measure in extractor.measures:
            if isinstance(measure, WaveShape):
                return cls(
                    bands=first.bands,
                    powers=np.arange(channels * len(first.bands)).reshape(channels, -1),
                    shapes=start + np.arange(channels * _SHAPES).reshape(channels, -1),
                    width=width,
                )
            if not isinstance(measure, BandPower | RelativePower):
                break
            start += channels * len(measure.bands)
        return None

    def mean_of(self, columns: NDArray[np.intp]) -> Array:
        """The weights that average these columns of a row."""
        weights = np.zeros(self.width)
        weights[columns.ravel()] = 1 / columns.size
        return weights

    def grouping(self, most: int) -> Array | None:
        """[features, fewer]: averages features over `most` runs of channels. None if that is no fewer."""
        channels = len(self.powers)
        if channels <= most or self.shapes[-1, -1] != self.width - 1:  # or other features follow
            return None
        relative = np.arange(self.powers.size, self.shapes[0, 0]).reshape(channels, -1)
        runs = np.array_split(np.hstack([self.powers, relative, self.shapes]), most)
        return np.column_stack([self.mean_of(columns) for run in runs for columns in run.T])


def _relief(layout: Layout, own: Array) -> Array:
    """Unit weights for the steadiest way in which the person's spectra are not flat. Flat ones give 0.

    That is a fall with frequency for most people, but a trough where muscle lifts the fast bands.
    """
    low, high = np.array(layout.bands).T
    columns = layout.powers[:, (low >= _WHOLE_HZ[0]) & (high <= _WHOLE_HZ[1])]
    spectra = own[:, columns]
    shapes = (spectra - spectra.mean(axis=2, keepdims=True)).reshape(len(own), -1)
    mean = shapes.mean(axis=0)
    # The mean over the covariance plus a ridge, without a matrix that grows as the square of the channels.
    _, sizes, directions = np.linalg.svd((shapes - mean) / np.sqrt(len(own)), full_matrices=False)
    unsteady = (directions @ mean * sizes**2 / (sizes**2 + _RELIEF_RIDGE)) @ directions
    weights = np.zeros(layout.width)
    weights[columns.ravel()] = unit_rows(mean - unsteady)
    return weights


def outlier_limits(layout: Layout, own: Array) -> tuple[Array, Array]:
    """Weights [features, limits] and limits, such that `row @ weights` exceeds a limit for what is no EEG.

    A cosine alone would let such a signal in now and then, as it does a stranger. A limit gives way to the
    person's `own` rows, so that whatever was enrolled can match. An excess of about 1 rules out a match.
    """
    loudness = layout.mean_of(layout.powers)
    tests = (  # the scale, the weights, the limit that suits most EEG, and the room to leave the person
        (2, -_relief(layout, own), -_USUAL_RELIEF, _RELIEF_ROOM),
        (25, layout.mean_of(layout.shapes[:, 0]), _USUAL_FULLNESS, _FULLNESS_ROOM),
        (25, layout.mean_of(layout.shapes[:, 2]), _USUAL_FULLNESS, _FULLNESS_ROOM),
        (1, loudness, -np.inf, _LOUDNESS_ROOM),
        (1, -loudness, -np.inf, _LOUDNESS_ROOM),
    )
    limits = [scale * max(usual, (own @ weights).max() + room) for scale, weights, usual, room in tests]
    return np.column_stack([scale * weights for scale, weights, _, _ in tests]), np.array(limits)

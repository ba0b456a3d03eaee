"""Which of the default recipe's features a watch compares, and at what weight.

Alpha and the level of the fast bands follow the eyes and the jaw, and set off most false alarms, so they
count for half. The slope of the fast bands, the sharpness of the wave and what channels share are steadier.
"""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from mindlatch_edge.watching.evidence import FULL_WEIGHT_Q4
from mindlatch_export.graph import Extractor
from mindlatch_export.stages import BandPower, PairSpectrum, RelativePower, WaveShape

_MOST_COLUMNS = 72  # each takes 200 bytes of a board's heap
_HALF_WEIGHT_Q4 = FULL_WEIGHT_Q4 // 2
_ALPHA_HZ = (7, 13)

_Column = tuple[int, int, int]  # a feature, another to take from it or the same again, and the weight


def _candidates(extractor: Extractor) -> Iterator[_Column]:
    channels, indices = len(extractor.montage.channels), count()

    def next_features(groups: int, size: int) -> list[list[int]]:
        return [list(islice(indices, size)) for _ in range(groups)]

    for measure in extractor.measures:
        match measure:
            case BandPower(bands=bands):
                powers = next_features(channels, len(bands))
                for own in powers:
                    for feature, (_, high) in zip(own, bands, strict=True):
                        yield feature, feature, FULL_WEIGHT_Q4 if high <= _ALPHA_HZ[0] else _HALF_WEIGHT_Q4
                for own in powers[:-1]:  # asymmetry
                    for feature, other in zip(own[1::2], powers[-1][1::2], strict=True):
                        yield feature, other, 11
            case RelativePower(bands=bands, reference=(lowest, _)):
                for own in next_features(channels, len(bands)):
                    for feature, (low, _) in zip(own, bands, strict=True):
                        if min(low, lowest) >= _ALPHA_HZ[1]:
                            yield feature, feature, FULL_WEIGHT_Q4
            case WaveShape():
                for _, _, *of_difference in next_features(channels, 4):
                    yield from ((feature, feature, FULL_WEIGHT_Q4) for feature in of_difference)
            case PairSpectrum(bands=bands):
                for pair in next_features(channels * (channels - 1) // 2, 2 * len(bands)):
                    for band, (low, _) in enumerate(bands):
                        # Coherence in the fast bands, and the power of the difference in the slow ones.
                        feature = pair[band if low >= _ALPHA_HZ[1] - 1 else len(bands) + band]
                        yield feature, feature, FULL_WEIGHT_Q4


def choose_columns(extractor: Extractor) -> bytes:
    """The columns as `History` takes them. Where there are too many, an evenly spaced choice."""
    columns = np.array(list(_candidates(extractor)), "<i2")
    kept = min(len(columns), _MOST_COLUMNS)
    return columns[np.arange(kept) * len(columns) // kept].tobytes()

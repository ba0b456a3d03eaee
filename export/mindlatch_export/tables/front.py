"""The front end in integers: its weights, its shifts, and the range of what comes out."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mindlatch_export.errors import ExportError
from mindlatch_export.front_end import FrontEnd
from mindlatch_export.graph import Array
from mindlatch_export.tables.assembler import Assembler
from mindlatch_export.tables.values import LARGEST_REGISTER, bits, plan_weighing, word_scale

_LARGEST_COUNT = 2**23  # a 24-bit converter's
_LARGEST_INPUT_UV = 2**18  # above any electrode's offset; more range would cost precision
_LARGEST_MONTAGE_DENOMINATOR = 16
_SPLIT = 12  # the low pass kernel's p
_MOST_OVERSHOOT = 4
_COARSEST_UV = 0.1
_MAINS_HZ = (50, 60)
_TAPS_BENT = 6
_SCALES_TRIED = 32
_STOP_GAIN = 2.8e-4  # -71 dB
_GAIN_TOLERANCE = 0.005
_IMPULSE_SAMPLES = 2**15


@dataclass(frozen=True, kw_only=True)
class IntegerFrontEnd:
    """The header's fields, and the unit and bound of the windows that they lead to."""

    count_limit: int
    clip_limit: int
    montage_at: int
    low_pass: tuple[int, ...]
    high_pass: tuple[int, ...]
    interpolator: tuple[int, ...]
    unit_uv: float
    bound: float


def _whole_weights(weights: Array) -> tuple[Array, int]:
    """The weights times their common denominator, and that."""
    for denominator in range(1, _LARGEST_MONTAGE_DENOMINATOR + 1):
        whole = np.rint(weights * denominator)
        if np.allclose(whole, weights * denominator, rtol=0, atol=1e-9) and whole.any(axis=1).all():
            return whole, denominator
    raise ExportError(
        "The stage 'montage' has weights that are not simple fractions, which the fixed engine cannot run; "
        "use plain channels, bipolar pairs or the common average."
    )


def _high_pass(section: Array) -> tuple[tuple[int, int, int], float]:
    """The kernel's gain, drift gain and fraction bits, and the most that it can magnify any signal."""
    gain = 1 - section[5]
    drift_gain = (1 + section[4] + section[5]) / gain
    largest = max(gain, drift_gain)
    point = max(point for point in range(31) if (largest * 2**point + 2) * 2**point <= LARGEST_REGISTER)
    whole = np.rint(np.array([gain, drift_gain]) * 2**point)
    if largest >= 1 or whole.max() > 2**15 or whole.min() * _GAIN_TOLERANCE < 0.5:
        raise OverflowError
    response = np.fft.rfft([1, -2, 1], _IMPULSE_SAMPLES) / np.fft.rfft(section[3:], _IMPULSE_SAMPLES)
    return (int(whole[0]), int(whole[1]), point), float(np.abs(np.fft.irfft(response)).sum())


def _rounded_against_hum(wanted: Array, hum: Array) -> NDArray[np.int64]:
    """Round some taps the long way, so that the errors cancel at the mains frequencies.

    `hum` is each tap's part in the gain at each of them. Of 12 mV, plain rounding would pass a microvolt.
    """
    words = np.rint(wanted)
    for _ in range(_TAPS_BENT):
        rest = wanted - words
        steps = np.where(np.abs(rest) > 0.25, np.sign(rest), 0)
        best = np.argmin(np.square(steps[:, None] * hum - rest @ hum).sum(axis=1))
        words[best] += steps[best]
    return words.astype(np.int64)


def _low_pass(front_end: FrontEnd, bound: float, largest: float) -> tuple[NDArray[np.int64], float, int]:
    """The first half of the weights, the most precise that fit; their scale; and the kernel's q."""
    length = len(front_end.low_pass)
    half = front_end.low_pass[: (length + 1) // 2].copy()
    half[-1] /= 1 + length % 2  # the middle sample is its own mirror
    scale = word_scale(half)
    while max(2 * bound / 2**_SPLIT + 2, 2**_SPLIT) * (np.abs(half * scale) + 1).sum() > LARGEST_REGISTER:
        scale /= 2

    def gains(frequencies_hz: ArrayLike) -> Array:
        delays_s = (np.arange(len(half)) - (length - 1) / 2) / front_end.rate_hz
        return np.asarray(2 * np.cos(2 * np.pi * np.outer(delays_s, np.asarray(frequencies_hz))))

    # Rounding errors fall differently at each scale, and can cost 2 dB of the stop band.
    scales = scale * np.linspace(1, 0.9, _SCALES_TRIED)
    candidates = np.array([_rounded_against_hum(each * half, gains(_MAINS_HZ)) for each in scales])
    everywhere = gains(np.linspace(0, front_end.rate_hz / 2, 8 * length))
    stopped = everywhere[:, np.abs(half @ everywhere) < _STOP_GAIN]
    best = int(np.argmin(np.abs(candidates @ stopped).max(axis=1, initial=0) / scales))
    weight = float(np.abs(candidates[best]).sum())
    return candidates[best], float(scales[best]), bits(2 * bound * weight / 2**_SPLIT / largest)


def lower_front_end(
    assembler: Assembler, front_end: FrontEnd, montage: Array, microvolts_per_count: float, window_length: int
) -> IntegerFrontEnd:
    """`montage` is [channels, the counts of a frame]."""
    weights, denominator = _whole_weights(montage)
    count_limit = min(_LARGEST_COUNT, math.ceil(_LARGEST_INPUT_UV / microvolts_per_count))
    mixed_bound = count_limit * float(np.abs(weights).sum(axis=1).max())
    # The low pass drops 12 bits at least, so coarse counts are first made larger.
    gain = 2 ** max(0, math.floor(math.log2(2 * _LARGEST_COUNT / mixed_bound)))

    # The high pass sees a sample less the first, and its level is a sample less its output.
    high_pass, magnification = _high_pass(front_end.high_pass)
    largest = LARGEST_REGISTER / (1.05 * (1 + 2 * magnification))
    half, scale, shift = _low_pass(front_end, gain * mixed_bound, largest)
    finest_uv = microvolts_per_count / (denominator * gain) * 2**_SPLIT / scale * front_end.high_pass[0]
    # A Fourier transform sums a whole window, and resampling may overshoot.
    largest_sample = 2**30 / window_length
    shift = max(shift, bits(_MOST_OVERSHOOT * front_end.limit_uv / finest_uv / largest_sample))
    unit_uv = finest_uv * 2**shift
    if unit_uv > _COARSEST_UV:
        raise OverflowError
    clip_limit = round(front_end.limit_uv / unit_uv)

    bound, p, q = float(clip_limit), 0, 0
    words = np.ones((1, 1), dtype=np.int64)
    if front_end.step != Fraction(1):
        plan = plan_weighing(bound, front_end.interpolator, _MOST_OVERSHOOT * bound)
        words, p, q, bound, unit_uv = plan.words, plan.p, plan.q, plan.bound, unit_uv * plan.unit_ratio
    return IntegerFrontEnd(
        count_limit=count_limit,
        clip_limit=clip_limit,
        montage_at=int(assembler.store(gain * weights)[0, 0]),
        low_pass=(int(assembler.store(half)[0]), len(front_end.low_pass), front_end.decimation, shift),
        high_pass=high_pass,
        interpolator=(int(assembler.store(words)[0, 0]), words.shape[1], len(words), p, q),
        unit_uv=unit_uv,
        bound=bound,
    )

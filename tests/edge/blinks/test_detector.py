import inspect
from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mindlatch_edge.blinks.detector import DELAY_MS, LARGEST_COUNT, Detector


def blinks_in(samples, rate_hz, size, piece):
    """The frame and the height of each blink in two channels. MicroPython runs this too."""
    detector, found, first, frames = Detector(rate_hz, 2, 0, 1, -1, size), [], 0, len(samples) // 2
    while first < frames:
        first = detector.feed(samples, first, min(first + piece, frames))
        if detector.height:
            found.append((first - detector.lag, detector.height))
    return found


def signal(rate_hz, *parts, seconds=8):
    """Noise of 20 counts, and each of `parts`, a function of time, upside down."""
    times = np.arange(seconds * rate_hz) / rate_hz
    counts = np.random.default_rng(0).normal(0, 20, (2, len(times))) - sum(part(times) for part in parts)
    return array("i", counts.T.astype("i").tobytes())


def blink(at_s, height=500):
    return lambda times: height * np.exp(-(((times - at_s) / 0.08) ** 2))


@pytest.mark.parametrize("rate_hz", [100, 128, 200, 241, 256, 512, 1000])
def test_blinks_are_found_on_time_through_offset_drift_and_hum(rate_hz):
    def dirt(times):
        return 3_000_000 + 50 * times + 1500 * np.sin(2 * np.pi * 50 * times + 1) * (rate_hz >= 200)

    found = blinks_in(signal(rate_hz, dirt, blink(2), blink(3), blink(6.5)), rate_hz, 400, 64)
    assert [frame / rate_hz for frame, _ in found] == pytest.approx([2, 3, 6.5], abs=0.04)
    assert Detector(rate_hz, 1, 0, 0, 1, 400).lag < DELAY_MS * rate_hz / 1000


@pytest.mark.parametrize(
    "other",
    [
        blink(3, 120),
        blink(3, -500),
        lambda times: 30_000 * (times == 3),
        lambda times: 150 * np.sin(2 * np.pi * 10 * times),
    ],
    ids=["faint", "eyes opening", "spike", "alpha"],
)
def test_other_things_are_no_blink(other):
    assert blinks_in(signal(512, other), 512, 400, 64) == []


@given(st.integers(1, 700))
def test_how_the_signal_is_cut_makes_no_difference(piece):
    samples = signal(128, blink(1), blink(2), seconds=3)
    assert blinks_in(samples, 128, 400, piece) == blinks_in(samples, 128, 400, 10_000) != []


@pytest.mark.parametrize("shape", [(2, 0, 1, 9), (0, -1, 1, 9), (0, 0, 1, 0), (0, 0, 1, LARGEST_COUNT + 1)])
def test_a_shape_that_does_not_fit_is_refused(shape):
    with pytest.raises(ValueError, match="another headset"):
        Detector(256, 2, *shape)


def test_32_bit_micropython_gives_the_same_integers_and_allocates_nothing(micropython, tmp_path):
    extremes = np.repeat(np.random.default_rng(1).choice([-(2**31), 2**31 - 1, 0], 60), 200)
    samples = signal(256, blink(2), blink(5)) + array("i", extremes.astype("i").tobytes())
    (tmp_path / "counts").write_bytes(samples)
    printed = micropython(
        "import gc\nfrom array import array\nfrom mindlatch_edge.blinks.detector import Detector\n"
        "from mindlatch_edge.blinks.entry import Entry\nfrom mindlatch_edge.blinks.code import Code\n"
        + inspect.getsource(blinks_in)
        + f"""
samples = array("i", open({str(tmp_path / "counts")!r}, "rb").read())
print(blinks_in(samples, 256, 400, 50))
entry = Entry([Code(b"\\4\\0\\1\\xff\\0\\0\\1\\x90" + bytes(48))], 256, 2, lambda limit: 0, False)
before = _ = 0
gc.disable()
before = gc.mem_alloc()
for _ in range(3):
    entry.step()
    entry.feed(samples, 2048)
print(gc.mem_alloc() - before, entry.height > 0)
"""
    )
    expected = blinks_in(samples, 256, 400, 50)
    assert len(expected) > 5
    assert printed.splitlines() == [str(expected), "0 True"]

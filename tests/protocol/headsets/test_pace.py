import numpy as np
import pytest

from mindlatch_protocol.headsets.pace import Pace


def arrivals_ms(rate_hz, seconds, *, interval_ms=45, seed=0):
    """When each notification of five frames comes: in bursts, and now and then 300 ms late."""
    rng = np.random.default_rng(seed)
    due = np.arange(int(seconds * rate_hz / 5)) * 5000 / rate_hz
    delays = rng.uniform(0, 5, len(due)) + 300 * (rng.random(len(due)) < 0.002)
    return np.maximum.accumulate(np.ceil(due / interval_ms) * interval_ms + delays).astype(int)


def doubts(pace, arrivals):
    """Each range of notifications that was put in doubt."""
    found = [pace.add(int(elapsed), 5) for elapsed in np.diff(arrivals, prepend=arrivals[0])]
    return [range(index - frames // 5, index) for index, frames in enumerate(found) if frames]


@pytest.mark.parametrize("rate_hz", [241 * 0.999, 241 * 1.001, 256, 232])
def test_a_clock_that_is_off_for_an_hour_is_measured_and_no_loss(rate_hz):
    pace = Pace(241)
    assert doubts(pace, arrivals_ms(rate_hz, 3600, interval_ms=15)) == []
    assert pace.measured_hz() == pytest.approx(rate_hz, abs=0.1)


@pytest.mark.parametrize("rate_hz", [241, 256])
def test_long_connection_intervals_are_no_loss(rate_hz):
    assert doubts(Pace(241), arrivals_ms(rate_hz, 600, interval_ms=50)) == []


@pytest.mark.parametrize("rate_hz", [241, 256])
@pytest.mark.parametrize("lost", [6, 25, 200])
def test_a_loss_lies_within_what_is_doubted(rate_hz, lost):
    for at in range(300, 330):
        pace = Pace(241)
        arrivals = np.delete(arrivals_ms(rate_hz, 15, interval_ms=15, seed=at), range(at, at + lost))
        found = doubts(pace, arrivals)
        assert any(doubt.start <= at <= doubt.stop for doubt in found)
        assert pace.measured_hz() == pytest.approx(rate_hz, abs=2)


def test_a_hurried_replay_is_no_loss_and_no_measure():
    pace = Pace(241)
    assert doubts(pace, arrivals_ms(241, 600) // 20) == []
    assert pace.measured_frames == 0


def test_the_board_needs_no_large_numbers(micropython):
    script = """
import micropython
from mindlatch_protocol.headsets.pace import Pace
pace, invalid, index = Pace(512), 0, 0
micropython.heap_lock()
for index in range(200_000):
    invalid += pace.add(100_000_000 if index == 1000 else 19 + index % 2, 10) > 0
micropython.heap_unlock()
print(invalid)
"""
    assert micropython(script).strip() == "1"

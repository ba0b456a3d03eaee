"""A known signal is numbered, delayed, shuffled and thinned, and must come back as it was."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mindlatch.recordings.timing import find_timeline
from support.app_files import arrivals

RATES = st.sampled_from([128, 200, 241.3, 250, 256, 512])
SEEDS = st.integers(0, 9999)


def rate_of(timeline):
    return timeline.rate_hz("file", stated_hz=None, nominal_hz=None)


def assert_restored(timeline, kept):
    """Each sample's value is its number, so it must stand at that index."""
    expected = np.full(kept.max() + 1, np.nan)
    expected[kept] = kept
    np.testing.assert_array_equal(timeline.spread("file", kept[None].astype(float), 256)[0], expected)


def stamps(style, samples, rate_hz, packet, jitter_s, seed):
    """The ways in which apps stamp the rows of a packet that arrives up to `jitter_s` late."""
    rng, rows = np.random.default_rng(seed), np.arange(samples)
    ends = np.arange(1, samples // packet + 2) * packet / rate_hz
    delays = (rng.uniform(0, 1, len(ends)), rng.exponential(0.25, len(ends)))[seed % 2] * jitter_s
    arrived = np.maximum.accumulate(ends + delays)
    if style == "back from arrival":
        return (ends + delays)[rows // packet] - (packet - 1 - rows % packet) / rate_hz
    if style == "between arrivals":
        return np.interp((rows + 1) / packet, np.arange(len(ends) + 1), [0, *arrived])
    return arrived[rows // packet] + (rows % packet) * 2e-5 * (style == "as parsed")


STYLES = st.sampled_from(["back from arrival", "between arrivals", "on arrival", "as parsed"])
PACKETS = st.sampled_from([1, 2, 4, 12, 16, 32])
JITTERS = st.sampled_from([0.002, 0.01, 0.03, 0.06, 0.1])


@given(RATES, STYLES, PACKETS, JITTERS, SEEDS)
def test_jitter_and_packets_invent_neither_gap_nor_rate(rate_hz, style, packet, jitter_s, seed):
    timeline = find_timeline(
        seconds=stamps(style, round(rate_hz * 20), rate_hz, packet, jitter_s, seed).round(3)
    )
    assert timeline.lost == {}
    assert rate_of(timeline) == pytest.approx(rate_hz, rel=0.004)


@given(RATES, st.integers(1, 120), SEEDS)
def test_bursts_are_no_gaps(rate_hz, burst, seed):
    timeline = find_timeline(seconds=arrivals(round(rate_hz * 30), rate_hz, burst, seed).round(3))
    assert timeline.lost == {}
    assert rate_of(timeline) == pytest.approx(rate_hz, rel=0.005)


@given(RATES, STYLES, PACKETS, JITTERS, SEEDS, st.lists(st.floats(0.4, 3), min_size=1, max_size=3))
def test_loss_among_jitter_is_a_gap_of_about_its_length(rate_hz, style, packet, jitter_s, seed, losses):
    samples = round(rate_hz * 30)
    spans = [(round(rate_hz * (4 + 8 * n)), round(rate_hz * lost)) for n, lost in enumerate(losses)]
    spans = [(start // packet * packet, -(-length // packet) * packet) for start, length in spans]
    kept = np.delete(np.arange(samples), np.concatenate([start + np.arange(n) for start, n in spans]))
    timeline = find_timeline(seconds=stamps(style, samples, rate_hz, packet, jitter_s, seed)[kept].round(3))
    assert [kept[row] + 1 for row in sorted(timeline.lost)] == [start for start, _ in spans]
    lengths = [timeline.lost[row] for row in sorted(timeline.lost)]
    assert lengths == pytest.approx([length for _, length in spans], abs=0.08 * rate_hz)
    assert rate_of(timeline) == pytest.approx(rate_hz, rel=0.005)


@given(STYLES, st.sampled_from([1, 2, 4, 12]), st.sampled_from([(1, 100), (2, 256), (1, 65536)]), st.data())
def test_a_counter_restores_every_sample_through_jitter_swaps_and_loss(style, packet, counting, data):
    (step, turn), seed = counting, data.draw(SEEDS)
    packets = np.arange(6000 // packet)
    for index in data.draw(st.sets(st.integers(1, 120), max_size=20)):
        packets[[4 * index, 4 * index + 1]] = packets[[4 * index + 1, 4 * index]]
    packets = packets[~np.isin(packets, list(data.draw(st.sets(st.integers(2, 480), max_size=20))))]
    kept = (packets[:, None] * packet + np.arange(packet)).ravel()
    seconds = stamps(style, 6000, 250, packet, data.draw(JITTERS), seed)[np.sort(kept) if seed % 3 else kept]
    timeline = find_timeline(seconds=seconds, counter=(seed + kept // packet) * step % float(turn))
    assert_restored(timeline, kept)
    assert rate_of(timeline) == 250


@given(STYLES, st.integers(1, 1000).filter(lambda lost: lost % 256 != 255), SEEDS)
def test_the_clock_adds_the_turns_that_a_counter_hides(style, lost, seed):
    kept = np.delete(np.arange(5000), range(2000, 2000 + lost))
    seconds = stamps(style, 5000, 250, 1, 0.02, seed)[kept]
    assert_restored(find_timeline(seconds=seconds, counter=(kept + seed) % 256.0), kept)


@given(RATES, st.sets(st.integers(5, 2990), min_size=1, max_size=40))
def test_exact_stamps_show_every_lost_sample(rate_hz, lost):
    kept = np.delete(np.arange(3000), list(lost))
    timeline = find_timeline(seconds=(kept / rate_hz).round(4))
    assert_restored(timeline, kept)
    assert rate_of(timeline) == pytest.approx(rate_hz, rel=1e-4)


@given(RATES, st.integers(2, 30), st.floats(0.5, 600), st.floats(0.1, 0.9))
def test_a_dropout_among_bursts_is_found_and_leaves_the_rate_alone(rate_hz, burst, lost_seconds, share):
    seconds = arrivals(round(rate_hz * 20), rate_hz, burst)
    start = int(len(seconds) * share)
    seconds[start:] += lost_seconds
    timeline = find_timeline(seconds=seconds)
    assert list(timeline.lost) == [start - 1]
    assert timeline.lost[start - 1] / rate_hz == pytest.approx(lost_seconds, abs=0.1, rel=0.01)
    assert rate_of(timeline) == pytest.approx(rate_hz, rel=0.005)


@pytest.mark.parametrize("style", ["between arrivals", "on arrival", "back from arrival"])
@pytest.mark.parametrize("interval_s", [0.015, 0.03, 0.045])
def test_packets_that_wait_for_the_radios_next_turn_are_no_gaps(style, interval_s):
    arrived = np.ceil(np.arange(257) * 12 / 256 / interval_s) * interval_s
    rows = np.arange(3072)
    seconds = {
        "between arrivals": np.interp((rows + 1) / 12, np.arange(257), arrived),
        "on arrival": arrived[rows // 12 + 1],
        "back from arrival": arrived[rows // 12 + 1] - (11 - rows % 12) / 256,
    }[style]
    timeline = find_timeline(seconds=seconds)
    assert (timeline.lost, rate_of(timeline)) == ({}, 256)


@pytest.mark.parametrize("rate_hz", [600, 800, 950, 1024])
def test_stamps_rounded_to_about_a_period_are_no_gaps(rate_hz):
    timeline = find_timeline(seconds=(np.arange(9000) / rate_hz).round(3))
    assert (timeline.lost, rate_of(timeline)) == ({}, pytest.approx(rate_hz, rel=0.001))


def test_one_lost_packet_shows_where_jitter_is_small():
    kept = np.delete(np.arange(6000), range(2400, 2412))
    timeline = find_timeline(seconds=stamps("back from arrival", 6000, 256, 12, 0.01, 0)[kept])
    assert timeline.lost == {2399: 12}


@pytest.mark.parametrize("burst", [1, 12])
@pytest.mark.parametrize(("start", "stop"), [(10, 11.2), (0, 2)])
def test_a_stall_or_backlog_that_catches_up_is_no_gap(burst, start, stop):
    seconds = arrivals(256 * 15, 256, burst)
    seconds[(seconds > start) & (seconds < stop)] = stop
    timeline = find_timeline(seconds=seconds)
    assert (timeline.lost, rate_of(timeline)) == ({}, 256)


@pytest.mark.parametrize("row", [0, 400, 999])
@pytest.mark.parametrize("stray", [0, 1e12, np.nan])
def test_one_stray_stamp_changes_nothing(row, stray):
    seconds = 1.7e9 + np.arange(1000) / 250
    seconds[row] = stray
    timeline = find_timeline(seconds=seconds)
    assert (timeline.lost, rate_of(timeline)) == ({}, 250)


def test_a_clock_that_starts_again_is_a_break():
    timeline = find_timeline(seconds=np.tile(np.arange(1000) / 250, 2))
    assert (timeline.lost, rate_of(timeline)) == ({999: 1}, 250)


def test_a_counter_without_numbers_says_nothing():
    assert find_timeline(counter=np.full(9, np.nan)).lost == {}


def test_stamps_that_stand_still_give_no_rate():
    assert rate_of(find_timeline(seconds=np.full(500, 1.7e9))) is None


@pytest.mark.parametrize("lost", [[255], [256], [255, 256, 257], [10, 700]])
def test_a_counter_shows_loss_also_where_it_wraps(lost):
    kept = np.delete(np.arange(2000), lost)
    assert_restored(find_timeline(counter=kept % 256.0), kept)


@pytest.mark.parametrize("packet", [1, 12])
def test_one_garbled_count_is_no_loss(packet):
    counter = np.arange(2000) // packet % 100.0
    counter[700] = 99_999
    assert find_timeline(counter=counter).lost == {}


@pytest.mark.parametrize("back", [1, 3, 40, 100])
def test_a_step_back_is_no_whole_turn(back):
    counter = (np.arange(2000.0) - (back + 1) * (np.arange(2000) >= 900)) % 256
    assert find_timeline(seconds=np.arange(2000) / 250, counter=counter).lost == {}
    assert find_timeline(counter=counter).lost == {899: 1}


def test_a_ganglion_counts_from_0_straight_to_101():
    counter = np.tile([0.0, *np.repeat(np.arange(101, 201), 2)], 10)
    assert find_timeline(counter=counter).lost == {}
    assert find_timeline(counter=np.delete(counter, [405, 406, 407, 408])).lost == {404: 4}

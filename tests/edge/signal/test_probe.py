import numpy as np
import pytest

from mindlatch.engines.reference import extract
from mindlatch_edge.signal import Probe, TableError, Tables
from mindlatch_edge.signal.probe import POOR_SIGNAL, TOO_LITTLE_SIGNAL
from mindlatch_edge.signal.stream import Workspace
from mindlatch_export.tables import lower_tables
from support.fixed_graphs import graph_of, interleaved, signal_for
from support.fixed_replay import feed

RATE_HZ = 200


@pytest.fixture(scope="module")
def graph():
    return graph_of("wavelet-var+lda", rate_hz=RATE_HZ)


@pytest.fixture(scope="module")
def tables(graph):
    return Tables(lower_tables(graph).data)


@pytest.fixture(scope="module")
def samples(graph):
    return interleaved(signal_for(graph, seconds=20))


def fed(tables, samples, seconds=10, piece=37):
    probe = Probe(tables, seconds)
    feed(probe, samples, 1, piece)
    return probe


def test_how_the_stream_is_cut_changes_nothing(tables, samples):
    whole = fed(tables, samples, piece=len(samples))
    assert len(whole.rows()) == 8
    for piece in (1, 13, 200):
        assert fed(tables, samples, piece=piece).rows() == whole.rows()


def test_a_probe_is_complete_at_its_last_sample_and_ignores_the_rest(tables, samples):
    probe = fed(tables, samples[: 10 * RATE_HZ - 1])
    assert (probe.complete, probe.refusal()) == (False, TOO_LITTLE_SIGNAL)
    with pytest.raises(TableError):
        probe.score(tables)
    probe.feed(samples[10 * RATE_HZ - 1 :], 1)
    assert (probe.complete, probe.refusal()) == (True, 0)
    assert probe.score(tables) == fed(tables, samples).score(tables)


@pytest.mark.parametrize(("fed_frames", "taken_back"), [(1000, 0), (1000, 200), (2100, 300), (500, 900)])
def test_frames_that_are_taken_back_leave_no_trace(graph, tables, samples, fed_frames, taken_back):
    kept = max(0, fed_frames - taken_back)
    probe = fed(tables, samples[:kept] + interleaved(np.full((1, fed_frames - kept), 9000)))
    probe.gap(taken_back)
    assert (probe.frames, probe.complete) == (kept, False)
    feed(probe, samples[kept:], 1)

    microvolts = np.insert(np.array(samples[: 10 * RATE_HZ]) / 32, kept, np.nan)[None]
    expected = extract(graph.extractor, microvolts, RATE_HZ).features
    assert np.array(probe.rows())[:, :-2] / 65536 == pytest.approx(expected, abs=5e-3)


def test_taking_back_only_spare_frames_keeps_a_probe_complete(tables, samples):
    probe = fed(tables, samples[:2100])
    probe.gap(100)
    assert probe.score(tables) == fed(tables, samples).score(tables)


@pytest.mark.parametrize(("gaps", "refusal"), [(1, 0), (3, POOR_SIGNAL)])
def test_a_probe_needs_half_of_its_windows(tables, samples, gaps, refusal):
    probe = Probe(tables, 10)
    for _ in range(gaps + 1):
        probe.feed(samples, 2000 // (gaps + 1))
        probe.gap()
    assert probe.refusal() == refusal


@pytest.mark.parametrize("microvolts", [0, -200_000, 1e7])
def test_a_flat_or_railed_channel_is_refused(tables, microvolts):
    assert fed(tables, interleaved(np.full((1, 2000), microvolts))).refusal() == POOR_SIGNAL


def test_tables_of_another_model_cannot_score_a_probe(tables, samples):
    other = Tables(lower_tables(graph_of("wavelet-diff+gmm", rate_hz=RATE_HZ)).data)
    with pytest.raises(TableError):
        fed(tables, samples).score(other)


def test_another_scorer_of_the_same_features_can(tables, samples):
    other = Tables(lower_tables(graph_of("wavelet-var+itr", rate_hz=RATE_HZ)).data)
    assert fed(tables, samples).score(other) == fed(other, samples).score(other)


def test_more_frames_than_the_buffer_holds_end_in_a_refusal(tables, samples):
    probe = Probe(tables, 10)
    probe.feed(samples[:100], 2000)
    assert probe.refusal() == POOR_SIGNAL


@pytest.mark.parametrize("seconds", [0, 4, 61])
def test_a_probe_lasts_5_to_60_seconds(tables, seconds):
    with pytest.raises(ValueError, match="5 to 60"):
        Probe(tables, seconds)


@pytest.mark.parametrize("seconds", [5, 10, 11, 29, 30, 31, 60, 90])
def test_thresholds_are_the_graphs(graph, tables, seconds):
    assert tables.threshold(seconds) == graph.threshold(seconds) * 65536


def test_a_workspace_is_made_once_and_handed_out_blank():
    workspace = Workspace()
    first = workspace.registers(600)
    first[599] = -7
    assert workspace.registers(600) is first
    assert not any(first)
    assert len(workspace.registers(601)) == 601

"""Tables that are read from flash a page at a time give the scores and refusals of tables in RAM."""

import random

import pytest

from mindlatch_edge.signal import Probe, TableError, Tables, paging
from mindlatch_edge.signal.probe import score_rows
from mindlatch_export.tables import lower_tables
from support.fixed_graphs import ALONE, RECIPES, SITES, graph_of, interleaved, signal_for, with_words


def paged(data, reads=None):
    def read(start, stop):
        if reads is not None:
            reads.append(stop - start)
        return data[start:stop]

    return paging.PagedTables(read, len(data))


def filled_probe(tables, graph):
    probe = Probe(tables, 5)
    probe.feed(interleaved(signal_for(graph, seconds=5)), probe.wanted_frames)
    return probe


@pytest.mark.parametrize("recipe", RECIPES)
def test_every_recipe_scores_the_same_at_any_size_of_page(recipe, monkeypatch):
    graph = graph_of(recipe)
    data = lower_tables(graph).data
    probe = filled_probe(paged(data), graph)
    for page_words in (1, 50, 768):
        monkeypatch.setattr(paging, "PAGE_WORDS", page_words)
        assert probe.score(paged(data)) == probe.score(Tables(data))


def test_a_four_channel_template_is_never_read_whole():
    graph, reads = graph_of(ALONE, SITES), []
    data = lower_tables(graph).data
    tables = paged(data, reads)
    probe = filled_probe(tables, graph)
    assert probe.score(tables) == probe.score(Tables(data))
    assert max(reads) < len(data) / 4


def outcome(make_tables, data, rows):
    try:
        return score_rows(make_tables(data), rows)
    except TableError as error:
        return str(error)


def test_altered_tables_are_refused_or_scored_just_as_in_ram(monkeypatch):
    monkeypatch.setattr(paging, "PAGE_WORDS", 64)
    graph = graph_of("psd-bands+gmm")
    data = lower_tables(graph).data
    tables, chance = Tables(data), random.Random(0)
    rows = filled_probe(tables, graph).rows()
    offsets = [
        2,
        3,
        4,
        *range(tables.words[3], tables.words[3] + 7),
        *range(tables.passes[0][0], len(data) // 2 - 2),
    ]
    altered = [data[:-2], data[:-1] + bytes([data[-1] ^ 1])]
    for offset in chance.choices(offsets, k=300):
        word = tables.words[offset]
        altered.append(
            with_words(data, {offset: chance.choice([0, 1, word - 1, word + 1, word + 40, 2 * word])})
        )
    outcomes = [outcome(Tables, each, rows) for each in altered]
    assert [outcome(paged, each, rows) for each in altered] == outcomes
    assert 50 < sum(isinstance(each, int) for each in outcomes) < 290

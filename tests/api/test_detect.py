import networkx as nx
import numpy as np
import pytest

import coterie
from coterie.analysis import drawing

CAVES = nx.ring_of_cliques(6, 5)


def test_a_matrix_serves_as_a_graph():
    found = coterie.detect(nx.to_scipy_sparse_array(CAVES), seed=0).communities()
    assert sorted(map(sorted, found)) == np.arange(30).reshape(6, 5).tolist()


def test_options_reach_the_method():
    assert coterie.detect(CAVES, resolution=0.001).community_count == 1
    # The pairs are as good as any others at this resolution, so only the warm start can choose them.
    for shift in (0, 5):
        pairs = [{(node + shift) % 30 for node in range(first, first + 10)} for first in (0, 10, 20)]
        found = coterie.detect(CAVES, "louvain", seed=0, resolution=0.2, initial=pairs).communities()
        assert sorted(found, key=min) == sorted(pairs, key=min)


def test_ignored_weights_are_pointed_out(caplog):
    coterie.detect(nx.karate_club_graph(), "lcf")
    assert "does not use the edges' weights" in caplog.text


@pytest.mark.parametrize(("most_nodes", "dots"), [(100, 30), (10, 6)])
def test_a_drawing_has_a_colour_a_community_and_discs_when_large(most_nodes, dots, monkeypatch):
    monkeypatch.setattr(drawing, "_MOST_NODES", most_nodes)
    graph = coterie.api.files.as_graph(CAVES)
    figure = drawing.draw_communities(graph, coterie.detect(graph), np.random.default_rng(0), "leiden")
    colours = figure.axes[0].collections[1].get_facecolors()
    assert len(colours) == dots
    assert len(np.unique(colours, axis=0)) == 6


@pytest.mark.parametrize("size", [0, 1])
def test_graphs_without_edges_are_drawn_and_scored(size, tmp_path):
    graph = nx.empty_graph(size)
    scores = coterie.score(graph, coterie.detect(graph, plot=tmp_path / "plot.svg"))
    assert "<svg" in (tmp_path / "plot.svg").read_text()
    assert (scores["communities"], scores["modularity"]) == (size, 0)


def test_scores_of_overlapping_and_partial_communities():
    scores = coterie.score(CAVES, [range(6), range(5, 10)], truth=[range(6), range(5, 20)])
    assert (scores["covered_nodes"], scores["overlapping_nodes"], scores["compared_nodes"]) == (10, 1, 10)
    assert scores["nmi"] is None
    assert scores["omega"] == scores["overlapping_nmi"] == 1
    with pytest.raises(coterie.CoterieError, match="no node in common"):
        coterie.score(CAVES, [range(5)], truth=[range(5, 10)])

import networkx as nx
import numpy as np
import pytest

from coterie.analysis.measures import centrality
from tests.graphs import from_networkx, public_graph

SHAPES = {
    "karate": nx.karate_club_graph(),
    "grid": nx.grid_2d_graph(9, 9),  # many equally short paths
    "pieces": nx.disjoint_union_all([nx.path_graph(40), nx.empty_graph(2), nx.complete_graph(5)]),
    "no edges": nx.empty_graph(3),
    "one node": nx.empty_graph(1),
}


def top(values):
    return set(np.argsort(-np.asarray(values))[:20].tolist())


@pytest.mark.parametrize("name", SHAPES)
def test_centralities_equal_networkx(name):
    peer = SHAPES[name]
    found = centrality.centralities(from_networkx(peer))
    ranks = nx.pagerank(peer, weight=None, tol=1e-13, max_iter=1000)
    assert found.pagerank == pytest.approx([ranks[node] for node in peer])
    assert found.betweenness == pytest.approx([*nx.betweenness_centrality(peer, normalized=False).values()])
    assert found.core.tolist() == [nx.core_number(peer)[node] for node in peer]
    assert not found.sampled


@pytest.mark.extras
@pytest.mark.parametrize("name", ["karate", "dolphins", "football", "polbooks", "email-eu-core"])
def test_centralities_equal_igraph(name):
    graph = public_graph(name)
    peer = pytest.importorskip("igraph").Graph(graph.node_count, np.column_stack(graph.edges()))
    found = centrality.centralities(graph)
    assert found.pagerank == pytest.approx(peer.pagerank())
    assert found.betweenness == pytest.approx(peer.betweenness())
    assert found.core.tolist() == peer.coreness()


def test_a_sample_is_marked_and_keeps_the_scale_and_the_leaders(monkeypatch):
    graph = from_networkx(nx.powerlaw_cluster_graph(2500, 5, 0.3, seed=1))
    exact = centrality.centralities(graph)
    monkeypatch.setattr(centrality, "MOST_WORK", 1)
    estimate = centrality.centralities(graph)
    assert (exact.sampled, estimate.sampled) == (False, True)
    assert len(top(exact.betweenness) & top(estimate.betweenness)) >= 18
    assert estimate.betweenness.sum() == pytest.approx(exact.betweenness.sum(), rel=0.02)

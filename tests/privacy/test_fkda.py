from collections import Counter

import networkx
import numpy as np
import pytest
from hypothesis import given

from coterie.privacy import plan_release
from coterie.privacy.fkda import fkda
from coterie.privacy.release import draw_release
from tests.graphs import from_networkx, public_graph
from tests.privacy.small_graphs import edge_set, small_graphs, under_true_ids

WIRINGS = ("descending", "ascending", "random")


@pytest.mark.parametrize("wiring", WIRINGS)
@given(small_graphs())
def test_every_k_gives_an_anonymous_supergraph(wiring, graph):
    for k in range(2, graph.node_count + 1):
        communities = np.arange(graph.node_count) % 3 if k % 2 else None
        result = fkda(graph, np.random.default_rng(k), k=k, wiring=wiring, communities=communities)
        assert min(Counter(result.degrees.tolist()).values()) >= k
        assert edge_set(graph) <= edge_set(result)


def test_an_anonymous_graph_is_left_alone():
    graph = from_networkx(networkx.complete_bipartite_graph(4, 7))
    assert edge_set(fkda(graph, np.random.default_rng(0), k=4)) == edge_set(graph)


@pytest.mark.parametrize(("wiring", "partner_degree"), [("descending", 2), ("ascending", 1)])
def test_the_wiring_order_picks_the_partner(wiring, partner_degree):
    parts = [networkx.star_graph(5), networkx.star_graph(4), networkx.cycle_graph(6)]
    graph = from_networkx(networkx.disjoint_union_all(parts))
    result = fkda(graph, np.random.default_rng(0), k=2, wiring=wiring)
    (partner,) = set(result.neighbours(6).tolist()) - set(graph.neighbours(6).tolist())
    assert graph.degrees[partner] == partner_degree


def test_preferring_communities_adds_edges_inside_them():
    parts = [networkx.barabasi_albert_graph(80, 3, seed=seed) for seed in range(4)]
    graph = from_networkx(networkx.disjoint_union_all(parts))

    def share_inside(prefer):
        release = draw_release(graph, plan_release("fkda", prefer_communities=prefer), 1)
        added = edge_set(under_true_ids(release)) - edge_set(graph)
        return np.mean([source // 80 == target // 80 for source, target in added])

    assert share_inside(False) < 0.4 and share_inside(True) > 0.8


@pytest.mark.parametrize(("k", "bound", "trial"), [(5, 1092, 2440), (10, 2886, 6311), (50, 22111, 47444)])
def test_edges_added_to_enron(k, bound, trial):
    graph = public_graph("email-enron")
    added = draw_release(graph, plan_release("fkda", k=k), 0).output.edge_count - graph.edge_count
    assert bound <= added <= 1.05 * trial

import networkx as nx
import numpy as np
import pytest

from coterie.analysis.detection.mixed import mcmmsbm, mmsbm
from coterie.analysis.measures.agreement import nmi
from tests.graphs import from_networkx


@pytest.mark.parametrize("method", [mmsbm, mcmmsbm])
def test_planted_communities_are_recovered(method):
    graph = from_networkx(nx.planted_partition_graph(4, 50, 0.3, 0.02, seed=1))
    assert nmi(method(graph, np.random.default_rng(0)).labels, np.arange(200) // 50) > 0.95


@pytest.mark.parametrize("method", [mmsbm, mcmmsbm])
def test_shares_follow_where_a_node_has_its_edges(method):
    network = nx.disjoint_union(nx.complete_graph(15), nx.complete_graph(15))
    network.add_edges_from(("both", friend) for friend in [*range(6), *range(15, 19)])
    partition = method(from_networkx(network), np.random.default_rng(0), communities=2)
    assert partition.shares[-1, partition.labels[[0, 15]]] == pytest.approx([0.6, 0.4], abs=0.1)
    assert partition.overlaps.tolist() == [[30, partition.labels[15]]]

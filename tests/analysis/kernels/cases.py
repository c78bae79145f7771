"""Graphs and checks that the tests of the CPU and CUDA kernels share."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np

from tests.graphs import from_networkx

ODD_GRAPHS = {
    "empty": nx.empty_graph(0),
    "one node": nx.empty_graph(1),
    "lone nodes": nx.empty_graph(5),
    "one edge": nx.path_graph(2),
    "star": nx.star_graph(30),
    "clique": nx.complete_graph(12),
    "bipartite": nx.complete_bipartite_graph(6, 6),
    "cycle": nx.cycle_graph(12),
    "pairs": nx.from_edgelist((node, node + 1) for node in range(0, 60, 2)),
    "disconnected": nx.disjoint_union_all(
        [nx.complete_graph(5), nx.empty_graph(2), nx.star_graph(4), nx.empty_graph(1)]
    ),
}


def rng(seed=0):
    return np.random.default_rng(seed)


def karate():
    return from_networkx(nx.karate_club_graph())


def with_weights(graph, weigh):
    """`weigh(low, high)` takes the two ends of every edge."""
    owners = np.repeat(np.arange(graph.node_count), graph.degrees)
    weights = weigh(np.minimum(owners, graph.indices), np.maximum(owners, graph.indices))
    return replace(graph, weights=np.asarray(weights, float))


def score(graph, partition, resolution=1):
    return nx.community.modularity(graph.to_networkx(), partition.communities(), resolution=resolution)


def assert_valid(graph, partition):
    """Every node has a label, they have no gaps, and no community spans components."""
    assert partition.labels.shape == (graph.node_count,)
    assert (partition.labels >= 0).all()
    assert set(partition.memberships()[1].tolist()) == set(range(partition.community_count))
    components = list(nx.connected_components(graph.to_networkx()))
    for community in partition.communities():
        assert any(community <= component for component in components)


def assert_connected(graph, partition):
    theirs = graph.to_networkx()
    assert all(nx.is_connected(theirs.subgraph(community)) for community in partition.communities())


def cliques(count, size):
    """A ring of cliques, and their members."""
    members = [set(range(*bounds)) for bounds in itertools.pairwise(range(0, count * size + 1, size))]
    return from_networkx(nx.ring_of_cliques(count, size)), members


def in_order(partition):
    return sorted(partition.communities(), key=min)

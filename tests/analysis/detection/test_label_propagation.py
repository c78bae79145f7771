import collections

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import normalized_mutual_info_score

from coterie.analysis.detection.label_propagation import label_propagation
from tests.analysis.kernels.cases import ODD_GRAPHS, assert_valid, rng, with_weights
from tests.graphs import from_networkx, public_graph, public_labels


def assert_settled(graph, labels):
    """The paper's stopping rule: no label weighs more around a node than its own."""
    for node, neighbours in graph.to_networkx().adjacency():
        votes = collections.Counter()
        for neighbour, edge in neighbours.items():
            votes[labels[neighbour]] += edge.get("weight", 1)
        assert votes[labels[node]] == max(votes.values(), default=0)


@pytest.mark.parametrize("name", ODD_GRAPHS)
def test_odd_graphs(name):
    graph = from_networkx(ODD_GRAPHS[name])
    for seed in range(5):
        partition = label_propagation(graph, rng(seed))
        assert_valid(graph, partition)
        assert_settled(graph, partition.labels)


@given(st.integers(0, 1000), st.booleans())
def test_ends_settled(seed, weighted):
    graph = from_networkx(nx.gnm_random_graph(80, 160, seed=seed))
    if weighted:
        graph = with_weights(graph, lambda low, high: (low + high) % 4 + 1)
    assert_settled(graph, label_propagation(graph, rng(seed)).labels)


def test_finds_the_football_conferences():
    graph, truth = public_graph("football"), public_labels("football")
    found = [label_propagation(graph, rng(seed)).labels for seed in range(10)]
    assert np.mean([normalized_mutual_info_score(truth, labels) for labels in found]) > 0.85

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coterie.errors import CoterieError
from coterie.graph import Graph
from coterie.known import KnownGraph

edge_lists = st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), max_size=60)


def simple(edges):
    graph = nx.empty_graph(12)
    graph.add_edges_from(edge for edge in edges if edge[0] != edge[1])
    return graph


@given(edge_lists)
def test_graph_and_subgraph_agree_with_networkx(edges):
    graph = Graph.from_edges([a for a, _ in edges], [b for _, b in edges], range(12))
    assert nx.utils.graphs_equal(graph.to_networkx(), simple(edges))
    assert nx.utils.graphs_equal(graph.subgraph([7, 2, 3]).to_networkx(), simple(edges).subgraph([7, 2, 3]))


def test_a_repeated_edge_keeps_its_first_value():
    graph = Graph.from_edges([2, 1, 1, 0], [2, 0, 2, 1], "abc", weights=[9, 0.5, 3, 7])
    assert list(graph.to_networkx().edges(data="weight")) == [("a", "b", 0.5), ("b", "c", 3)]


def test_an_edge_to_a_missing_node_is_refused():
    with pytest.raises(CoterieError, match="0 to 1"):
        Graph.from_edges([0], [2], "ab")


@given(st.lists(st.tuples(st.integers(0, 11), st.lists(st.integers(0, 11))), max_size=30))
def test_known_graph_holds_each_tie_once(pages):
    known = KnownGraph()
    known.add_accounts([-1] * 12)
    new = sum(len(known.add_ties(account, np.array(friends, np.int32))) for account, friends in pages)
    expected = simple((account, friend) for account, friends in pages for friend in friends)
    assert new == expected.number_of_edges()
    known.erase(3)
    expected.remove_edges_from(list(expected.edges(3)))
    assert known.tie_count == expected.number_of_edges()
    assert nx.utils.graphs_equal(known.subgraph(np.arange(12)).to_networkx(), expected)

import collections

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coterie.analysis.detection.fcd import _leaders, fcd, fcd_overlap
from coterie.analysis.kernels.resident import Cpu
from coterie.errors import CoterieError
from tests.analysis.kernels.cases import ODD_GRAPHS, assert_valid, in_order, rng
from tests.graphs import from_networkx, public_graph, public_labels


def leaders_by_the_book(graph, second_choice):
    """The thesis's first three rounds, a node at a time."""
    clustering = nx.clustering(graph)

    def followed(node):
        common = {other: len(set(graph[node]) & set(graph[other])) for other in graph[node]}
        ranked = sorted(common, key=lambda other: (-graph.degree[other], -clustering[other], other))
        greater = [other for other in ranked if graph.degree[other] > graph.degree[node]]
        if not greater:
            equals = [other for other in common if graph.degree[other] == graph.degree[node] and other < node]
            return max((other for other in equals if common[other] > graph.degree[node] / 2), default=node)
        if common[greater[0]] == max(common.values()):
            return greater[0]
        return greater[1] if second_choice and len(greater) > 1 else node

    def leader(node):
        return node if followed(node) == node else leader(followed(node))

    return list(map(leader, graph))


@given(st.integers(0, 1000), st.booleans())
def test_follows_as_the_thesis_says(seed, second_choice):
    graph = nx.relaxed_caveman_graph(6, 6, 0.15, seed=seed)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    found = _leaders(Cpu().hold(from_networkx(graph)), second_choice)
    assert found.tolist() == leaders_by_the_book(graph, second_choice)


def test_the_thesis_example():
    graph = nx.complete_graph(range(1, 6))
    graph.add_edges_from([(1, 6), (6, 7), (6, 8), (7, 8)])
    assert in_order(fcd(from_networkx(graph), rng())) == [{1, 2, 3, 4, 5}, {6, 7, 8}]


@pytest.mark.parametrize("seed", range(10))
def test_karate_splits_into_its_two_factions(seed):
    partition = fcd(public_graph("karate"), rng(seed))
    assert partition.community_count == 2
    assert len(set(zip(partition.labels, public_labels("karate"), strict=True))) == 2


@pytest.mark.parametrize("method", [fcd, fcd_overlap])
@pytest.mark.parametrize("name", ODD_GRAPHS)
def test_odd_graphs(method, name):
    graph = from_networkx(ODD_GRAPHS[name])
    partition = method(graph, rng())
    assert_valid(graph, partition)
    if name in ("star", "clique", "pairs", "disconnected"):
        assert in_order(partition) == list(nx.connected_components(ODD_GRAPHS[name]))


@given(st.integers(0, 1000), st.sampled_from([0, 1, 2, 10**30]))
def test_overlaps_are_the_communities_within_the_threshold(seed, threshold):
    graph = from_networkx(nx.planted_partition_graph(5, 10, 0.6, 0.06, seed=seed))
    partition = fcd_overlap(graph, rng(seed), threshold=threshold)
    nodes, communities = partition.memberships()
    for node in range(graph.node_count):
        links = collections.Counter(partition.labels[graph.neighbours(node)].tolist())
        expected = [label for label, count in links.items() if max(links.values()) - count <= threshold]
        assert sorted(communities[nodes == node]) == sorted(expected or [partition.labels[node]])


def test_a_negative_threshold_is_refused():
    with pytest.raises(CoterieError, match="0 or more"):
        fcd_overlap(from_networkx(nx.path_graph(3)), rng(), threshold=-1)

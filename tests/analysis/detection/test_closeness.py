import networkx as nx
import numpy as np
import pytest

from coterie.analysis.detection.closeness import closeness, harmonic_closeness, lcf, local_closeness_factors
from coterie.analysis.detection.majority import follow_majority, merge_trivial
from tests.graphs import from_networkx


def test_closeness_agrees_with_networkx_across_batches_and_components():
    network = nx.gnm_random_graph(150, 170, seed=2)
    expected = nx.harmonic_centrality(network)
    assert harmonic_closeness(from_networkx(network)) == pytest.approx([expected[node] for node in network])


def test_local_closeness_factors_follow_their_definition():
    network = nx.powerlaw_cluster_graph(40, 2, 0.4, seed=1)
    near = {node: set(nx.ego_graph(network, node, 2)) - {node} for node in network}

    def distance(node, other):
        paths = list(nx.all_shortest_paths(network, node, other))
        return len(paths[0]) - 1 - len(paths) / network.degree[node]

    density = {node: 1 / np.mean([distance(node, other) for other in near[node]]) for node in network}
    expected = [np.mean([density[other] / density[node] for other in near[node]]) for node in network]
    assert local_closeness_factors(from_networkx(network)) == pytest.approx(expected)


@pytest.mark.parametrize("method", [lcf, closeness])
def test_the_karate_club_splits_into_its_two_factions(method):
    club = nx.karate_club_graph()
    found = method(from_networkx(club), np.random.default_rng(0)).communities()
    instructors = {member for member in club if club.nodes[member]["club"] == "Mr. Hi"}
    assert len(found) == 2
    assert min(len(community ^ instructors) for community in found) <= 2


def test_a_node_torn_between_two_communities_is_in_both():
    network = nx.disjoint_union(nx.wheel_graph(9), nx.wheel_graph(9))
    network.add_edges_from([("both", 1), ("both", 2), ("both", 10), ("both", 11)])
    found = lcf(from_networkx(network), np.random.default_rng(0)).communities()
    assert {frozenset(each) for each in found} == {frozenset([*range(at, at + 9), "both"]) for at in (0, 9)}


def test_a_node_leaves_only_for_a_strict_majority():
    graph = from_networkx(nx.barbell_graph(4, 1))
    assert follow_majority(graph, np.array([1, 0, 0, 0, 1, 1, 1, 1, 1]), 5).tolist() == [0] * 4 + [1] * 5


def test_only_communities_with_more_edges_to_another_than_inside_are_merged():
    graph = from_networkx(nx.barbell_graph(5, 0))
    merged = merge_trivial(graph, np.array([3, 2, 2, 0, 0, 1, 1, 1, 1, 1]))
    assert len(set(merged[:5])) == 1
    assert merged[5:].tolist() == [1] * 5
    assert merged[0] != 1

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from coterie.analysis.measures.cohesion import wcc
from coterie.analysis.measures.quality import conductance, cut_ratio, internal_density, modularity
from coterie.api.files import as_graph
from coterie.errors import CoterieError
from tests.analysis.measures.covers import as_partition, random_sets
from tests.graphs import from_networkx

SIZE = 24


@pytest.fixture(params=range(10))
def case(request):
    network = nx.gnm_random_graph(SIZE, 70, seed=request.param)
    rng = np.random.default_rng(request.param)
    if request.param % 2:
        sets = random_sets(rng, SIZE)
    else:
        sets = [set(part.tolist()) for part in np.split(rng.permutation(SIZE), [1, 9, 20])][:-1]
    return network, sets, (from_networkx(network), as_partition(sets, SIZE))


@pytest.mark.parametrize("resolution", [0.5, 1, 3])
@pytest.mark.parametrize("network", [nx.karate_club_graph(), nx.petersen_graph()], ids=["weighted", "plain"])
def test_modularity_agrees_with_networkx(network, resolution):
    labels = np.random.default_rng(0).choice([3, 10**12, 7], len(network))
    sets = [set(np.flatnonzero(labels == label)) for label in set(labels)]
    expected = nx.community.modularity(network, sets, resolution=resolution)
    assert modularity(as_graph(network), labels, resolution=resolution) == pytest.approx(expected)


def test_overlapping_modularity_is_the_sum_of_equation_2_2(case):
    network, sets, ours = case
    counts = [sum(node in members for members in sets) for node in network]
    surplus = nx.modularity_matrix(network)
    total = sum(surplus[i, j] / (counts[i] * counts[j]) for members in sets for i in members for j in members)
    assert modularity(*ours) == pytest.approx(total / (2 * network.number_of_edges()))


def test_edge_measures_agree_with_networkx(case):
    network, sets, ours = case
    cuts = np.array([nx.cut_size(network, members) for members in sets])
    assert conductance(*ours) == pytest.approx(
        cuts / [max(nx.volume(network, members), 1) for members in sets]
    )
    assert internal_density(*ours) == pytest.approx(
        [nx.density(network.subgraph(members)) for members in sets]
    )
    assert cut_ratio(*ours) == pytest.approx(cuts / [max(len(each) * (SIZE - len(each)), 1) for each in sets])


def test_wcc_is_that_of_equation_2_6(case):
    network, sets, ours = case

    def of_member(node, members):
        triangles = [set(pair) for pair in combinations(network[node], 2) if network.has_edge(*pair)]
        if not triangles:
            return 0
        partners = set().union(*triangles)
        inside = sum(pair <= members for pair in triangles) / len(triangles)
        return inside * len(partners) / (len(members) - 1 + len(partners - members))

    assert wcc(*ours) == pytest.approx([np.mean([of_member(node, each) for node in each]) for each in sets])


def test_two_cliques_and_a_bridge():
    graph, labels = from_networkx(nx.barbell_graph(4, 0)), np.arange(8) // 4
    assert modularity(graph, labels) == pytest.approx(12 / 13 - 1 / 2)
    assert conductance(graph, labels) == pytest.approx([1 / 13] * 2)
    assert wcc(graph, labels) == pytest.approx([1, 1])


def test_labels_for_another_graph_are_refused():
    with pytest.raises(CoterieError, match="2 labels for 3 nodes"):
        modularity(from_networkx(nx.path_graph(3)), np.array([0, 1]))

import itertools

import networkx
import numpy as np
import pytest
from scipy.special import xlogy
from sklearn.metrics import normalized_mutual_info_score

import coterie
from coterie.analysis.detection import block_moves
from coterie.analysis.detection.sbm import _count, fit_blocks, sbm
from coterie.errors import CoterieError
from tests.graphs import from_networkx, public_graph


def plain_entropy(graph, labels):
    matrix, total = graph.to_scipy().toarray(), 0.0
    for first, second in itertools.combinations_with_replacement(set(labels.tolist()), 2):
        cells = matrix[np.ix_(labels == first, labels == second)]
        cells = cells[np.triu_indices(len(cells), 1)] if first == second else cells
        if cells.size:
            total -= (xlogy(cells, cells.mean()) + xlogy(1 - cells, 1 - cells.mean())).sum()
    return total


def proposals(kernel, graph, labels, *more):
    counts, _ = _count(graph, labels)
    size = graph.node_count
    candidates = np.tile(np.arange(labels.max() + 1, dtype=np.int32), (size, 1))
    results = np.empty(size, np.int32), np.empty(size)
    tolls = np.zeros(candidates.shape)
    kernel(graph.indptr, graph.indices, labels, counts, np.arange(size), candidates, tolls, *results, *more)
    return results


@pytest.mark.parametrize("density", [0.1, 0.5, 0.95])
def test_each_move_is_priced_as_a_recount_would(density):
    graph = from_networkx(networkx.gnp_random_graph(14, density, seed=1))
    labels = np.array([0] * 6 + [1] * 5 + [2, 2, 3], np.int32)
    before = plain_entropy(graph, labels)
    assert _count(graph, labels)[1] == pytest.approx(before)
    for node, (choice, change) in enumerate(zip(*proposals(block_moves.propose, graph, labels), strict=True)):
        moved = [plain_entropy(graph, np.where(np.arange(14) == node, block, labels)) for block in range(4)]
        assert [before + change, moved[choice]] == pytest.approx([min(moved)] * 2, abs=1e-5)


@pytest.mark.slow
def test_threads_propose_the_same_moves():
    graph = from_networkx(networkx.gnm_random_graph(300, 2000, seed=1))
    labels = np.arange(300, dtype=np.int32) % 7
    serial = proposals(block_moves.propose, graph, labels)
    assert np.array_equal(serial, proposals(block_moves.propose_in_parallel, graph, labels, 4))


def test_a_planted_partition_is_recovered():
    graph, truth = coterie.generate(nodes=2000, edges=19_000, communities=20, p_in=0.7, seed=1)
    found = sbm(graph, np.random.default_rng(0), communities=20)
    assert normalized_mutual_info_score(truth.labels, found.labels) >= 0.95


def test_it_finds_the_sides_of_a_bipartite_graph_which_are_not_communities():
    graph = from_networkx(networkx.bipartite.random_graph(40, 40, 0.4, seed=1))
    labels = sbm(graph, np.random.default_rng(0), communities=2).labels
    assert normalized_mutual_info_score([node < 40 for node in graph.ids], labels) == 1


@pytest.mark.parametrize("communities", [1, 3, 20, 34])
def test_it_gives_as_many_blocks_as_asked(communities):
    graph = from_networkx(networkx.karate_club_graph())
    assert sbm(graph, np.random.default_rng(0), communities=communities).community_count == communities


def test_more_blocks_than_nodes():
    with pytest.raises(CoterieError, match="number of nodes, 3"):
        sbm(from_networkx(networkx.path_graph(3)), np.random.default_rng(0), communities=4)


@pytest.mark.slow
def test_moving_a_tenth_converges_and_moving_all_does_not():
    graph = public_graph("as20000102")
    start = np.random.default_rng(0).permutation(graph.node_count) % 30
    tenth, everyone = (
        fit_blocks(graph, start, np.random.default_rng(0), share=share, sweeps=30, patience=0).entropies
        for share in (0.1, 1)
    )
    assert tenth[-1] < 0.7 * tenth[0]
    assert np.ptp(tenth[-30:]) < 0.002 * tenth[-1] < np.ptp(everyone[-10:])

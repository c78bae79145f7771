import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coterie.analysis.detection.leiden import leiden, leiden_many, louvain
from coterie.errors import CoterieError
from coterie.graph import Graph
from tests.analysis.kernels.cases import (
    ODD_GRAPHS,
    assert_connected,
    assert_valid,
    cliques,
    in_order,
    karate,
    rng,
    score,
    with_weights,
)
from tests.graphs import from_networkx, public_graph

both = pytest.mark.parametrize("method", [leiden, louvain])


@both
@pytest.mark.parametrize("name", ODD_GRAPHS)
def test_odd_graphs(method, name):
    graph = from_networkx(ODD_GRAPHS[name])
    partition = method(graph, rng())
    assert_valid(graph, partition)
    assert partition.device == "cpu"
    if name in ("star", "clique", "one edge"):
        assert partition.community_count == 1


@both
def test_the_whole_atlas(method):
    for seed, theirs in enumerate(nx.graph_atlas_g()):
        graph = from_networkx(theirs)
        partition = method(graph, rng(seed))
        assert_valid(graph, partition)
        if method is leiden:
            assert_connected(graph, partition)
        if graph.edge_count:
            assert score(graph, partition) > -1e-12


def test_finds_the_proven_optimum_of_karate():
    graph = karate()
    assert np.median([score(graph, leiden(graph, rng(seed))) for seed in range(9)]) == pytest.approx(
        0.41979, abs=1e-5
    )


@pytest.mark.parametrize(
    ("name", "igraphs"), [("football", 0.605), ("email-urv", 0.580), ("lastfm-asia", 0.817)]
)
def test_as_good_as_igraph(name, igraphs):
    graph = public_graph(name)
    assert max(score(graph, leiden(graph, rng(seed))) for seed in range(3)) > 0.995 * igraphs


def test_louvain_is_as_good_as_networkx():
    graph = from_networkx(nx.powerlaw_cluster_graph(600, 3, 0.6, seed=0))
    theirs = graph.to_networkx()
    expected = nx.community.modularity(theirs, nx.community.louvain_communities(theirs, seed=0))
    assert score(graph, louvain(graph, rng())) > expected - 0.015


@given(st.integers(0, 1000), st.floats(0.05, 5), st.integers(1, 30))
def test_a_warm_start_ends_connected_and_no_worse(seed, resolution, count):
    graph = with_weights(
        from_networkx(nx.gnm_random_graph(60, 90, seed=seed)), lambda low, high: (low * high) % 7 + 0.1
    )
    initial = rng(seed).integers(count, size=60) * 1000
    start = [set(np.flatnonzero(initial == label).tolist()) for label in set(initial)]
    partition = leiden(graph, rng(seed), resolution=resolution, initial=initial)
    assert_connected(graph, partition)
    before = nx.community.modularity(graph.to_networkx(), start, resolution=resolution)
    assert score(graph, partition, resolution) > before - 1e-9


@both
def test_a_warm_start_picks_among_equal_optima(method):
    graph = from_networkx(nx.cycle_graph(16))
    for turn in range(4):
        initial = np.roll(np.arange(16) // 4, turn)
        labels = method(graph, rng(), initial=initial).labels
        assert len(set(zip(initial, labels, strict=True))) == len(set(labels)) == 4


def test_unlabelled_nodes_of_a_warm_start_begin_alone():
    graph = karate()
    assert np.array_equal(leiden(graph, rng(), initial=np.full(34, -1)).labels, leiden(graph, rng()).labels)


@both
@pytest.mark.parametrize("unit", [1e-300, 1, 1e300])
def test_weights_decide_at_any_scale(method, unit):
    graph = with_weights(
        from_networkx(nx.complete_graph(9)),
        lambda low, high: unit * np.where(low % 3 == high % 3, 10, low % 2),
    )
    assert in_order(method(graph, rng())) == [{0, 3, 6}, {1, 4, 7}, {2, 5, 8}]


@both
def test_resolution_sets_the_scale(method):
    graph, members = cliques(40, 4)
    assert method(graph, rng(), resolution=1e-4).community_count == 1
    assert 1 < method(graph, rng()).community_count < 40  # modularity's resolution limit
    assert in_order(method(graph, rng(), resolution=5)) == members
    assert method(graph, rng(), resolution=1e30).community_count == 160


def test_many_graphs_are_each_judged_alone():
    graphs = [cliques(3, 5)[0], Graph.from_edges([], [], []), cliques(6, 4)[0]]
    assert [partition.community_count for partition in leiden_many(graphs, rng())] == [3, 0, 6]
    assert leiden_many([], rng()) == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"resolution": 0}, "resolution"),
        ({"resolution": float("nan")}, "resolution"),
        ({"initial": np.zeros(3, int)}, "each of the 34"),
        ({"initial": np.zeros(34)}, "whole-number"),
        ({"device": "tpu"}, "no device"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(CoterieError, match=words):
        leiden(karate(), rng(), **options)


@pytest.mark.parametrize("weight", [-1, 0, np.inf, np.nan])
def test_bad_weights(weight):
    with pytest.raises(CoterieError, match="leave them out"):
        leiden(with_weights(karate(), lambda low, _: np.full(len(low), weight)), rng())

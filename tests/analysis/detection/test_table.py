"""What every line of the table of detectors promises."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from coterie.analysis.detection import DETECTORS, check_detector, check_size, run_detector
from coterie.analysis.measures.agreement import nmi
from coterie.errors import CoterieError
from coterie.graph import Graph
from tests.graphs import from_networkx

METHODS = [
    pytest.param(name, marks=[pytest.mark.extras] if detector.needs else [])
    for name, detector in DETECTORS.items()
]
AWKWARD = {
    "empty": nx.empty_graph(0),
    "one node": nx.empty_graph(1),
    "lone nodes": nx.empty_graph(5),
    "one edge": nx.path_graph(2),
    "star": nx.star_graph(12),
    "triangle": nx.complete_graph(3),
    "clique": nx.complete_graph(9),
    "ring": nx.cycle_graph(8),
    "separate edges": nx.disjoint_union_all([nx.path_graph(2)] * 4),
    "disconnected": nx.disjoint_union_all(
        [nx.empty_graph(1), nx.complete_graph(5), nx.star_graph(4), nx.path_graph(2), nx.empty_graph(2)]
    ),
}


def run(graph, method, seed=0, **options):
    return run_detector(graph, method, np.random.default_rng(seed), device="cpu", **options)


def takers(option):
    return [method for method in METHODS if option in DETECTORS[method.values[0]].options]


def check_valid(partition, graph):
    assert list(partition.ids) == list(graph.ids)
    assert partition.labels.shape == (graph.node_count,)
    assert (partition.labels >= 0).all()
    nodes, communities = partition.memberships()
    assert len(set(zip(nodes, communities, strict=True))) == len(nodes)
    sizes = np.bincount(communities)
    assert (sizes > 0).all()
    assert (np.diff(sizes) <= 0).all()
    if partition.shares is not None:
        assert (partition.shares >= 0).all()
        assert partition.shares.sum(axis=1) == pytest.approx(1)
        assert (
            partition.shares[np.arange(graph.node_count), partition.labels] == partition.shares.max(1)
        ).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("shape", AWKWARD)
@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_a_valid_result_on_awkward_graphs(method, shape):
    graph = from_networkx(AWKWARD[shape])
    check_valid(run(graph, method), graph)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["leiden", "louvain"])
def test_the_whole_atlas(method):
    for network in nx.graph_atlas_g():
        graph = from_networkx(network)
        partition = run(graph, method)
        check_valid(partition, graph)
        if network.number_of_edges():
            assert nx.community.modularity(network, partition.communities()) >= -1e-12


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_plain_communities(method):
    graph = from_networkx(nx.ring_of_cliques(4, 8))
    # Closeness is highest at the ends of the bridges, which may then share a core.
    assert nmi(run(graph, method).labels, np.arange(32) // 8) > (0.85 if method == "closeness" else 0.999)


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_repeats_the_result(method):
    graph = from_networkx(nx.gnm_random_graph(40, 90, seed=1))
    assert run(graph, method, seed=5).communities() == run(graph, method, seed=5).communities()


@pytest.mark.parametrize("method", METHODS)
def test_weights_count_exactly_where_the_table_says(method):
    sources, targets = np.triu_indices(10, 1)
    plain = Graph.from_edges(sources, targets, range(10))
    heavy = Graph.from_edges(sources, targets, range(10), weights=np.where((targets - sources) % 2, 0.1, 9))
    expected = np.arange(10) % 2 if DETECTORS[method].weighted else run(plain, method).labels
    assert nmi(run(heavy, method).labels, expected) == pytest.approx(1)


@pytest.mark.parametrize("method", takers("communities"))
def test_the_number_of_communities_can_be_chosen(method):
    assert run(from_networkx(nx.ring_of_cliques(4, 8)), method, communities=2).community_count == 2


@pytest.mark.parametrize("communities", [1, 2, 40, 10**6])
@pytest.mark.parametrize("method", takers("communities"))
def test_an_impossible_number_of_communities_is_met_halfway_or_refused(method, communities):
    graph = from_networkx(AWKWARD["disconnected"])
    try:
        check_valid(run(graph, method, communities=communities), graph)
    except CoterieError as error:
        assert "communities" in str(error)


@pytest.mark.parametrize("method", [name for name, entry in DETECTORS.items() if entry.max_nodes < np.inf])
def test_too_many_nodes_are_refused_with_a_method_that_fits(method):
    graph = Graph.from_edges([0], [1], range(DETECTORS[method].max_nodes + 1))
    with pytest.raises(CoterieError, match=f"too large for {method}: it has .* nodes") as refusal:
        check_size(graph, method)
    check_size(graph, str(refusal.value).split()[-2])


def test_a_hub_makes_a_graph_too_large_for_lcf():
    leaves = np.arange(1, 200_000)
    with pytest.raises(CoterieError, match=r"paths of two steps.*Use fcd-overlap"):
        run(Graph.from_edges(leaves * 0, leaves, range(200_000)), "lcf")


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("Lieden", {}, "Did you mean leiden"),
        ("leiden", {"communities": 3}, "--communities does not apply to leiden.*fr-kmeans"),
        ("leiden", {"colour": 3}, "--colour does not apply"),
        ("leiden", {"resolution": float("nan")}, "--resolution must be a number"),
        ("leiden", {"device": "gpu"}, "no device 'gpu'"),
        ("lcf", {"device": "cuda"}, "only on the CPU"),
        ("mmsbm", {"communities": 2.5}, "--communities must be a whole number"),
        ("mmsbm", {"min_share": 0}, "--min-share must be"),
    ],
)
def test_a_bad_request_is_refused_without_a_graph(method, options, message):
    with pytest.raises(CoterieError, match=message):
        check_detector(method, **options)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "igraph", None)
    with pytest.raises(CoterieError, match="'classic' extra"):
        check_detector("walktrap")


def test_the_commands_and_their_tables_import_without_numpy():
    code = "import sys, coterie.cli.detect, coterie.cli.score, coterie.cli.recommend; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"

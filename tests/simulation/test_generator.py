import csv
import itertools
import json

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

from coterie import CoterieError, generate
from coterie.cli import main
from coterie.simulation.generator import most_inside_edges


def inside_shares(graph, truth):
    """The share of edges inside communities: overall, and for each node."""
    sources, targets = graph.edges()
    inside = truth.labels[sources] == truth.labels[targets]
    counts = sum(np.bincount(ends, inside, graph.node_count) for ends in (sources, targets))
    return inside.mean(), counts / graph.degrees


@pytest.mark.parametrize(("p_in", "local_deviation"), [(0.1, 0.067), (0.4, 0.109), (0.9, 0.067)])
def test_equal_slots_match_table_b3(p_in, local_deviation):
    graph, truth = generate(nodes=10_000, edges=100_000, communities=100, p_in=p_in, seed=0)
    overall, local = inside_shares(graph, truth)
    assert graph.degrees.max() == 22
    assert graph.degrees.std() == pytest.approx(1.35, abs=0.04)
    assert overall == p_in
    assert (local.mean(), local.std()) == pytest.approx((p_in, local_deviation), abs=0.004)


@pytest.mark.parametrize(
    ("p_in", "degree_deviation", "local_mean"), [(0.1, 85.6, 0.502), (0.5, 61.8, 0.852), (0.9, 28.9, 0.980)]
)
def test_power_law_slots_are_near_table_b4(p_in, degree_deviation, local_mean):
    graph, truth = generate(nodes=10_000, edges=100_000, communities=100, p_in=p_in, degrees="power", seed=0)
    overall, local = inside_shares(graph, truth)
    assert overall == p_in
    assert graph.degrees.std() == pytest.approx(degree_deviation, rel=0.1)
    assert local.mean() == pytest.approx(local_mean, abs=0.08)


def test_uniform_slots_spread_the_degrees():
    graph, _ = generate(nodes=3000, edges=30_000, degrees="uniform", min_slots=4, max_slots=40, seed=0)
    assert graph.degrees.max() == 40
    assert np.quantile(graph.degrees, [0.25, 0.5, 0.75]) == pytest.approx([12, 20, 28], abs=1.5)


@pytest.mark.parametrize("degrees", ["equal", "uniform", "power"])
@pytest.mark.parametrize(("edges", "p_in"), [(202, 0.5), (230, 0.95), (300, 0), (300, 1), (2000, 0.6)])
def test_counts_are_exact_and_the_network_is_connected(degrees, edges, p_in):
    for seed in range(5):
        graph, truth = generate(nodes=203, edges=edges, communities=5, p_in=p_in, degrees=degrees, seed=seed)
        assert (graph.node_count, graph.edge_count) == (203, edges)
        assert sorted(np.bincount(truth.labels)) == [40, 40, 41, 41, 41]
        assert nx.is_connected(graph.to_networkx())
        assert inside_shares(graph, truth)[0] == pytest.approx(p_in, abs=0.1 if edges < 2000 else 0)


def test_communities_can_be_filled_completely():
    graph, truth = generate(nodes=100, edges=1000, communities=20, p_in=0.2, seed=0)
    assert inside_shares(graph, truth)[0] == 0.2


def test_a_seed_repeats_and_ids_do_not_tell_the_community():
    (first, truth), (again, _), (other, _) = (generate(seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.indices, again.indices)
    assert not np.array_equal(first.indices, other.indices)
    assert first.ids[:2] == ["0", "1"]
    assert (truth.labels[1:] == truth.labels[:-1]).mean() < 0.15


def test_the_bound_on_inside_edges_is_never_below_brute_force():
    pairs = np.array(list(itertools.combinations(range(5), 2)))
    incidence = np.eye(5, dtype=int)[pairs].sum(axis=1)
    degrees = np.array(list(itertools.product((0, 1), repeat=10))) @ incidence
    for slots in map(np.array, itertools.combinations_with_replacement(range(1, 6), 5)):
        best = degrees[(degrees <= slots).all(axis=1)].sum(axis=1).max() // 2
        assert best <= most_inside_edges(slots, np.array([0, 5])) <= best + 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nodes": 100, "edges": 1000, "communities": 20, "p_in": 0.7}, "only 200 pairs"),
        ({"nodes": 200, "edges": 2000, "communities": 20, "p_in": 0.5}, "only 900 pairs"),
        ({"slots": 19}, "need 20,000 slots"),
        ({"degrees": "power", "min_slots": 1, "p_in": 0.9, "edges": 9000}, "slots allow at most"),
        ({"communities": 1}, "between communities"),
        ({"edges": 998}, "from 999"),
        ({"p_in": float("nan")}, "from 0 to 1"),
        ({"nodes": 0}, "--nodes must be a whole number from 2"),
        ({"communities": 0}, "--communities"),
        ({"exponent": 2}, "does not apply"),
        ({"degrees": "uniform", "min_slots": 9, "max_slots": 3}, "above --max-slots"),
    ],
)
def test_impossible_networks_are_refused(options, message):
    with pytest.raises(CoterieError, match=message):
        generate(seed=0, **options)


def test_the_command_writes_the_network_and_its_truth(tmp_path):
    edges, truth = tmp_path / "net.csv", tmp_path / "truth.csv"
    result = CliRunner().invoke(main, ["generate", "-o", edges, "--truth", truth, "--nodes", "200", "--json"])
    assert json.loads(result.stdout)["p_in"] == 0.7
    community = {row["node"]: row["community"] for row in csv.DictReader(truth.read_text().splitlines())}
    rows = list(csv.DictReader(edges.read_text().splitlines()))
    assert (len(community), len(rows)) == (200, 2000)
    assert sum(community[row["source"]] == community[row["target"]] for row in rows) == 1400

import itertools
import json
import math

import networkx as nx
import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from coterie import CoterieError, generate
from coterie.graph import Graph
from coterie.privacy import plan_release
from coterie.privacy.certificate import describe
from coterie.privacy.differential import PRIVATE_DETECTORS, PRIVATE_GRAPHS
from coterie.privacy.differential.best_cut import best_cut
from coterie.privacy.differential.budget import Budget
from coterie.privacy.differential.noise import Noise
from coterie.privacy.differential.propagation import merge
from coterie.privacy.method import resolve
from coterie.privacy.release import draw_release
from tests.graphs import from_networkx, public_graph

METHODS = PRIVATE_DETECTORS | PRIVATE_GRAPHS
CHAINS = ("mod-divisive", "hrg-fixed")


@pytest.fixture(scope="module")
def planted():
    return generate(nodes=200, edges=2000, communities=4, p_in=0.9, seed=0)


def release(graph, method, epsilon, seed=0, **options):
    return draw_release(graph, plan_release(method, epsilon=epsilon, **options), seed)


def modularity(graph, result):
    labels = result.output.labels[result.positions]
    groups = [[graph.ids[node] for node in np.flatnonzero(labels == label)] for label in np.unique(labels)]
    return nx.community.modularity(graph.to_networkx(), groups)


@pytest.mark.parametrize("method", METHODS)
def test_the_certificate_accounts_for_all_of_epsilon(method, planted):
    certificate = json.loads(json.dumps(describe(release(planted[0], method, 1.5, seed=None))))
    assert sum(certificate["facts"]["epsilon_spent_on"].values()) == pytest.approx(1.5)
    assert "1.5 epsilon per tie, given the member list" in certificate["guarantee"]
    assert ("only at equilibrium" in certificate["guarantee"]) == (method in CHAINS)


@pytest.mark.parametrize("method", METHODS)
def test_unseeded_noise_does_not_come_from_the_numpy_generator(method, planted):
    def twice(seeded):
        draw = resolve(METHODS[method].draw)
        outputs = (draw(planted[0], np.random.default_rng(0), epsilon=2, seeded=seeded).output for _ in "ab")
        return [output.indices if isinstance(output, Graph) else output.labels for output in outputs]

    assert np.array_equal(*twice(seeded=True))
    # Two poor trees can both be cut at the root.
    assert any(not np.array_equal(*twice(seeded=False)) for _ in range(30))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("epsilon", [1e-4, 1.0, 1e300])
def test_degenerate_graphs_and_extreme_epsilons(method, epsilon):
    options = {"sweeps": 3} if method in CHAINS else {}
    for shape in (nx.empty_graph(1), nx.empty_graph(7), nx.path_graph(2), nx.complete_graph(9)):
        result = release(from_networkx(shape), method, epsilon, **options)
        assert len(result.output.ids) == len(shape)
        json.dumps(result.claim.facts, allow_nan=False)


@pytest.mark.parametrize("epsilon", [0, -1, math.nan, math.inf, 1e-9])
def test_a_senseless_epsilon_is_refused(epsilon, planted):
    with pytest.raises(CoterieError, match=r"--epsilon .*(above 0|at least 0\.0001)"):
        release(planted[0], "private-propagation", epsilon)


def test_a_budget_cannot_be_overspent():
    budget = Budget(1.0)
    budget.spend("first", 0.75)
    with pytest.raises(ValueError, match="cannot spend"):
        budget.spend("second", 0.3)
    assert budget.spend("second") == 0.25


@pytest.mark.parametrize(
    ("method", "epsilon", "least"),
    [
        ("private-propagation", 5, 0.7),
        ("louvain-dp", 8, 0.9),
        ("mod-divisive", 4, 0.7),
        ("hrg-fixed", 30, 0.3),
    ],
)
def test_planted_communities_are_found(method, epsilon, least, planted):
    graph, truth = planted
    results = [release(graph, method, epsilon, seed) for seed in range(3)]
    scores = [adjusted_rand_score(truth.labels, each.output.labels[each.positions]) for each in results]
    assert np.mean(scores) > least


def test_private_blocks_keeps_communities_and_degrees(planted):
    graph, truth = planted
    result = release(graph, "private-blocks", 8)
    shown = result.output.subgraph(result.positions).to_networkx()
    true = nx.relabel_nodes(graph.to_networkx(), result.mapping)
    groups = [{result.mapping[id_] for id_ in group} for group in truth.communities()]
    assert nx.community.modularity(shown, groups) > 0.8 * nx.community.modularity(true, groups)
    assert adjusted_rand_score(truth.labels, result.partition.labels[result.positions]) > 0.7

    uneven = from_networkx(nx.barabasi_albert_graph(1000, 8, seed=1))
    result = release(uneven, "private-blocks", 2)
    assert np.corrcoef(uneven.degrees, result.output.degrees[result.positions])[0, 1] > 0.85
    assert result.output.edge_count == pytest.approx(uneven.edge_count, rel=0.1)


def test_propagation_beats_the_papers_detectors_at_a_small_epsilon():
    graph = public_graph("email-urv")
    ours, *theirs = (
        np.mean([modularity(graph, release(graph, method, 0.7, seed)) for seed in range(3)])
        for method in ("private-propagation", "mod-divisive", "louvain-dp")
    )
    assert ours > max(0.15, 1.5 * max(theirs))


def test_merging_reunites_split_communities(planted):
    graph, truth = planted
    halves = 2 * truth.labels + np.arange(graph.node_count) % 2
    merged = merge(graph, halves, 8, 1.0, Noise(np.random.default_rng(0)))
    assert adjusted_rand_score(truth.labels, merged) == 1


@pytest.mark.parametrize("seed", range(6))
def test_without_noise_best_cut_is_the_best_of_all_cuts(seed):
    shape, rng = nx.ring_of_cliques(4, 6), np.random.default_rng(seed)
    leaves = np.where(rng.random(24) < 0.15, rng.integers(8, size=24), np.arange(24) // 3)

    def cuts(first, width):
        yield [np.flatnonzero((first <= leaves) & (leaves < first + width))]
        if width > 1:
            halves = cuts(first, width // 2), cuts(first + width // 2, width // 2)
            yield from (left + right for left, right in itertools.product(*halves))

    labels = best_cut(Graph.from_edges(*np.transpose(shape.edges), range(24)), leaves, 2, 3, 200, Noise(rng))
    found = nx.community.modularity(shape, [np.flatnonzero(labels == label) for label in np.unique(labels)])
    assert found == pytest.approx(max(nx.community.modularity(shape, cut) for cut in cuts(0, 8)))


def kept_and_added(graph, result):
    released = result.output.to_scipy()[result.positions][:, result.positions]
    kept = released.multiply(graph.to_scipy()).sum() / 2
    return kept, result.output.edge_count - kept


def test_plain_flipping_flips_at_the_papers_rate(planted):
    kept, added = kept_and_added(planted[0], release(planted[0], "edge-flip", 1.0, flipping="plain"))
    assert (1 - kept / 2000, added / (math.comb(200, 2) - 2000)) == pytest.approx(
        [1 / (1 + math.e)] * 2, abs=0.025
    )


@pytest.mark.parametrize("method", ["edge-flip", "top-m"])
@pytest.mark.parametrize("epsilon", [1.0, 3.0, 8.0])
def test_shrunken_graphs_keep_the_size_and_the_stated_chances(method, epsilon, planted):
    result = release(planted[0], method, epsilon)
    facts = result.claim.facts
    keep, add = facts["chance_that_a_tie_is_kept"], facts["chance_that_a_gap_becomes_a_tie"]
    assert max(keep / add, (1 - add) / (1 - keep)) <= math.exp(facts["epsilon_spent_on"]["pairs"]) * (
        1 + 1e-9
    )
    kept, added = kept_and_added(planted[0], result)
    assert (kept, kept + added) == pytest.approx((2000 * keep, 2000), abs=130)


def test_degree_series_keeps_the_degree_distribution():
    graph = from_networkx(nx.barabasi_albert_graph(3000, 4, seed=0))
    output = release(graph, "degree-series", 1.0).output
    assert np.abs(np.sort(output.degrees) - np.sort(graph.degrees)).mean() < 0.2


@pytest.mark.parametrize("method", [*PRIVATE_GRAPHS, "louvain-dp", "private-propagation"])
def test_twenty_billion_pairs_are_never_listed(method):
    size = 200_000
    graph = Graph.from_edges(np.arange(0, 20_000, 2), np.arange(1, 20_000, 2), range(size))
    output = resolve(METHODS[method].draw)(graph, np.random.default_rng(0), epsilon=2.0, seeded=True).output
    if isinstance(output, Graph):
        # private-blocks sums 200,000 noisy degrees, which gives a standard deviation of about 1,000.
        assert output.edge_count == pytest.approx(10_000, rel=0.3 if method == "private-blocks" else 0.1)
    else:
        assert len(output.labels) == size


def test_sizes_that_would_fill_memory_are_refused():
    graph = Graph.from_edges([0], [1], range(20_000))
    with pytest.raises(CoterieError, match="--flipping shrinking"):
        release(graph, "edge-flip", 1.0, flipping="plain")
    with pytest.raises(CoterieError, match="Lower --fan-out"):
        release(graph, "mod-divisive", 1.0, fan_out=100, levels=4)

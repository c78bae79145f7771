"""Run each method many times on two graphs that differ in one edge, and compare the outputs' frequencies."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from coterie.graph import Graph
from coterie.privacy import ANONYMIZERS
from coterie.privacy.differential import hrg_fixed, louvain_dp, mod_divisive, private_blocks, propagation
from coterie.privacy.differential.budget import Budget
from coterie.privacy.differential.noise import Noise
from coterie.privacy.method import resolve

EPSILON = 1.0
CONFIDENCE = 0.999


def graph_of(size, edges):
    return Graph.from_edges([edge[0] for edge in edges], [edge[1] for edge in edges], range(size))


def outcome(output):
    if isinstance(output, Graph):
        return output.indptr.tobytes(), output.indices.tobytes()
    labels = output.labels.tolist()
    return tuple(labels.index(label) for label in labels)


def proven_loss(sample, size, edges, runs):
    """A lower confidence bound on the largest log ratio of an outcome's chances, with the last edge and without."""
    rng = np.random.default_rng(0)
    graphs = graph_of(size, edges), graph_of(size, edges[:-1])
    tallies = [Counter(sample(graph, rng) for _ in range(runs)) for graph in graphs]
    counts = np.array([[tally[seen] for seen in tallies[0] | tallies[1]] for tally in tallies])
    # Clopper-Pearson intervals that hold all at once.
    risk = (1 - CONFIDENCE) / (2 * counts.size)
    lower = np.nan_to_num(stats.beta.ppf(risk, counts, runs - counts + 1))
    upper = np.nan_to_num(stats.beta.isf(risk, counts + 1, runs - counts), nan=1)
    return math.log((lower / upper[::-1]).max())


def whole_method(name, **options):
    draw = resolve(ANONYMIZERS[name].draw)

    def sample(graph, rng):
        drawn = draw(graph, rng, epsilon=EPSILON, seeded=True, **options)
        return outcome(drawn.output), None if drawn.blocks is None else drawn.blocks.tobytes()

    return sample


EXACT = [
    pytest.param("private-blocks", {}, id="private-blocks"),
    pytest.param("private-propagation", {}, id="private-propagation"),
    pytest.param("louvain-dp", {"group_size": 1}, id="louvain-dp"),
    pytest.param("edge-flip", {"flipping": "plain"}, id="edge-flip-plain"),
    pytest.param("edge-flip", {}, id="edge-flip-shrinking"),
    pytest.param("top-m", {}, id="top-m"),
    pytest.param("degree-series", {}, id="degree-series"),
]


def quick_loss(name, options):
    # With a single pair, top-m keeps the one pair that it expects, whatever the graph.
    return proven_loss(whole_method(name, **options), 3 if name == "top-m" else 2, [(0, 1)], 500)


@pytest.mark.parametrize(("name", "options"), EXACT)
def test_one_edge_changes_no_chance_by_more_than_epsilon(name, options):
    assert quick_loss(name, options) <= EPSILON


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options"), EXACT)
@pytest.mark.parametrize(("size", "edges"), [(3, [(0, 1), (1, 2)]), (4, [(0, 1), (2, 3), (1, 2)])])
def test_the_same_holds_among_other_edges(name, options, size, edges):
    assert proven_loss(whole_method(name, **options), size, edges, 2500) <= EPSILON


@pytest.mark.parametrize(("name", "options"), EXACT)
def test_the_same_test_catches_an_under_noised_variant(name, options, monkeypatch):
    spend = Budget.spend
    monkeypatch.setattr(Budget, "spend", lambda *arguments: 6 * spend(*arguments))
    assert quick_loss(name, options) > EPSILON


@pytest.mark.parametrize(("core_size", "passes"), [(0, 1), (1, 2), (2, 2), (2, 3)])
def test_an_edges_votes_add_up_to_epsilon(core_size, passes, monkeypatch):
    """The premise of the proof, which a test of frequencies could only bound loosely."""
    choose, weights = propagation._choose, []

    def counting(indptr, indices, turns, degrees, penalties, weight, scores, labels, volumes):
        for turn, node in enumerate(turns):
            weights.append(weight * (labels[1 - node] >= 0))
            row = slice(turn, turn + 1)
            choose(indptr, indices, turns[row], degrees, penalties, weight, scores[row], labels, volumes)

    monkeypatch.setattr(propagation, "_choose", counting)
    propagation.propagate(graph_of(2, [(0, 1)]), np.arange(2), np.ones(2), core_size, 3, passes, 0.7, Noise())
    assert sum(weights) == pytest.approx(0.7)


def test_private_blocks_spends_its_rest_once_on_any_edge(monkeypatch):
    """Given the communities, sum what one more edge changes in each noisy count, at that count's price."""
    labels, asked = np.array([0, 0, 0, 1, 1, 2]), []
    edges = [(0, 1), (1, 3), (3, 4), (4, 5)]

    def fixed(graph, budget, epsilon, noise, label_growth):
        budget.spend("communities", epsilon)
        return labels, {}

    def counts(noise, values, epsilon, sensitivity=1):
        asked.append(values * epsilon / sensitivity)
        return values

    def priced(edges):
        private_blocks.draw(graph_of(6, edges), np.random.default_rng(0), epsilon=EPSILON, seeded=True)
        return np.concatenate([asked.pop() for _ in range(len(asked))])

    monkeypatch.setattr(propagation, "find_communities", fixed)
    monkeypatch.setattr(Noise, "counts", counts)
    for edge in set(itertools.combinations(range(6), 2)) - set(edges):
        loss = np.abs(priced([*edges, edge]) - priced(edges)).sum()
        assert loss == pytest.approx((1 - private_blocks.COMMUNITY_SHARE) * EPSILON)


def test_one_vote_uses_up_its_epsilon_and_no_more():
    """Many disjoint pairs in one graph are as many trials of the draw."""
    size, labels = 200_000, 4
    graph = Graph.from_edges(np.arange(0, size, 2), np.arange(1, size, 2), range(size))
    noise = Noise(np.random.default_rng(0))
    chosen = propagation.propagate(graph, np.arange(size), np.ones(size), 0, labels, 1, EPSILON, noise)
    agreeing = (chosen[::2] == chosen[1::2]).mean()
    # The chance that the vote's label beats three others, by integrating over its exponential noise.
    exact = stats.expon.expect(lambda value: stats.expon.cdf(value + EPSILON) ** (labels - 1))
    assert agreeing == pytest.approx(exact, abs=0.005)
    assert 0.8 < max(math.log(exact * labels), -math.log((1 - exact) / (1 - 1 / labels))) <= EPSILON


def test_the_filter_treats_empty_and_occupied_cells_as_one_noisy_count():
    """Each weight that comes out is as likely as under geometric noise on every cell."""
    size, noise = 400, Noise(np.random.default_rng(0))
    cells = math.comb(size, 2)
    for count, graph in enumerate(
        [graph_of(size, []), graph_of(size, np.transpose(np.triu_indices(size, 1)))]
    ):
        coarse = louvain_dp.noisy_supergraph(graph, np.arange(size), size, cells // 10, EPSILON, noise)
        weights = coarse.per_edge(coarse.weights).astype(int)
        assert weights.min() == 2
        expected = cells * stats.dlaplace(EPSILON).pmf(np.arange(2, 6) - count)
        assert (abs(np.bincount(weights)[2:6] - expected) < 4 * np.sqrt(expected)).all()


def scaled_modularity(graph, labels):
    groups = [{node for node, label in enumerate(labels) if label == group} for group in set(labels)]
    return graph.edge_count and graph.edge_count * nx.community.modularity(graph.to_networkx(), groups)


def assert_follows(samples, scores, sharpness):
    weights = np.exp(sharpness * np.array(list(scores.values())))
    expected, tally = len(samples) * weights / weights.sum(), Counter(samples)
    observed = np.array([tally[state] for state in scores])
    assert stats.chisquare(observed, expected).pvalue > 1e-3
    # The sample is large enough to tell half the epsilon apart.
    assert stats.chisquare(observed, len(samples) * weights**0.5 / (weights**0.5).sum()).pvalue < 1e-6


@pytest.mark.parametrize(("fan_out", "parents"), [(2, [0, 0, 0, 0]), (3, [0, 0, 1, 1])])
def test_the_mod_divisive_chain_matches_the_exponential_mechanism(fan_out, parents):
    graph, noise = graph_of(4, [(0, 1), (1, 2), (0, 2), (2, 3)]), Noise(np.random.default_rng(0))
    states = itertools.product(*(range(parent * fan_out, (parent + 1) * fan_out) for parent in parents))
    scores = {state: scaled_modularity(graph, state) for state in states}
    samples = [
        tuple(mod_divisive.split(graph, np.array(parents), fan_out, 8.0, 50, noise)) for _ in range(6000)
    ]
    assert_follows(samples, scores, 8.0 / (2 * 3))


def test_one_edge_moves_scaled_modularity_by_less_than_the_sensitivity():
    rng, pairs = np.random.default_rng(0), list(itertools.combinations(range(6), 2))
    for _ in range(300):
        edges, labels = (
            rng.permutation(pairs)[: rng.integers(1, 16)],
            rng.integers(rng.integers(1, 4), size=6),
        )
        scores = [scaled_modularity(graph_of(6, chosen), labels) for chosen in (edges, edges[:-1])]
        assert abs(scores[0] - scores[1]) < mod_divisive.SENSITIVITY


def test_the_hrg_chain_matches_the_exponential_mechanism():
    edges, noise = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4)], Noise(np.random.default_rng(0))

    def log_likelihood(seats):
        paths, forks = [f"{seat:b}" for seat in seats], {}
        for pair in itertools.combinations(range(5), 2):
            shared = itertools.takewhile(lambda bits: bits[0] == bits[1], zip(*(paths[end] for end in pair)))  # noqa: B905
            forks.setdefault(tuple(shared), []).append(pair in edges)
        return -sum(len(ties) * stats.entropy([sum(ties), len(ties) - sum(ties)]) for ties in forks.values())

    scores = {seats: log_likelihood(seats) for seats in itertools.permutations([8, 9, 11, 12, 14])}
    graph = graph_of(5, edges)
    samples = [tuple(hrg_fixed.seat(graph, 4.0, 30, noise)) for _ in range(4000)]
    assert_follows(samples, scores, 4.0 / (4 * math.log(5)))

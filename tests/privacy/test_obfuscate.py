import itertools
import math
import re

import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from scipy.integrate import quad
from scipy.stats import entropy, norm

from coterie.errors import CoterieError
from coterie.graph import Graph
from coterie.privacy import plan_release
from coterie.privacy.certificate import describe
from coterie.privacy.checks import CheckFailed, ReleaseFiles
from coterie.privacy.checks.obfuscation import check
from coterie.privacy.obfuscate import anonymity
from coterie.privacy.obfuscate.noise import representative
from coterie.privacy.obfuscate.relevance import Relevance
from coterie.privacy.obfuscate.uniqueness import bhattacharyya, uniqueness
from coterie.privacy.release import draw_release
from coterie.privacy.worlds import Overlay, chances
from tests.graphs import from_networkx, public_graph
from tests.privacy.small_graphs import small_graphs, under_true_ids

ATTACKERS = ("expected-degree", "distribution")
EXAMPLE = Graph.from_edges([0, 0, 0, 1, 1], [1, 2, 3, 2, 3], "abcd", probabilities=[0.7, 0.9, 0.8, 0.8, 0.1])
KNOWN = anonymity.degree_distributions(EXAMPLE)
CLUB = from_networkx(networkx.karate_club_graph())


def connected_pairs(size, edges):
    world = networkx.empty_graph(size)
    world.add_edges_from(edges)
    return sum(math.comb(len(part), 2) for part in networkx.connected_components(world))


def every_world(graph):
    edges, probabilities = list(zip(*graph.edges(), strict=True)), chances(graph)
    for present in itertools.product([False, True], repeat=len(edges)):
        yield (
            set(itertools.compress(edges, present)),
            np.where(present, probabilities, 1 - probabilities).prod(),
        )


def plain_crowds(original, released, attacker):
    def table(graph):
        rows = np.zeros((graph.node_count, graph.node_count))
        for node, edges in graph.to_networkx().adjacency():
            row = np.ones(1)
            for edge in edges.values():
                row = np.convolve(row, [1 - edge.get("probability", 1), edge.get("probability", 1)])
            rows[graph.ids.index(node), : len(row)] = row
        return rows

    known, seen = table(original), table(released)
    if attacker == "distribution":
        weights = known @ seen.T
    else:
        weights = seen.T[np.ceil(known @ np.arange(len(known)) - 1e-9).astype(int)]
    return np.array([math.exp(entropy(row)) if row.any() else 0 for row in weights])


def test_the_degree_table_and_entropies_of_the_thesis():
    table = [
        [0.006, 0.092, 0.398, 0.504],
        [0.054, 0.348, 0.542, 0.056],
        [0.02, 0.26, 0.72, 0],
        [0.18, 0.74, 0.08, 0],
    ]
    assert KNOWN.toarray() == pytest.approx(np.array(table))
    bits = anonymity.degree_entropies(KNOWN)[0] / math.log(2)
    assert bits == pytest.approx([1.248, 1.688, 1.742, 0.469], abs=0.001)


def test_the_example_is_3_obfuscated_with_tolerance_a_quarter():
    assert (anonymity.crowds(KNOWN, KNOWN, "expected-degree") >= 3).tolist() == [False, True, True, True]
    level = {"k": 3, "attacker": "expected-degree"}
    assert check(ReleaseFiles({"parameters": {**level, "tolerance": 0.25}}, EXAMPLE), EXAMPLE)
    with pytest.raises(CheckFailed, match="1 of 4 nodes"):
        check(ReleaseFiles({"parameters": {**level, "tolerance": 0.24}}, EXAMPLE), EXAMPLE)


def test_tables_5_2_and_5_3():
    matches = [
        [0.42092, 0.27628, 0.3106, 0.101],
        [0.27628, 0.42092, 0.4818, 0.3106],
        [0.3106, 0.4818, 0.5864, 0.2536],
        [0.101, 0.3106, 0.2536, 0.5864],
    ]
    beliefs = [
        [0.37962, 0.18548, 0.19027, 0.08069],
        [0.24917, 0.28257, 0.29515, 0.24816],
        [0.28012, 0.32344, 0.35922, 0.20262],
        [0.09109, 0.20851, 0.15535, 0.46852],
    ]
    assert anonymity.match_chances(KNOWN, KNOWN) == pytest.approx(np.array(matches))
    assert anonymity.crowds(KNOWN, KNOWN, "distribution") == pytest.approx(np.exp(entropy(beliefs)), abs=1e-3)


def test_the_reliability_of_the_example():
    rng = np.random.default_rng(0)
    estimates = Overlay(EXAMPLE, EXAMPLE).reliabilities(np.array([0]), np.array([1]), 1500, rng)
    assert estimates.ravel() == pytest.approx([0.92272] * 2, abs=0.025)


def test_relevance_is_the_expected_gain_in_connected_pairs():
    relevance = Relevance(EXAMPLE, 2000, np.random.default_rng(0))
    edges = [*zip(*EXAMPLE.edges(), strict=True), (2, 3)]
    exact = [
        sum(
            chance * (connected_pairs(4, world | {edge}) - connected_pairs(4, world - {edge}))
            for world, chance in every_world(EXAMPLE)
        )
        for edge in edges
    ]
    found = [*relevance.of_edges, *relevance.of_absent(np.array([2]), np.array([3]))]
    assert found == pytest.approx(exact, abs=0.1)


def test_relevance_of_certain_edges_is_exact():
    source = networkx.gnm_random_graph(40, 42, seed=1)
    graph = from_networkx(source)
    edges = set(zip(*graph.edges(), strict=True))
    exact = [connected_pairs(40, edges) - connected_pairs(40, edges - {edge}) for edge in sorted(edges)]
    assert Relevance(graph, 1, np.random.default_rng(0)).of_edges.tolist() == exact


def test_bhattacharyya_distance_against_its_integral():
    overlap = quad(lambda x: math.sqrt(norm.pdf(x, 3, 1) * norm.pdf(x, 5, 2)), -20, 30)[0]
    assert bhattacharyya(3, 1, np.array([5]), np.array([4])) == pytest.approx([-math.log(overlap)])


@pytest.mark.parametrize("attacker", ATTACKERS)
def test_hubs_are_the_most_unique(attacker):
    scores = uniqueness(anonymity.degree_distributions(CLUB), attacker, 5)
    assert set(np.argsort(-scores)[:2]) == {0, 33}


def test_the_representative_keeps_expected_degrees_where_rounding_would_not():
    sources, targets = np.triu_indices(11, 1)
    graph = Graph.from_edges(sources, targets, range(11), probabilities=np.full(55, 0.4))
    assert np.abs(representative(graph).degrees - 4).mean() < 0.5


@pytest.mark.parametrize("attacker", ATTACKERS)
@settings(max_examples=8)
@given(small_graphs(most=7, uncertain=True))
def test_every_k_is_reached_or_refused(attacker, graph):
    for k in range(2, graph.node_count + 1):
        selection = ("reliability", "blind", "representative")[(k + graph.edge_count) % 3]
        plan = plan_release("obfuscate", k=k, tolerance=0.3, attacker=attacker, selection=selection)
        try:
            release = draw_release(graph, plan, k)
        except CoterieError as error:
            assert "The best attempts reached --tolerance" in str(error)
            continue
        released = under_true_ids(release)
        assert (plain_crowds(graph, released, attacker) < k - 1e-6).mean() <= 0.3
        assert check(ReleaseFiles(describe(release), released), graph)


@pytest.mark.parametrize("attacker", ATTACKERS)
def test_a_certain_graph_gains_the_anonymity_that_it_lacked(attacker):
    plan = plan_release("obfuscate", k=5, tolerance=0.1, attacker=attacker)
    release = draw_release(CLUB, plan, 0)
    assert (plain_crowds(CLUB, under_true_ids(release), attacker) < 5).mean() <= 0.1
    with pytest.raises(CheckFailed):
        check(ReleaseFiles(describe(release), CLUB), CLUB)


def test_an_unreachable_level_names_one_within_reach():
    with pytest.raises(CoterieError, match="The best attempts reached") as refusal:
        draw_release(CLUB, plan_release("obfuscate", k=10, tolerance=0), 0)
    tolerance = float(re.search(r"--tolerance ([\d.]+)", str(refusal.value))[1])
    assert 0 < tolerance < 0.3
    assert (
        draw_release(CLUB, plan_release("obfuscate", k=10, tolerance=tolerance + 0.06), 0).notes["sigma"] > 0
    )


@pytest.mark.slow
def test_reliability_is_kept_better_than_by_the_baselines():
    graph = public_graph("krogan-core")

    def discrepancy(selection):
        release = draw_release(graph, plan_release("obfuscate", k=20, selection=selection), 0)
        return Overlay(graph, under_true_ids(release)).reliability_discrepancy(
            5000, 100, np.random.default_rng(0)
        )

    assert discrepancy("reliability") < discrepancy("blind") < discrepancy("representative")

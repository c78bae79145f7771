import networkx as nx
import numpy as np
import pytest

import coterie
from coterie.crawler.strategies import STRATEGIES
from coterie.known import State
from tests.crawler.planning import Driver
from tests.graphs import from_networkx

GRAPH, TRUTH = coterie.generate(nodes=1200, edges=12_000, communities=24, p_in=0.75, seed=1)
COMMUNITIES = [set(np.flatnonzero(TRUTH.labels == label).tolist()) for label in range(24)]


def overlap(members):
    return max(len(members & community) / len(members | community) for community in COMMUNITIES)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_seals_the_planted_communities_with_any_strategy(strategy):
    sealed = Driver(GRAPH, strategy).run().sealed_sets()
    assert len(sealed) == 24
    assert min(map(overlap, sealed)) >= 0.9
    assert sum(map(len, sealed)) == len(set().union(*sealed))


def test_evidence_agrees_with_networkx():
    network = nx.Graph(np.column_stack(GRAPH.edges()).tolist())
    seals = Driver(GRAPH, first_community=7).run().seals
    assert [seal.community for seal in seals] == list(range(7, 31))
    for seal in seals:
        members = set(seal.members.tolist())
        shares = [
            len(members & set(network[node])) / network.degree[node]
            for node in nx.node_boundary(network, members)
        ]
        assert seal.conductance == pytest.approx(nx.conductance(network, members))
        assert (seal.outsider_share, seal.unread) == (pytest.approx(max(shares)), 0)


def test_the_communities_of_the_starts_come_first():
    starts = [min(COMMUNITIES[label]) for label in (3, 11, 20)]
    driver = Driver(GRAPH, starts=starts)
    driver.run(until=lambda: all(map(driver.planner.start_resolved, starts)))
    assert [len(members & set(starts)) for members in driver.sealed_sets()] == [1, 1, 1]
    assert len(driver.order) < 250


@pytest.mark.parametrize("state", [State.PRIVATE, State.GONE, State.PARTIAL, State.FAILED])
def test_unreadable_members_are_counted_and_block_nothing(state):
    start, *others = sorted(COMMUNITIES[0])
    driver = Driver(GRAPH, starts=[start])
    driver.unreadable = dict.fromkeys(others[:4], state)
    (seal,) = driver.run(until=lambda: driver.seals).seals
    assert (set(seal.members.tolist()), seal.unread) == (COMMUNITIES[0], 4)


def test_a_sealed_member_that_is_tried_again_is_not_sealed_twice():
    start, failed, *_ = sorted(COMMUNITIES[0])
    driver = Driver(GRAPH, starts=[start])
    driver.unreadable = {failed: State.FAILED}
    driver.run(until=lambda: driver.seals)
    driver.known.states[failed], driver.unreadable = State.WAITING, {}
    driver.order.remove(failed)
    driver.restart()
    sealed = driver.run().sealed_sets()
    assert failed in driver.order
    assert [failed in members for members in sealed] == [True] + [False] * 23
    assert [seal.community for seal in driver.seals] == list(range(24))


def test_an_erased_account_is_in_no_seal():
    driver = Driver(GRAPH)
    driver.run(until=lambda: len(driver.order) == 30)
    for erased in (0, driver.order[-1]):
        driver.planner.erase(erased)
    assert driver.planner.start_resolved(0)
    gone = {0, driver.order[-1]}
    kept = [edge for edge in np.column_stack(GRAPH.edges()).tolist() if not gone & set(edge)]
    driver.graph = coterie.Graph.from_edges(*np.array(kept).T, GRAPH.ids)
    sealed = driver.run().sealed_sets()
    assert len(sealed) == 24
    assert not gone & set().union(*sealed)


@pytest.mark.parametrize(
    "network",
    [
        nx.gnm_random_graph(2000, 16_000, seed=1),
        nx.barabasi_albert_graph(2000, 3, seed=1),
        nx.gnm_random_graph(40, 100, seed=1),
    ],
)
def test_seals_nothing_without_communities(network):
    driver = Driver(from_networkx(network)).run()
    assert driver.seals == []
    assert driver.planner.start_resolved(0)
    assert not driver.planner.start_reached(0)


def test_a_clique_on_its_own_is_one_community():
    assert Driver(from_networkx(nx.complete_graph(12))).run().sealed_sets() == [set(range(12))]


def test_the_karate_club_splits_along_its_factions():
    network = nx.karate_club_graph()
    sealed = Driver(from_networkx(network)).run().sealed_sets()
    assert sum(map(len, sealed)) >= 30
    for members in sealed:
        officers = sum(network.nodes[member]["club"] == "Officer" for member in members)
        assert min(officers, len(members) - officers) <= 2


def test_friends_of_a_single_member_are_fetched_before_the_seal():
    network = nx.ring_of_cliques(20, 25)
    network.add_edges_from((member, 500 + member) for member in range(2, 500, 5))
    sealed = Driver(from_networkx(network)).run().sealed_sets()
    assert [len(members) for members in sealed] == [30] * 20


def test_a_large_sparse_community_is_sealed_before_the_rest_is_fetched():
    graph, truth = coterie.generate(nodes=12_000, communities=6, p_in=0.9, seed=1)
    driver = Driver(graph)
    (seal,) = driver.run(until=lambda: driver.seals or len(driver.order) == 3000).seals
    assert np.count_nonzero(truth.labels[seal.members] == truth.labels[0]) > 1950


def test_a_start_without_readable_friends_is_resolved_at_once():
    driver = Driver(GRAPH)
    driver.unreadable = {0: State.PRIVATE}
    assert not driver.planner.start_resolved(0)
    driver.fetch(driver.planner.take())
    assert driver.planner.start_resolved(0)


def test_min_size_withholds_smaller_communities():
    assert Driver(GRAPH, min_size=70).run().seals == []

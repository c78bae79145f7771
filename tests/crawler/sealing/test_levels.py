import networkx as nx
import numpy as np
import pytest

import coterie
from coterie.crawler.sealing import SEARCH
from coterie.known import State
from tests.crawler.planning import Driver
from tests.graphs import from_networkx


def teams_in_departments():
    teams = np.arange(48)
    same_department = teams[:, None] // 4 == teams // 4
    chances = np.where(teams[:, None] == teams, 0.8, np.where(same_department, 0.08, 0.001))
    return from_networkx(nx.stochastic_block_model([20] * 48, chances.tolist(), seed=1))


NESTED = teams_in_departments()


def block(node, size):
    return set(range(node // size * size, node // size * size + size))


@pytest.mark.parametrize("start", [0, 333, 959])
def test_a_start_gets_its_team_and_then_its_department(start):
    driver = Driver(NESTED, starts=[start])
    levels = driver.run(until=lambda: len(driver.order) == 240).levels(start)
    assert len(levels[0] ^ block(start, 20)) <= 1
    assert levels[-1] == block(start, 80)


def test_no_level_holds_an_account_twice_and_parts_lie_mostly_inside():
    seals = Driver(NESTED).run().seals
    members = {seal.community: set(seal.members.tolist()) for seal in seals}
    assert {frozenset(block(node, 80)) for node in range(960)} <= set(map(frozenset, members.values()))
    for level in {seal.level for seal in seals}:
        accounts = np.concatenate([seal.members for seal in seals if seal.level == level])
        assert len(accounts) == len(set(accounts.tolist()))
    for seal in seals:
        assert bool(seal.parts) == bool(seal.level)
        for part in seal.parts:
            assert seals[part].level < seal.level
            assert 2 * len(members[part] & members[seal.community]) > len(members[part])


def test_a_low_resolution_begins_with_the_departments():
    seals = Driver(NESTED, resolution=0.1).run().seals
    assert np.median([len(seal.members) for seal in seals if not seal.level]) == 80


def test_restarts_neither_lose_a_level_nor_seal_one_twice():
    driver = Driver(NESTED)
    for fetched in range(30, 300, 30):
        driver.run(until=lambda fetched=fetched: len(driver.order) == fetched).restart()
    sealed = driver.run().sealed_sets()
    assert len(sealed) == len(set(map(frozenset, sealed)))
    assert (driver.levels(0)[0], driver.levels(0)[-1]) == (block(0, 20), block(0, 80))


def test_a_goal_is_met_by_the_first_level_of_about_that_size():
    driver = Driver(NESTED, goal=85)
    driver.run(until=lambda: driver.planner.start_resolved(0))
    assert driver.planner.start_reached(0)
    assert driver.levels(0)[-1] == block(0, 80)
    assert len(driver.order) < 240


def test_several_starts_take_turns_to_widen():
    starts = [0, 400, 800]
    driver = Driver(NESTED, starts=starts, goal=80)
    driver.run(until=lambda: all(map(driver.planner.start_resolved, starts)))
    assert [driver.levels(start)[-1] for start in starts] == [block(start, 80) for start in starts]
    sizes = [len(members) for members in driver.sealed_sets() if members & set(starts)]
    assert max(sizes[:2]) < 80
    assert len(driver.order) < 600


def test_many_starts_in_one_community_are_one_search():
    graph, truth = coterie.generate(nodes=5000, edges=50_000, communities=25, p_in=0.7, seed=1)
    members = np.flatnonzero(truth.labels == 3).tolist()
    driver = Driver(graph, starts=members[:60])
    driver.run(until=lambda: all(map(driver.planner.start_resolved, members[:60])))
    assert driver.sealed_sets() == [set(members)]
    assert len(driver.order) < 2 * len(members)


def test_a_start_with_two_circles_follows_the_one_with_most_of_its_friends():
    network = nx.ring_of_cliques(30, 15)
    network.add_edges_from((450, friend) for friend in [*range(30, 34), *range(300, 311)])
    driver = Driver(from_networkx(network), starts=[450])
    driver.run(until=lambda: driver.planner.start_resolved(450))
    assert driver.levels(450) == [{450, *range(300, 315)}]


def test_a_start_added_beside_a_sealed_community_is_sealed_around_it():
    network = nx.ring_of_cliques(30, 15)
    network.add_edges_from([(450, 5), (450, 6), (450, 100), (450, 200), (450, 300), (450, 400), (450, 140)])
    driver = Driver(from_networkx(network))
    driver.run(until=lambda: len(driver.seals) == 1)
    assert not driver.levels(450)
    driver.planner.add_start(450)
    driver.run(until=lambda: driver.planner.start_resolved(450))
    assert driver.levels(450) == [{450, *range(15)}]


def test_an_account_whose_degree_was_overstated_still_ends_in_a_community():
    network = nx.ring_of_cliques(20, 25)
    network.add_edges_from((member, 500 + member) for member in range(2, 500, 25))
    graph = from_networkx(network)
    driver = Driver(graph)
    leaves = np.flatnonzero(graph.degrees == 1)
    driver.known.degrees[leaves] = 5000
    driver.run()
    for leaf in leaves.tolist():
        assert driver.levels(leaf)[0] == {leaf, *block(graph.neighbours(leaf).item(), 25)}


def test_the_search_is_given_up_with_a_candidate_where_there_is_no_community():
    driver = Driver(from_networkx(nx.fast_gnp_random_graph(30_000, 10 / 30_000, seed=1)))
    driver.run(until=lambda: driver.planner.start_resolved(0))
    assert driver.seals == []
    assert SEARCH <= len(driver.order) <= SEARCH + 10
    assert driver.planner.candidates()[0].strength < 1


def test_sealing_goes_on_when_the_only_start_is_erased():
    driver = Driver(from_networkx(nx.ring_of_cliques(30, 15)))
    driver.run(until=lambda: len(driver.order) == 3)
    driver.planner.erase(0)
    edges = np.array(driver.graph.edges())
    driver.graph = coterie.Graph.from_edges(*edges[:, (edges != 0).all(axis=0)], driver.graph.ids)
    driver.run(until=lambda: len(driver.order) == 200)
    assert len(driver.seals) >= 10
    assert driver.known.states[0] == State.ERASED


@pytest.mark.parametrize("seed", range(40))
def test_erasures_failures_and_stops_at_any_moment_leave_sound_levels(seed):
    rng = np.random.default_rng(seed)
    network = nx.relaxed_caveman_graph(int(rng.integers(2, 30)), int(rng.integers(3, 14)), 0.15, seed=seed)
    network.remove_edges_from(list(nx.selfloop_edges(network)))
    size, strategy = len(network), ["focus", "bfs"][seed % 4 == 0]
    driver = Driver(from_networkx(network), strategy, rng.choice(size, 3).tolist(), seal_failed=False)
    driver.unreadable = dict.fromkeys(rng.choice(size, size // 8).tolist(), State.FAILED)
    for moment in np.sort(rng.choice(size, 6)).tolist():
        driver.run(until=lambda moment=moment: len(driver.order) > moment)
        erased = int(rng.choice(driver.order))
        driver.planner.erase(erased)
        network.remove_edges_from(list(network.edges(erased)))
        edges = np.array(network.edges, int).reshape(-1, 2).T
        driver.graph = coterie.Graph.from_edges(*edges, range(size))
        if moment % 2:
            driver.seals += driver.planner.seal(stopping=True)
    places = [(seal.level, member) for seal in driver.run().seals for member in seal.members.tolist()]
    assert len(places) == len(set(places))
    assert not {member for _, member in places} & set(driver.unreadable)
    assert all(len(seal.members) >= 5 for seal in driver.seals)

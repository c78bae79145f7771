import networkx as nx
import numpy as np
import pytest

from coterie.crawler.planner import Planner
from coterie.crawler.strategies import STRATEGIES, Strategy
from coterie.errors import CoterieError
from coterie.known import KnownGraph, State
from tests.crawler.planning import Driver
from tests.graphs import from_networkx

NETWORK = nx.powerlaw_cluster_graph(150, 3, 0.5, seed=1)
GRAPH = from_networkx(NETWORK)


def star(degrees, strategy="mutual"):
    """A planner that has fetched account 0, whose friends state `degrees`."""
    known = KnownGraph()
    planner = Planner(known, strategy)
    known.add_accounts([len(degrees), *degrees])
    planner.add_start(0)
    planner.add_page(planner.take(), np.arange(1, known.size, dtype=np.int32))
    planner.finish(0, State.FETCHED)
    return planner


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_fetches_everyone_once_across_a_restart(strategy):
    driver = Driver(GRAPH, strategy)
    driver.run(until=lambda: len(driver.order) == 70).restart()
    driver.run()
    assert sorted(driver.order) == list(range(150))
    assert driver.known.tie_count == GRAPH.edge_count


def test_mutual_always_fetches_a_highest_score():
    fetched = {0}
    for account in Driver(GRAPH, "mutual").run().order[1:]:
        scores = {
            node: len(fetched & set(NETWORK[node])) / NETWORK.degree[node] for node in set(NETWORK) - fetched
        }
        assert scores[account] == max(scores.values())
        fetched.add(account)


def test_depth_first_matches_networkx():
    last_first = nx.dfs_preorder_nodes(NETWORK, 0, sort_neighbors=lambda nodes: sorted(nodes, reverse=True))
    assert Driver(GRAPH, "dfs").run().order == list(last_first)


def test_a_strategy_of_ones_own():
    class HubsFirst(Strategy):
        def score(self, candidates):
            return candidates.degrees

    assert star([2, 9, 5], HubsFirst()).take() == 2


@pytest.mark.parametrize("scores", [lambda degrees: degrees * np.nan, lambda degrees: 1.0])
def test_a_broken_strategy_is_named(scores):
    class Broken(Strategy):
        def score(self, candidates):
            return scores(candidates.degrees)

    with pytest.raises(CoterieError, match=r"Broken\.score"):
        star([2, 3], Broken())


@pytest.mark.parametrize("strategy", ["mutual", "focus"])
def test_survives_absurd_degrees(strategy):
    planner = star([0, -1, -7, 2**31 - 1], strategy)
    order = []
    while (account := planner.take()) is not None:
        order.append(account)
        planner.finish(account, State.PRIVATE)
    assert order == [1, 2, 3, 4]
    assert planner.settle() == []


def test_looks_up_unknown_degrees_once():
    planner = star([-1, 50, -1, -1])
    assert planner.upcoming(2) == [1, 3]
    planner.set_degree(1, 100)
    planner.set_degree(3, -1)
    planner.set_degree(4, 2)
    assert planner.upcoming(25) == []
    assert [planner.take() for _ in range(5)] == [4, 3, 2, 1, None]
    assert star([-1, -1], "bfs").upcoming(25) == []


def test_a_new_start_is_next_and_an_erased_account_never_is():
    planner = star([2, 3, 4])
    planner.add_start(3)
    planner.erase(1)
    assert (planner.waiting, planner.take(), planner.take(), planner.take()) == (2, 3, 2, None)
    planner.put_back(2)
    assert planner.take() == 2


def test_focus_waits_for_accounts_in_flight_unless_they_are_set_aside():
    planner = star([2, 3, 4], "focus")
    first = planner.take()
    assert planner.take() is None
    planner.set_aside(first)
    assert planner.take() == 2


@pytest.mark.parametrize(
    "options", [{"strategy": "best"}, {"min_size": 1}, {"resolution": 0}, {"resolution": float("nan")}]
)
def test_refuses_bad_options(options):
    with pytest.raises(CoterieError):
        Planner(KnownGraph(), **options)


@pytest.mark.parametrize(("looks_up", "first"), [(True, "unknown"), (False, "small")])
def test_an_unknown_degree_is_guessed_low_only_if_it_can_be_looked_up(looks_up, first):
    waiting = {"small": 30, "unknown": 31}
    known = KnownGraph()
    known.add_accounts([*[29] * 30, 5, -1, 2])
    for account in range(30):
        known.add_ties(account, np.arange(30, dtype=np.int32))
    known.add_ties(32, np.array([30, 31], np.int32))
    known.add_accounts([1, 1])
    known.add_ties(33, np.array([34], np.int32))
    known.states[[*range(30), 32, 33, 34]] = State.FETCHED
    assert Planner(known, "mutual", looks_up=looks_up).take() == waiting[first]

import networkx as nx
import numpy as np
import pytest

from coterie.known import KnownGraph, TieLists

SIZE = 70


def assert_holds(known, expected):
    assert known.tie_count == expected.number_of_edges()
    assert [sorted(known.friends(account)) for account in expected] == [sorted(expected[a]) for a in expected]


@pytest.mark.parametrize("seed", range(5))
def test_ties_come_and_go_as_in_networkx_across_restarts(seed, monkeypatch):
    if seed == 0:
        monkeypatch.setattr("coterie.known._NARROW_POOL", 2000)
    rng, known, expected = np.random.default_rng(seed), KnownGraph(), nx.empty_graph(SIZE)
    known.add_accounts([-1] * SIZE)
    for step in range(400):
        account = int(rng.integers(SIZE))
        friends = rng.integers(SIZE, size=rng.geometric(0.1), dtype=np.int32)
        others, before = set(friends.tolist()) - {account}, set(expected[account])
        if rng.random() < 0.6:
            assert sorted(known.add_ties(account, friends)) == sorted(others - before)
            expected.add_edges_from((account, friend) for friend in others)
        else:
            assert sorted(known.remove_ties(account, friends)) == sorted(others & before)
            expected.remove_edges_from((account, friend) for friend in others)
        if step % 150 == 149:
            sources, targets = np.array(expected.edges, np.int32).T.copy()
            columns = (column[:SIZE] for column in (known.states, known.degrees, known.sealed))
            known = KnownGraph.restored([TieLists(sources, np.ones_like(sources), targets)], *columns)
        assert_holds(known, expected)
    chosen = rng.permutation(SIZE)[:30].astype(np.int32)
    part = nx.empty_graph(30)
    part.add_edges_from(np.argwhere(nx.to_numpy_array(expected, chosen.tolist())).tolist())
    assert_holds(known.among(chosen), part)


def test_outgrown_room_is_used_again():
    graph, known = nx.caveman_graph(10, 100), KnownGraph()
    known.add_accounts([99] * 1000)
    for account in range(1000):
        known.add_ties(account, np.array(list(graph[account]), np.int32))
    assert known.pool.nbytes <= 12 * known.tie_count

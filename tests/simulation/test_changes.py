import aiohttp
import networkx
import pytest

import coterie
from coterie import CoterieError


def ties(server):
    return set(map(frozenset, server.population.graph.to_networkx().edges))


def timed_file(tmp_path, text="c d 30\na b 10\nb c 20\na b 40\n"):
    (tmp_path / "timed.txt").write_text(text)
    return tmp_path / "timed.txt"


@pytest.mark.parametrize(
    ("life", "steps"),
    [(None, ["ab", "ab bc", "ab bc cd", "ab bc cd"]), (15, ["ab", "ab bc", "bc cd", "cd ab"])],
)
def test_a_timed_file_is_played_in_order(tmp_path, life, steps):
    server = coterie.simulate(timed_file(tmp_path), timed=True, steps=3, tie_life=life)
    for expected in [*steps, steps[-1]]:
        assert ties(server) == set(map(frozenset, expected.split()))
        server.advance()


def test_times_may_be_dates_and_nothing_else(tmp_path):
    dated = timed_file(tmp_path, "source,target,time\nb,c,2026-02-01\na,b,2026-01-01T10:00\n")
    assert ties(coterie.simulate(dated, timed=True, steps=1)) == {frozenset("ab")}
    with pytest.raises(CoterieError, match="'soon'"):
        coterie.simulate(timed_file(tmp_path, "a b 1\nb c soon\n"), timed=True)


def test_planted_merges_and_splits_are_what_louvain_finds():
    graph, truth = coterie.generate(nodes=300, edges=3000, communities=5, p_in=0.9, seed=1)
    server = coterie.simulate(graph, truth=truth, merges=1, splits=1, seed=1)
    merge, split = server.advance()
    after = networkx.relabel_nodes(server.population.graph.to_networkx(), str)
    found = networkx.community.louvain_communities(after, seed=1)
    for group in (merge.groups[0] + merge.groups[1], *split.groups):
        assert max(len(one & set(group)) / len(one | set(group)) for one in found) > 0.9


async def test_a_post_takes_a_step():
    async with coterie.simulate(networkx.gnm_random_graph(300, 2000, seed=1), churn=0.1, seed=1) as server:
        before = ties(server)
        async with (
            aiohttp.ClientSession() as session,
            session.post(f"{server.url}/simulation/advance") as reply,
        ):
            assert (await reply.json())["step"] == 1
        assert 150 < len(before - ties(server)) < 250 and 150 < len(ties(server) - before) < 250

"""What every source must do."""

from contextlib import asynccontextmanager

import networkx
import pytest

from coterie import CoterieError
from coterie.crawler.client import Client
from coterie.crawler.sources import Account, UnreadableError, open_source
from tests.crawler.networks import KINDS, SERVICES, Rig, open_node, read_list, rig, true_ties

KARATE = networkx.Graph(networkx.karate_club_graph().edges)
every_source = pytest.mark.parametrize("kind", ["file", *KINDS])
every_server = pytest.mark.parametrize("kind", KINDS)


class FileServer:
    handle = account_id = str


@pytest.fixture
def connect(kind, monkeypatch, tmp_path):
    @asynccontextmanager
    async def from_file(graph, **_):
        path = tmp_path / "graph.csv"
        path.write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in graph.edges))
        yield Rig(FileServer, None, open_source(str(path), Client()), {})

    return from_file if kind == "file" else lambda graph, **options: rig(monkeypatch, kind, graph, **options)


@every_source
async def test_each_list_holds_each_friend_once(connect):
    async with connect(KARATE, page_size=5) as net:
        for node in KARATE:
            read = await net.read(node)
            assert (read.ids, read.partial) == (net.ids(KARATE[node]), None)


@every_source
async def test_a_start_comes_with_its_stable_id_and_degree(connect):
    async with connect(KARATE) as net:
        assert (await net.account(33))[:2] == (net.server.account_id(33), 17)


@every_source
async def test_an_unknown_start_is_named_in_the_error(connect, kind):
    typed = {"bluesky": "nobody.test", "bluesky-old": "nobody.test"}.get(kind, "nobody")
    async with connect(KARATE) as net:
        with pytest.raises(CoterieError, match="nobody"):
            await net.source.resolve(typed)


@every_source
async def test_an_account_that_has_vanished_is_gone(connect):
    async with connect(networkx.path_graph(9)) as before:
        account = await before.account(8)
    async with connect(networkx.path_graph(4)) as after:
        with pytest.raises(UnreadableError) as caught:
            await read_list(after.source, account)
    assert caught.value.state == "gone"
    assert account.id not in caught.value.reason


@every_source
async def test_degrees_come_with_the_list_or_from_a_look_up(connect):
    async with connect(KARATE) as net:
        friends = (await net.read(33)).friends
        size = net.source.lookup_batch
        for start in range(0, len(friends), size) if size else ():
            friends[start : start + size] = await net.source.look_up(friends[start : start + size])
        true = {net.server.account_id(node): degree for node, degree in KARATE.degree(KARATE[33])}
        assert {friend.id: friend.degree for friend in friends} == true


@every_source
async def test_the_name_holds_no_address(connect):
    async with connect(KARATE) as first, connect(KARATE) as second:
        assert first.source.name == second.source.name


@every_server
@pytest.mark.parametrize("size", [0, 3, 4, 5, 8])
async def test_lists_around_a_multiple_of_the_page_size(connect, size):
    graph = networkx.star_graph(size)
    graph.add_edge(100, 101)
    async with connect(graph, page_size=4, follows=[(100, 0)]) as net:
        assert (await net.read(0)).ids == net.ids(range(1, size + 1))


@every_server
@pytest.mark.parametrize("ties", ["mutual", "any"])
async def test_a_list_resumes_from_its_cursor_after_any_page(connect, ties):
    fans = [(fan, 0) for fan in range(12, 20)] + [(0, 20), (0, 21)]
    graph = networkx.star_graph(11)
    graph.add_nodes_from(range(12, 22))
    async with connect(graph, page_size=3, follows=fans, ties=ties) as net:
        account, cursor, friends = await net.account(0), None, []
        while True:
            net.restart()
            page = await net.source.friends(Account(*account), cursor)
            friends += [friend.id for friend in page.friends]
            if (cursor := page.cursor) is None:
                break
        directed = net.server.scenario.dialect != "plain"
        assert sorted(friends) == net.ids(range(1, 22 if ties == "any" and directed else 12))


@every_server
async def test_a_crawl_through_faults_finds_the_true_ties(connect, kind):
    services = {"one_way": 1, "opted_out": 0.15} if kind in SERVICES else {}
    options = {"page_size": 6, "error_rate": 0.05, "cut_short": 0.03, "private": 0.07, "gone": 0.07}
    async with connect(networkx.gnm_random_graph(70, 200, seed=2), **options, **services) as net:
        start = open_node(net.server)
        assert await net.crawl(start) == true_ties(net.server, start)
        assert net.server.faults and net.server.private and net.server.gone


@pytest.mark.parametrize("kind", SERVICES)
async def test_any_keeps_one_way_follows(connect):
    async with connect(KARATE, page_size=6, one_way=1, ties="any") as net:
        found = await net.crawl(0)
        assert found == true_ties(net.server, 0, "any")
        assert len(found) > KARATE.number_of_edges()


@every_server
async def test_ids_may_be_any_text(connect):
    graph = networkx.cycle_graph(
        ["a/b", "..", ".", "%", "%2F", "two words", "Zoë", "名前", "q?x=1#y", "a+b", '"']
    )
    async with connect(graph) as net:
        assert await net.crawl("..") == true_ties(net.server, "..")

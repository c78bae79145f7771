"""The cost of mutual ties, and what their cursors hold."""

import networkx
import pytest
from aiohttp import web

from coterie.crawler.sources import Account, walk
from tests.crawler.networks import SERVICES, read_list, rig

pytestmark = pytest.mark.parametrize("kind", SERVICES)


def celebrity(friends=4, fans=3000):
    """Node 0 has a few friends, two idols and many fans, who are listed before the friends."""
    graph = networkx.empty_graph(1 + fans + 2 + friends)
    mutual = range(fans + 3, fans + 3 + friends)
    graph.add_edges_from((0, friend) for friend in mutual)
    return graph, [(fan, 0) for fan in range(1, fans + 1)] + [(0, fans + 1), (0, fans + 2)], mutual


@pytest.mark.parametrize("reverse", [False, True], ids=["many followers", "many follows"])
async def test_the_long_list_of_a_celebrity_is_not_paged(monkeypatch, kind, reverse):
    graph, follows, friends = celebrity()
    async with rig(
        monkeypatch, kind, graph, follows=[pair[::-1] if reverse else pair for pair in follows]
    ) as net:
        read = await net.read(0)
        assert (read.ids, read.partial) == (net.ids(friends), None)
        assert net.server.requests <= {"bluesky": 3, "bluesky-old": 4, "mastodon": 17}.get(kind, 8)


async def test_a_false_count_costs_only_a_few_pages(monkeypatch, kind):
    graph, follows, friends = celebrity(fans=6000)
    async with rig(monkeypatch, kind, graph, follows=follows) as net:
        net.server.dialect.lists["followers"].counts[0] = 7
        assert (await net.read(0)).ids == net.ids(friends)
        assert net.server.requests < (40 if kind == "mastodon" else 20)


async def test_checks_resume_in_the_middle_of_a_page(monkeypatch, kind):
    graph, follows, friends = celebrity(friends=28, fans=8000)
    async with rig(monkeypatch, kind, graph, follows=follows) as net:
        account = await net.account(0)
        first = await net.source.friends(account, None)
        found, cursor = list(first.friends), first.cursor
        while cursor:
            net.restart()
            page = await net.source.friends(account, cursor)
            found, cursor = [*found, *page.friends], page.cursor
        assert sorted(friend.id for friend in found) == net.ids(friends)
        assert net.server.requests < 80


async def test_max_degree_bounds_the_cost_of_a_hub(monkeypatch, kind):
    async with rig(monkeypatch, kind, networkx.star_graph(3000), max_degree=50) as net:
        read = await net.read(0)
        assert "--max-degree" in read.partial
        assert 50 <= len(read.ids) <= 100
        assert net.server.requests <= 7


async def test_an_ordinary_account_costs_one_request_a_list(monkeypatch, kind):
    async with rig(monkeypatch, kind, networkx.complete_graph(9)) as net:
        account = await net.account(0)
        before = net.server.requests
        await read_list(net.source, account)
        assert net.server.requests - before == {"github-graphql": 1, "bluesky-old": 3}.get(kind, 2)


async def test_cursors_name_nobody(monkeypatch, kind):
    graph = networkx.star_graph([f"person{number}" for number in range(12)])
    async with rig(monkeypatch, kind, graph, page_size=5) as net:
        cursors = " ".join((await net.read("person0")).cursors)
        assert cursors and "person" not in cursors
        assert not any(net.server.account_id(node) in cursors for node in graph)


async def test_an_endless_list_is_cut_off_and_what_came_is_kept(monkeypatch, kind):
    monkeypatch.setattr(walk, "MAX_PAGES", 3)
    async with rig(monkeypatch, kind, networkx.star_graph(40), page_size=2) as net:
        read = await net.read(0)
        assert (read.ids, read.partial) == (net.ids(range(1, 7)), "a list of over 3 pages")


async def test_a_self_follow_is_no_tie(monkeypatch, kind):
    async with rig(monkeypatch, kind, networkx.star_graph(2), follows=[(0, 0)]) as net:
        assert (await net.read(0)).ids == net.ids([1, 2])


async def test_one_endpoint_that_is_down_fails_nobody(monkeypatch, kind):
    async with rig(
        monkeypatch, kind, networkx.complete_graph(4), hosts=1 if kind == "mastodon" else None
    ) as net:
        friend: Account = (await net.read(0)).friends[0]
        outage = iter(range(8))

        def fail_lists(request, document, response):
            if ("ollow" in request.path or "graphql" in request.path) and next(outage, None) is not None:
                return web.json_response({}, status=502)

        monkeypatch.setattr("coterie.crawler.client.STRIKES", 3)
        net.tamper(fail_lists)
        assert len((await read_list(net.source, friend)).ids) == 3


async def test_a_released_versions_cursor_in_the_middle_of_checks_loses_nobody(monkeypatch, kind):
    graph, follows, friends = celebrity()
    old = (
        '{"step":"check","direction":"following","cursor":null,"entries":0,"checked":2,"patience":0,'
        '"partial":null,"members":"","cursors":""}'
    )
    async with rig(monkeypatch, kind, graph, follows=follows) as net:
        account, found, cursor = await net.account(0), [], old
        while cursor:
            page = await net.source.friends(account, cursor)
            found, cursor = [*found, *page.friends], page.cursor
        assert sorted(friend.id for friend in found) == net.ids(friends)

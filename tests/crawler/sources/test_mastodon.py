import asyncio

import networkx
import pytest
from aiohttp import web

from coterie import CoterieError
from coterie.crawler.sources import Account, UnreadableError
from coterie.crawler.sources.mastodon.profiles import parse_profile
from coterie.simulation.population import OPTED_OUT, PRIVATE
from tests.crawler.networks import TOKEN, read_list, rig

CLIQUE = networkx.complete_graph(["ann", "bob", "cat", "dan", "eve", "fay"])  # on servers 0, 1, 2, 0, 1, 2


async def outcome(source, account):
    try:
        return len((await read_list(source, account)).ids)
    except UnreadableError as error:
        return error.state


async def outcomes(net, start="ann"):
    friends = (await net.read(start)).friends
    results = await asyncio.gather(*(outcome(net.source, friend) for friend in friends))
    return {friend.handle[:3]: result for friend, result in zip(friends, results, strict=True)}


@pytest.mark.parametrize(
    ("typed", "node"),
    [
        ("@Cat@M2.Coterie.Test", "cat"),
        ("acct:cat@m2.coterie.test", "cat"),
        ("https://m2.coterie.test/@Cat", "cat"),
        ("m2.coterie.test/@cat/followers", "cat"),
        ("https://m2.coterie.test/users/cat", "cat"),
        ("https://m0.coterie.test/deck/@cat@m2.coterie.test", "cat"),
        ("@ann", "ann"),  # on the server that --api-url names
        ("bob@d1.coterie.test", "bob"),  # a split domain
        ("https://m1.coterie.test/ap/users/20000000001", "bob"),
    ],
)
async def test_an_address_as_people_type_it(monkeypatch, typed, node):
    async with rig(monkeypatch, "mastodon", CLIQUE) as net:
        account = await net.source.resolve(typed)
        assert account.id == net.server.account_id(node)
        net.restart()
        assert await outcome(net.source, account) == await outcome(net.source, Account(account.id)) == 5


@pytest.mark.parametrize(
    ("extra", "signal"),
    [
        ({"note": '<p>Hi <a href="/tags/nobot">#<span>NoBot</span></a></p>'}, "#nobot"),
        ({"note": "<p>#nobots</p><p>thanks</p>"}, "#nobot"),
        ({"note": "&#35;nosearch"}, "#nobot"),
        ({"fields": [{"name": "Bots", "value": "#noindex"}]}, "#nobot"),
        ({"noindex": True}, "noindex"),
        ({"note": '<a href="https://example.org/#nobot">#nobotany</a>'}, ""),
        ({"discoverable": False, "indexable": False, "noindex": None}, ""),
    ],
)
def test_signals_of_opting_out(extra, signal):
    assert parse_profile({"id": "1", "acct": "ann"} | extra, "example.org").opt_out == signal


async def test_opt_outs_are_honoured_as_soon_as_they_can_be_seen(monkeypatch):
    async with rig(monkeypatch, "mastodon", networkx.star_graph(12)) as net:
        states = net.server.population.states
        states[2] = states[5] = states[8] = states[11] = OPTED_OUT  # each by another signal, all remote
        states[1] = PRIVATE
        read = await net.read(0)
        assert read.opted_out == set(net.ids([5, 8]))
        paths = []
        net.tamper(lambda request, *_: paths.append(request.path))
        friends = {int(friend.handle.partition("@")[0]): friend for friend in read.friends}
        assert [await outcome(net.source, friends[node]) for node in (2, 1)] == ["opted_out", "private"]
        assert not any("follow" in path for path in paths)
        assert await outcome(net.source, friends[11]) == "opted_out"


async def test_robots_txt_is_read_once_a_host_and_obeyed(monkeypatch):
    paths = []

    def robots(request, document, response):
        if request.host == "m2.coterie.test":
            paths.append(request.path)
            return web.Response(text="User-agent: Coterie\nDisallow: /api/\n")
        if request.path == "/robots.txt":
            return web.Response(text="User-agent: *\nCrawl-delay: 0.02\n\nUser-agent: Other\nDisallow: /")

    async with rig(monkeypatch, "mastodon", CLIQUE) as net:
        net.tamper(robots)
        assert await outcomes(net) == {"bob": 5, "cat": "private", "dan": 5, "eve": 5, "fay": "private"}
        assert paths == ["/robots.txt"]
        assert net.client._hosts["https://m1.coterie.test"].pacer.interval == 0.02


@pytest.mark.parametrize("robots_work", [False, True])
async def test_a_dead_server_fails_only_its_own_accounts(monkeypatch, robots_work):
    def die(request, *_):
        if request.host == "m2.coterie.test" and not (robots_work and request.path == "/robots.txt"):
            return web.Response(status=502)

    monkeypatch.setattr("coterie.crawler.client.FIRST_CONTACT_PATIENCE", 0.1)
    async with rig(monkeypatch, "mastodon", CLIQUE) as net:
        net.tamper(die)
        assert await outcomes(net) == {"bob": 5, "cat": "failed", "dan": 5, "eve": 5, "fay": "failed"}


async def test_a_paused_server_holds_up_no_other(monkeypatch):
    def refuse(request, *_):
        if request.host == "m2.coterie.test":
            return web.Response(status=429, headers={"Retry-After": "600"})

    async with rig(monkeypatch, "mastodon", CLIQUE) as net:
        net.tamper(refuse)
        bob, cat, *_ = (await net.read("ann")).friends
        stalled = asyncio.create_task(outcome(net.source, cat))
        assert await outcome(net.source, bob) == 5
        assert list(net.client.waits) == [net.source.host(cat)] and not stalled.done()
        stalled.cancel()


async def test_a_name_that_has_changed_hands_is_not_read(monkeypatch):
    async with rig(monkeypatch, "mastodon", CLIQUE) as net:
        former = Account("https://m0.coterie.test/ap/users/7", None, "ann@m0.coterie.test")
        assert await outcome(net.source, former) == "gone"


async def test_a_start_that_has_moved_says_where(monkeypatch):
    async with rig(monkeypatch, "mastodon", CLIQUE) as net:
        net.tamper(lambda _, document, __: document and document.update(moved={"acct": "ann@new.invalid"}))
        with pytest.raises(CoterieError, match=r"ann@new\.invalid"):
            await net.account("ann")


async def test_the_token_goes_only_to_the_named_server(monkeypatch):
    async with rig(monkeypatch, "mastodon", CLIQUE) as net:
        monkeypatch.setenv("MASTODON_TOKEN", TOKEN)
        net.restart()
        seen = set()
        net.tamper(lambda request, *_: seen.add((request.host, "Authorization" in request.headers)))
        await net.source.resolve("ann")
        await net.crawl("ann")
        assert {host for host, has_token in seen if has_token} == {net.server.url.removeprefix("http://")}
        assert len(seen) == 4

"""Ways in which other collectors fail on these services. Crashes and restarts are in test_daemon.py."""

import time
from datetime import UTC, datetime, timedelta, timezone
from email.utils import formatdate

import networkx
import orjson
import pytest
from aiohttp import web

from coterie import CoterieError
from coterie.crawler.sources import UnreadableError
from coterie.crawler.sources.base import SKIPPED_ENTRIES
from tests.crawler.networks import KINDS, SERVICES, first_wait, read_list, rig

STAR = networkx.star_graph(9)


def entries(document):
    """The lists of accounts in a reply of any dialect."""
    if isinstance(document, list):
        return [document]
    user = (document or {}).get("data", {}).get("user") or {}
    pages = [page["nodes"] for name, page in user.items() if name.endswith("Page")]
    return pages + [value for value in (document or {}).values() if isinstance(value, list)]


@pytest.mark.parametrize("kind", KINDS)
async def test_a_bad_item_costs_only_itself(monkeypatch, kind):
    def spoil(request, document, response):
        for items in entries(document):
            items[0] |= {"displayName": "x" * 70_000, "brand_new": {"field": 1}, "note": None, "labels": 7}
            items[1] |= dict.fromkeys(["id", "did", "databaseId"])
            items.append("junk")

    async with rig(monkeypatch, kind, STAR) as net:
        account = await net.account(0)
        net.tamper(lambda request, *rest: None if "cursor" in request.query else spoil(request, *rest))
        read = await read_list(net.source, account)
        assert (read.ids, read.partial) == (net.ids([1, *range(3, 10)]), SKIPPED_ENTRIES)


@pytest.mark.parametrize("kind", SERVICES)
async def test_half_an_emoji_in_a_name_does_not_cost_the_page(monkeypatch, kind):
    def spoil(request, document, response):
        body = orjson.dumps(document).replace(b"{", b'{"name":"\\ud83d \xff",')
        return web.Response(body=body, status=response.status)

    async with rig(monkeypatch, kind, STAR) as net:
        net.tamper(spoil)
        assert (await net.read(0)).ids == net.ids(range(1, 10))


@pytest.mark.parametrize("kind", SERVICES)
async def test_a_stuck_cursor_keeps_what_came_as_partial(monkeypatch, kind):
    async with rig(monkeypatch, kind, STAR, page_size=4) as net:
        answer, firsts = net.server.dialect.answer, {}

        def repeat_first_page(request, body):
            response = answer(request, body)
            status, headers, body = firsts.setdefault(
                request.path, (response.status, response.headers, response.body)
            )
            return web.Response(status=status, headers=headers.copy(), body=body)

        net.server.dialect.answer = repeat_first_page
        read = await net.read(0)
        assert (read.ids, read.partial) == (net.ids(range(1, 5)), "the cursor stopped advancing")


@pytest.mark.parametrize("kind", SERVICES)
async def test_a_list_shorter_than_its_count_is_whole_and_read_once(monkeypatch, kind):
    async with rig(monkeypatch, kind, STAR) as net:
        for lists in net.server.dialect.lists.values():
            lists.counts[0] = 14
        account = await net.account(0)
        before = net.server.requests
        read = await read_list(net.source, account)
        assert (account.degree, len(read.ids), read.partial) == (14, 9, None)
        assert net.server.requests - before <= 3


async def test_githubs_two_apis_are_two_sources(monkeypatch):
    names = set()
    for kind in ("github-rest", "github-graphql"):
        async with rig(monkeypatch, kind, STAR) as net:
            names.add(net.source.name)
    assert names == {"github (REST) on loopback", "github (GraphQL) on loopback"}


async def test_mastodon_pages_by_its_link_header(monkeypatch):
    async with rig(monkeypatch, "mastodon", STAR, page_size=2) as net:
        asked, offered = [], []

        def watch(request, document, response):
            asked.extend(request.query.getall("max_id", []))
            if 'rel="next"' in response.headers.get("Link", ""):
                offered.append(response.headers["Link"].split("max_id=")[1].split(">")[0])

        net.tamper(watch)
        assert (await net.read(0)).ids == net.ids(range(1, 10))
        assert asked == offered and len(asked) == 8


async def test_a_remote_account_is_read_on_its_home_server(monkeypatch):
    async with rig(monkeypatch, "mastodon", networkx.complete_graph(9)) as net:
        remote = next(
            friend for friend in (await net.read(0)).friends if friend.id == net.server.account_id(4)
        )
        hosts = set()
        net.tamper(lambda request, *_: hosts.add(request.host))
        assert (await read_list(net.source, remote)).ids == net.ids([0, 1, 2, 3, 5, 6, 7, 8])
        assert hosts == {"m1.coterie.test"} == {net.source.host(remote)}


@pytest.mark.parametrize("count", [-1, 0, None, "12", 1e99])
async def test_a_count_that_cannot_be_true_is_unknown(monkeypatch, count):
    def spoil(request, document, response):
        for item in document if isinstance(document, list) else ():
            item |= {"following_count": count, "followers_count": count}

    async with rig(monkeypatch, "mastodon", STAR) as net:
        net.tamper(spoil)
        assert [friend.degree for friend in (await net.read(0)).friends] == [None] * 9


@pytest.mark.parametrize(
    "reset",
    [
        lambda moment: str(int(moment)),
        lambda moment: str(int(moment * 1000)),
        lambda moment: "120",
        lambda moment: datetime.fromtimestamp(moment, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
        lambda moment: datetime.fromtimestamp(moment, timezone(timedelta(hours=6))).isoformat(),
        lambda moment: datetime.fromtimestamp(moment, UTC).replace(tzinfo=None).isoformat(),
    ],
    ids=["epoch", "milliseconds", "seconds", "ISO", "ISO with a zone", "ISO without a zone"],
)
async def test_any_form_of_reset_is_read_against_the_servers_clock(monkeypatch, reset):
    def refuse(request, document, response):
        now = int(time.time()) + 6 * 3600
        headers = {"Date": formatdate(now, usegmt=True), "X-RateLimit-Remaining": "0"}
        return web.json_response({}, status=429, headers=headers | {"X-RateLimit-Reset": reset(now + 120)})

    async with rig(monkeypatch, "mastodon", STAR) as net:
        account = await net.account(0)
        net.tamper(refuse)
        wait = await first_wait(net.client, read_list(net.source, account))
        assert 105 < wait.until - time.time() < 122


async def test_a_closed_server_is_reported_once_and_the_others_go_on(monkeypatch, caplog):
    knocks = []

    def close(request, document, response):
        if request.host.startswith("m2") and request.path.startswith("/api"):
            knocks.append(request.path)
            return web.json_response({"error": "Unauthorized: token not supplied"}, status=401)

    async with rig(monkeypatch, "mastodon", STAR) as net:
        net.tamper(close)
        reasons = {}
        for friend in (await net.read(0)).friends:
            try:
                await read_list(net.source, friend)
            except UnreadableError as error:
                reasons[friend.id] = (error.state, error.reason)
        assert reasons == dict.fromkeys(
            net.ids([2, 5, 8]), ("private", "its server is closed to anonymous use")
        )
        assert len(knocks) == caplog.text.count("m2.coterie.test is closed") == 1
        with pytest.raises(CoterieError, match="closed to anonymous use"):
            await net.account(2)


@pytest.mark.parametrize("kind", SERVICES)
async def test_throttling_by_403_loses_no_account(monkeypatch, kind):
    refusals = iter(range(3))

    def refuse(request, document, response):
        if next(refusals, None) is not None:
            return web.json_response({"message": "Slow down"}, status=403, headers={"Retry-After": "0"})

    async with rig(monkeypatch, kind, STAR) as net:
        account = await net.account(0)
        net.tamper(refuse)
        assert len((await read_list(net.source, account)).ids) == 9


@pytest.mark.parametrize(
    ("kind", "status", "document"),
    [
        ("github-rest", 403, {"message": "You have exceeded a secondary rate limit."}),
        ("github-rest", 429, {}),
        ("github-graphql", 200, {"errors": [{"type": "RATE_LIMIT"}]}),
        ("github-graphql", 200, {"errors": [{"type": "RATE_LIMITED"}], "data": None}),
        ("github-graphql", 200, {"errors": [{"message": "You have exceeded a secondary rate limit."}]}),
    ],
)
async def test_github_is_left_alone_for_a_minute_when_it_names_no_time(monkeypatch, kind, status, document):
    async with rig(monkeypatch, kind, STAR) as net:
        account = await net.account(0)
        net.tamper(lambda *_: web.json_response(document, status=status))
        wait = await first_wait(net.client, read_list(net.source, account))
        assert 45 < wait.until - time.time() <= 60


@pytest.mark.parametrize(
    ("error", "partial"), [("NOT_FOUND", None), ("SERVICE_UNAVAILABLE", SKIPPED_ENTRIES)]
)
async def test_graphql_data_is_used_beside_errors(monkeypatch, error, partial):
    def lose_one(request, document, response):
        for items in entries(document):
            items[0] = None
        document["errors"] = [{"type": error, "message": "Could not resolve to a User"}]

    async with rig(monkeypatch, "github-graphql", STAR) as net:
        account = await net.account(0)
        net.tamper(lose_one)
        read = await read_list(net.source, account)
        assert (read.ids, read.partial) == (net.ids(range(2, 10)), partial)

import networkx
import orjson
import pytest
from aiohttp import web

from coterie import CoterieError
from coterie.crawler.client import Client
from coterie.crawler.sources import UnreadableError, open_source
from coterie.simulation.population import OPTED_OUT
from tests.crawler.networks import TOKEN, read_list, rig, set_tokens

STAR = networkx.star_graph(["hub", "ann", "bob", "cat"])
both = pytest.mark.parametrize("kind", ["github-rest", "github-graphql"])


async def test_a_login_as_people_type_it(monkeypatch):
    async with rig(monkeypatch, "github-rest", STAR) as net:
        for typed in ("Ann", "@ANN", "https://github.com/Ann?tab=followers", "github.com/ann/project"):
            assert await net.source.resolve(typed) == (net.server.account_id("ann"), 1, "ann")
        for typed, words in (
            ("ann smith", "a login"),
            ("../user", "a login"),
            ("simulated-org", "organisation"),
        ):
            with pytest.raises(CoterieError, match=words):
                await net.source.resolve(typed)


@both
@pytest.mark.parametrize("taken_over", [False, True])
async def test_a_renamed_account_is_found_by_its_id(monkeypatch, kind, taken_over):
    async with rig(monkeypatch, kind, STAR) as net:
        account = await net.account("hub")
        dialect = net.server.dialect
        dialect.names[0] = "renamed"
        dialect.named["renamed"] = dialect.named.pop("hub")
        if taken_over:
            dialect.named["hub"] = 1
            net.restart()
        assert (await read_list(net.source, account)).ids == net.ids(["ann", "bob", "cat"])


@both
async def test_a_private_profile_has_opted_out(monkeypatch, kind):
    async with rig(monkeypatch, kind, STAR) as net:
        account = await net.account("ann")
        net.server.population.states[1] = OPTED_OUT
        net.restart()
        with pytest.raises(UnreadableError) as caught:
            await read_list(net.source, account)
        assert caught.value.state == "opted_out"
        with pytest.raises(CoterieError, match="private"):
            await net.account("ann")


async def test_organisations_are_not_accounts(monkeypatch):
    async with rig(monkeypatch, "github-rest", STAR, ties="any") as net:
        read = await net.read("hub")
        assert (read.ids, read.partial) == (net.ids(["ann", "bob", "cat"]), None)


async def test_a_query_that_times_out_is_made_smaller(monkeypatch):
    async with rig(monkeypatch, "github-graphql", networkx.star_graph(120)) as net:
        answer = net.server.dialect.answer

        def time_out(request, body):
            heavy = body and orjson.loads(body)["variables"]["followingSize"] > 30
            return web.json_response({}, status=502) if heavy else answer(request, body)

        net.server.dialect.answer = time_out
        assert len((await net.read(0)).ids) == 120


async def test_a_refused_token_stops_the_crawl_without_being_shown(monkeypatch):
    async with rig(monkeypatch, "github-graphql", STAR) as net:
        net.tamper(
            lambda request, *_: web.json_response({"message": request.headers["Authorization"]}, status=401)
        )
        with pytest.raises(CoterieError, match="GITHUB_TOKEN") as caught:
            await net.account("ann")
        assert TOKEN not in str(caught.value)


async def test_rest_can_be_kept_with_a_token(monkeypatch):
    async with rig(monkeypatch, "github-graphql", STAR) as net:
        monkeypatch.setenv("GITHUB_FOLLOWS_API", "rest")
        net.restart()
        tokens = set()
        net.tamper(lambda request, *_: tokens.add(request.headers["Authorization"]))
        assert len((await net.read("hub")).ids) == 3
        assert tokens == {f"Bearer {TOKEN}"} and "graphql" not in net.server.calls


def test_a_token_is_not_sent_unencrypted(monkeypatch):
    set_tokens(monkeypatch, "github-graphql")
    with pytest.raises(CoterieError, match="unencrypted"):
        open_source("github", Client(), api_url="http://github.invalid")

import json

import networkx
import pytest
from aiohttp import web

from coterie import CoterieError
from coterie.crawler.client import Client
from coterie.crawler.sources import Account, UnreadableError, open_source
from coterie.crawler.sources.bluesky import parse_actor
from coterie.simulation.population import GONE, OPTED_OUT
from tests.crawler.networks import read_list, rig
from tests.graphs import shared_path

DID = "did:plc:m56i4zsaw2vbphmkt5e3xef5"
STAR = networkx.star_graph(6)


@pytest.mark.parametrize(
    "typed",
    [
        "ann.bsky.social",
        "@Ann.Bsky.Social",
        " \u202a@ann.bsky.social\u202c ",
        "@ann",
        "https://bsky.app/profile/ANN.bsky.social",
        "bsky.app/profile/ann.bsky.social/post/3k?ref=x",
        "at://ann.bsky.social",
    ],
)
def test_a_handle_as_people_type_it(typed):
    assert parse_actor(typed) == "ann.bsky.social"


@pytest.mark.parametrize("typed", [DID, DID.upper(), f"https://bsky.app/profile/{DID}", f"at://{DID}/x/y"])
def test_a_did_as_people_type_it(typed):
    assert parse_actor(typed) == DID


@pytest.mark.parametrize("typed", ["", "@", "ann smith", "ann@example.org", "did:", "https://bsky.app/"])
def test_other_text_is_refused_without_a_request(typed):
    with pytest.raises(CoterieError, match="handle, a DID"):
        parse_actor(typed)


async def test_an_opted_out_account_is_neither_listed_nor_read(monkeypatch):
    async with rig(monkeypatch, "bluesky", STAR) as net:
        shy = await net.account(2)
        net.server.population.states[2] = OPTED_OUT
        read = await net.read(0)
        assert (read.ids, read.opted_out) == (net.ids([1, 3, 4, 5, 6]), {shy.id})
        assert await net.source.look_up([shy]) == []
        with pytest.raises(UnreadableError) as caught:  # it opted out after it was seen
            await read_list(net.source, shy)
        assert caught.value.state == "opted_out"
        with pytest.raises(CoterieError, match="asked not to be collected"):
            await net.account(2)


async def test_a_batch_is_matched_by_did_and_survives_a_bad_id(monkeypatch):
    async with rig(monkeypatch, "bluesky", STAR) as net:
        net.server.population.states[1] = GONE
        asked = [Account(net.server.account_id(node)) for node in (1, 0, 2)] + [Account("not a did")]
        found = await net.source.look_up(asked)
        assert [(account.handle, account.degree) for account in found] == [("0.test", 6), ("2.test", 1)]


async def test_empty_pages_in_the_middle_do_not_end_a_list(monkeypatch):
    async with rig(monkeypatch, "bluesky-old", STAR, page_size=2) as net:
        net.server.population.states[3] = net.server.population.states[4] = GONE
        assert (await net.read(0)).ids == net.ids([1, 2, 5, 6])


async def test_a_broken_handle_is_not_kept(monkeypatch):
    async with rig(monkeypatch, "bluesky", networkx.path_graph(50)) as net:
        assert [friend.handle for friend in (await net.read(48)).friends] == ["47.test", None]


async def test_a_server_without_relationships_has_both_lists_read(monkeypatch):
    def forget_method(request, *_):
        if "getRelationships" in request.path:
            return web.json_response({"error": "MethodNotImplemented"}, status=501)

    graph = networkx.empty_graph(300)
    graph.add_edge(0, 299)
    async with rig(monkeypatch, "bluesky", graph, follows=[(fan, 0) for fan in range(1, 299)]) as net:
        net.tamper(forget_method)
        assert (await net.read(0)).ids == net.ids([299])
        assert net.server.calls["getFollowers"] == 3


async def test_recorded_errors_of_a_real_server_are_understood(aiohttp_raw_server):
    replies = json.loads(shared_path("atproto-testnet/observed-replies.json").read_text())
    recorded = {reply["request"].replace("%3A", ":"): reply for reply in replies}

    async def replay(request):
        reply = recorded[request.path_qs.replace("%3A", ":")]
        return web.json_response(reply["body"], status=reply["status"])

    server = await aiohttp_raw_server(replay)
    async with Client() as client:
        source = open_source("bluesky", client, api_url=str(server.make_url("/")))
        assert await source.resolve(DID) == Account(DID, 6, "alice.test")
        for typed, words in [
            ("nobody.test", "not found"),
            ("gone.test", "deactivated"),
            ("did:plc:cu73dcxhz4vhhyoskccxfzsy", "taken down"),
            ("did:plc:3hw72lt6v72myo62vrcvymww", "asked not to be collected"),
        ]:
            with pytest.raises(CoterieError, match=words):
                await source.resolve(typed)

"""The simulator's Bluesky against the lexicons and a real server's replies, and the other dialects' quirks."""

import json
import re
from datetime import datetime

import aiohttp
import networkx
import pytest

import coterie
from coterie.simulation.population import GONE
from tests.graphs import shared_path

GRAPH = networkx.gnm_random_graph(60, 200, seed=1)
DID = r"did:[a-z]+:[a-zA-Z0-9._:%-]*[a-zA-Z0-9._-]"
HANDLE = r"([a-zA-Z0-9]([a-zA-Z0-9-]{0,61}[a-zA-Z0-9])?\.)+[a-zA-Z]([a-zA-Z0-9-]{0,61}[a-zA-Z0-9])?"
FORMATS = {
    "did": DID,
    "handle": HANDLE,
    "uri": r"[a-z]+://\S+",
    "datetime": r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z",
}


@pytest.fixture
async def get():
    async with aiohttp.ClientSession() as session:

        async def send(server, path, host=None):
            async with session.get(server.url + path, headers={"Host": host} if host else {}) as response:
                return response.status, await response.json(), response.headers

        yield send


def lexicon(name):
    return json.loads(shared_path(f"atproto-testnet/lexicons/{name.replace('.', '/')}.json").read_text())[
        "defs"
    ]


def check(value, schema, home):
    """Stricter than the protocol: a field that the lexicon lacks is an error too."""
    match schema["type"]:
        case "ref":
            document, _, name = schema["ref"].partition("#")
            check(value, lexicon(document or home)[name], document or home)
        case "object":
            assert set(schema.get("required", ())) <= set(value)
            for key, item in value.items():
                check(item, schema["properties"][key], home)
        case "array":
            assert isinstance(value, list)
            for item in value:
                check(item, schema["items"], home)
        case "string":
            assert len(value.encode()) <= schema.get("maxLength", 10**6)
            assert "format" not in schema or re.fullmatch(FORMATS[schema["format"]], value)
        case kind:
            assert type(value) is {"integer": int, "boolean": bool}[kind]


@pytest.mark.parametrize(
    ("method", "query"),
    [
        ("com.atproto.identity.resolveHandle", "handle={}"),
        ("app.bsky.actor.getProfile", "actor={}"),
        ("app.bsky.actor.getProfiles", "actors={}&actors=49.test"),
        ("app.bsky.graph.getFollows", "actor={}&limit=4"),
        ("app.bsky.graph.getFollowers", "actor={}&limit=4"),
    ],
)
async def test_bluesky_replies_fit_the_lexicons(get, method, query):
    schema = lexicon(method)["main"]["output"]["schema"]
    graph = networkx.relabel_nodes(GRAPH, {3: "Zoë / ?"})
    async with coterie.simulate(graph, dialect="bluesky", opted_out=0.3, one_way=1, seed=1) as server:
        for node in list(graph)[:10]:
            status, document, _ = await get(server, f"/xrpc/{method}?{query.format(server.handle(node))}")
            assert status == 200
            check(document, schema, method)


async def test_bluesky_refuses_what_a_real_server_refused(get):
    recorded = json.loads(shared_path("atproto-testnet/observed-replies.json").read_text())
    graph = networkx.star_graph(["alice", "gone", "taken", "deleted", "bob"])
    dids = {
        "m56i4zsaw2vbphmkt5e3xef5": "alice",
        "4crhfxhfsulx5xdeaskdyth7": "gone",
        "cu73dcxhz4vhhyoskccxfzsy": "taken",
        "b4ww4cgifjfzkqxixmz3bxkg": "deleted",
    }
    refusals = [reply for reply in recorded if reply["status"] != 200]
    assert len(refusals) > 25
    async with coterie.simulate(graph, dialect="bluesky") as server:
        server.population.states[1:4] = bytes([GONE] * 3)
        for reply in refusals:
            path = reply["request"]
            for real, node in dids.items():
                path = path.replace(real, server.account_id(node).removeprefix("did:plc:"))
            status, document, _ = await get(server, path)
            assert (status, document["error"]) == (reply["status"], reply["body"]["error"]), path


@pytest.mark.parametrize(("old_paging", "sizes"), [(False, [2, 0, 1]), (True, [2, 0, 1, 0])])
async def test_bluesky_filters_a_page_after_cutting_it(get, old_paging, sizes):
    async with coterie.simulate(networkx.star_graph(5), dialect="bluesky", old_paging=old_paging) as server:
        server.population.states[3] = server.population.states[4] = GONE
        found, document = [], {"cursor": ""}
        while "cursor" in document:
            path = f"/xrpc/app.bsky.graph.getFollows?actor=0.test&limit=2&cursor={document['cursor']}"
            _, document, _ = await get(server, path)
            found.append(len(document["follows"]))
    assert found == sizes


async def test_a_mastodon_server_knows_only_the_follows_of_its_own_users(get):
    async with coterie.simulate(networkx.complete_graph(9), dialect="mastodon") as server:
        views = []
        for host in ("m0.coterie.test", "m2.coterie.test"):
            _, account, _ = await get(server, f"/api/v1/accounts/lookup?acct={server.handle(0)}", host)
            _, members, _ = await get(server, f"/api/v1/accounts/{account['id']}/following", host)
            views.append((account["acct"], "noindex" in account, len(members)))
        assert views == [("0", True, 8), ("0@m0.coterie.test", False, 3)]
        assert (await get(server, f"/api/v1/accounts/{account['id']}", "m0.coterie.test"))[0] == 404


async def test_mastodon_ends_a_full_list_with_an_empty_page_and_limits_paging_apart(get):
    options = {"dialect": "mastodon", "rate_limit": 9, "window": 10**8}
    async with coterie.simulate(networkx.star_graph(2), **options) as server:
        _, account, _ = await get(server, "/api/v1/accounts/lookup?acct=0")
        _, _, headers = await get(server, f"/api/v1/accounts/{account['id']}/following?limit=2")
        path = re.match(r"<https://[^/]+(.*?)>; rel=\"next\"", headers["Link"])[1]
        _, members, headers = await get(server, path)
        assert members == [] and "Link" not in headers and headers["X-RateLimit-Remaining"] == "6"
        assert datetime.fromisoformat(headers["X-RateLimit-Reset"]).timestamp() % 10**8 == 0
        assert (await get(server, "/api/v1/accounts/lookup?acct=2", "m2.coterie.test"))[2][
            "X-RateLimit-Remaining"
        ] == "8"


async def test_github_refuses_with_403_and_lists_carry_no_counts(get):
    async with coterie.simulate(GRAPH, dialect="github", rate_limit=1, window=10**9) as server:
        _, members, _ = await get(server, "/users/1/followers")
        status, _, headers = await get(server, "/users/1")
    assert set(members[0]) == {"login", "id", "type"}
    assert (status, headers["X-RateLimit-Remaining"], "Retry-After" in headers) == (403, "0", False)

import networkx
import pytest
from aiohttp import web

from coterie import CoterieError
from coterie.crawler.client import Client
from coterie.crawler.sources import Account, open_source
from tests.crawler.networks import rig


async def test_missing_degrees_are_looked_up(monkeypatch):
    async with rig(monkeypatch, "plain", networkx.path_graph(4), hide_degrees=True) as net:
        friends = (await net.read(1)).friends
        assert friends == [Account("0"), Account("2")]
        assert await net.source.look_up([*friends, Account("gone")]) == [Account("0", 1), Account("2", 2)]


async def test_a_path_prefix_a_password_and_awkward_cursors(aiohttp_raw_server):
    heard = []

    async def handle(request):
        heard.append((request.path, request.query.get("cursor"), request.headers["Authorization"]))
        return web.json_response({"friends": [{"id": 7, "degree": -1}], "next": 0})

    server = await aiohttp_raw_server(handle)
    async with Client() as client:
        source = open_source(f"http://ann:pw@127.0.0.1:{server.port}/api/v1/", client)
        page = await source.friends(Account("bob"), "a&b=c +/é")
    assert (page.friends, page.cursor, source.name) == ([Account("7")], "0", "plain")
    assert heard == [("/api/v1/accounts/bob/friends", "a&b=c +/é", "Basic YW5uOnB3")]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("blusky", {}, "or one of bluesky"),
        ("ftp://example.invalid", {}, "looks like https://"),
        ("http://127.0.0.1:99999", {}, "looks like https://"),
        ("bluesky", {"api_url": "127.0.0.1:8000"}, "looks like https://"),
        ("http://127.0.0.1:1", {"api_url": "http://127.0.0.1:2"}, "--api-url applies only"),
        ("http://127.0.0.1:1", {"ties": "some"}, "--ties"),
    ],
)
def test_a_source_that_cannot_be_opened(name, options, words):
    with pytest.raises(CoterieError, match=words):
        open_source(name, Client(), **options)

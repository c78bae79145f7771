"""Every connection here is to a server of the test's own on loopback. Other ranges are only judged."""

import gzip

import networkx
import pytest
from aiohttp import web
from yarl import URL

from coterie.crawler import replies
from coterie.crawler.client import Client
from coterie.crawler.guards import is_public
from coterie.crawler.hosts import Request
from coterie.crawler.replies import Reply
from coterie.crawler.sources import Account, UnreadableError, open_source
from tests.crawler.networks import TOKEN, FakeResolver, read_list, rig, set_tokens


@pytest.mark.parametrize(
    "address",
    [
        *["127.0.0.1", "127.9.9.9", "0.0.0.0", "10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.1.1"],
        *["100.64.0.1", "198.18.0.1", "224.0.0.1", "255.255.255.255", "240.0.0.1"],
        *["::", "::1", "fe80::1", "fe80::1%eth0", "fc00::1", "fec0::1", "ff02::1", "2001:db8::1"],
        *[
            "::ffff:127.0.0.1",
            "::ffff:10.0.0.1",
            "::10.0.0.1",
            "64:ff9b::10.0.0.1",
            "64:ff9b:1::1",
            "2002:a00:1::",
        ],
        *["2130706433", "0x7f.1", "127.1", "localhost", ""],
    ],
)
def test_addresses_that_strangers_may_not_name(address):
    assert not is_public(address)


@pytest.mark.parametrize(
    "address", ["93.184.216.34", "2606:2800:220:1::1", "::ffff:93.184.216.34", "64:ff9b::5db8:d822"]
)
def test_public_addresses(address):
    assert is_public(address)


@pytest.fixture
async def bystander(aiohttp_raw_server):
    """A server that the user has not named."""

    async def record(request):
        server.heard.append(request.headers)
        return web.json_response({"friends": [], "next": None})

    server = await aiohttp_raw_server(record)
    server.heard = []
    return server


@pytest.mark.parametrize("name", ["127.0.0.1", "inside.invalid", "[::ffff:127.0.0.1]", "2130706433"])
async def test_a_redirect_to_a_private_address_is_refused(aiohttp_raw_server, bystander, name):
    async def redirect(request):
        return web.Response(status=302, headers={"Location": f"http://{name}:{bystander.port}/"})

    server = await aiohttp_raw_server(redirect)
    async with Client(resolver=FakeResolver("inside.invalid", "2130706433")) as client:
        with pytest.raises(UnreadableError, match=r"private address|cannot connect|not valid"):
            await open_source(str(server.make_url("")), client).friends(Account("ann"), None)
    assert not bystander.heard


@pytest.mark.parametrize("name", ["127.0.0.1", "inside.invalid"])
async def test_a_home_server_on_a_private_address_is_read_only_if_named(monkeypatch, bystander, name):
    set_tokens(monkeypatch)
    home = f"http://{name}:{bystander.port}"
    account = Account(f"{home}/users/ann", None, f"ann@{name}")
    async with Client(resolver=FakeResolver("inside.invalid"), rate=1000) as client:
        with pytest.raises(UnreadableError, match="private address"):
            await open_source("mastodon", client, api_url="http://own.invalid").friends(account, None)
        assert not bystander.heard
        source = open_source("mastodon", client, api_url=f"http://own.invalid,{home}")
        assert await client.fetch(source._servers.host(URL(home)), Request("any", "/", Reply.document))


@pytest.mark.parametrize("kind", ["mastodon", "github-rest"])
async def test_a_link_to_another_server_is_not_followed(monkeypatch, bystander, kind):
    def divert(request, document, response):
        if "follow" in request.path:
            response.headers["Link"] = f'<{bystander.make_url("/")}?page=2>; rel="next"'

    async with rig(monkeypatch, kind, networkx.star_graph(6), page_size=2) as net:
        net.tamper(divert)
        read = await read_list(net.source, await net.account(0))
    assert (len(read.ids), read.partial) == (2, "the next page was on another server")
    assert not bystander.heard


async def test_credentials_follow_a_redirect_only_within_their_origin(
    monkeypatch, aiohttp_raw_server, bystander
):
    heard = []

    async def redirect(request):
        heard.append(request.headers["Authorization"])
        location = str(bystander.make_url("/")) if request.path == "/moved" else "/moved"
        return web.Response(status=307, headers={"Location": location, "Set-Cookie": "session=1"})

    monkeypatch.setenv("COTERIE_SOURCE_TOKEN", TOKEN)
    server = await aiohttp_raw_server(redirect)
    async with Client() as client:
        client.host(bystander.make_url("/"), rate=1, named=True)
        await open_source(str(server.make_url("")), client).friends(Account("ann"), None)
    assert heard == [f"Bearer {TOKEN}"] * 2
    assert not {"Authorization", "Cookie"} & set(bystander.heard[0])


@pytest.mark.parametrize("location", ["/again", "file:///tmp/none", "", "http://[broken"])
async def test_a_redirect_that_leads_nowhere_is_one_failure(aiohttp_raw_server, location):
    async def redirect(request):
        return web.Response(status=302, headers={"Location": location})

    server = await aiohttp_raw_server(redirect)
    async with Client(resolver=FakeResolver()) as client:
        with pytest.raises(UnreadableError, match="redirect"):
            await open_source(str(server.make_url("")), client).friends(Account("ann"), None)
        assert client.requests <= 6


async def test_size_is_bounded_after_decompression(monkeypatch, aiohttp_raw_server):
    async def compress(request):
        if "friends" not in request.path:
            return web.Response(status=404)
        padding = b" " * (2 << 20 if "bomb" in request.path else 1000)
        body = gzip.compress(b'{"friends": [{"id": "bob"}]}' + padding)
        return web.Response(body=body, headers={"Content-Encoding": "gzip"})

    monkeypatch.setattr(replies, "MAX_BYTES", 1 << 20)
    server = await aiohttp_raw_server(compress)
    async with Client() as client:
        source = open_source(str(server.make_url("")), client)
        assert (await source.friends(Account("ann"), None)).friends == [Account("bob")]
        source = open_source(str(server.make_url("/bomb")), client)
        with pytest.raises(UnreadableError, match="over 1 MB"):
            await source.friends(Account("ann"), None)

"""TLS and proxies, with the test's own servers on loopback."""

import shutil
import ssl
import subprocess

import pytest
from aiohttp import web
from yarl import URL

from coterie.crawler.client import Client
from coterie.crawler.hosts import Request
from coterie.crawler.replies import Reply
from coterie.crawler.sources import UnreadableError
from coterie.crawler.transport import tls_context
from tests.crawler.networks import FakeResolver

REQUEST = Request("any", "/path", Reply.document)


async def echo(request):
    return web.json_response(request.host)


@pytest.fixture
def certificate(tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    path = tmp_path / "server.pem"
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -days 2"
    names = ["-addext", "subjectAltName=DNS:right.invalid"]
    command = ["openssl", *options.split(), *names, "-keyout", tmp_path / "key.pem", "-out", path]
    subprocess.run(command, check=True, capture_output=True)
    return path, tmp_path / "key.pem"


@pytest.fixture
def trust(monkeypatch):
    """Sets the file of the system's authorities."""
    tls_context.cache_clear()
    monkeypatch.setenv("SSL_CERT_DIR", "/nowhere")
    yield lambda path: monkeypatch.setenv("SSL_CERT_FILE", str(path))
    tls_context.cache_clear()


@pytest.fixture
async def server(aiohttp_raw_server, certificate):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(*certificate)
    return await aiohttp_raw_server(echo, ssl=context)


def test_a_python_without_authorities_gets_some(trust):
    trust("/nowhere")
    assert ssl.create_default_context().get_ca_certs() == []
    assert len(tls_context().get_ca_certs()) > 50


@pytest.mark.servers
@pytest.mark.parametrize(("plain", "cause"), [(False, "self.signed.*SSL_CERT_FILE"), (True, "wrong version")])
async def test_a_tls_error_names_its_cause(monkeypatch, server, aiohttp_raw_server, plain, cause):
    port = (await aiohttp_raw_server(echo) if plain else server).port
    monkeypatch.setattr("coterie.crawler.client.FIRST_CONTACT_PATIENCE", -1)
    async with Client(resolver=FakeResolver("right.invalid")) as client:
        host = client.host(URL(f"https://right.invalid:{port}"), rate=1000, named=True)
        with pytest.raises(Exception, match=f"TLS failed: {cause}"):
            await client.fetch(host, REQUEST)


@pytest.mark.servers
async def test_certificates_are_checked_behind_the_guard(monkeypatch, server, certificate, trust):
    trust(certificate[0])
    monkeypatch.setattr("coterie.crawler.guards.is_public", lambda address: address == "127.0.0.1")
    monkeypatch.setattr("coterie.crawler.client.FIRST_CONTACT_PATIENCE", -1)
    async with Client(resolver=FakeResolver("right.invalid", "wrong.invalid"), rate=1000) as client:
        right, wrong = (
            client.host(URL(f"https://{name}.invalid:{server.port}"), rate=1, expendable=True)
            for name in ("right", "wrong")
        )
        assert await client.fetch(right, REQUEST) == right.name
        with pytest.raises(UnreadableError, match="TLS failed: Hostname mismatch"):
            await client.fetch(wrong, REQUEST)


async def test_only_named_servers_go_through_the_proxy(monkeypatch, aiohttp_raw_server):
    proxy = await aiohttp_raw_server(echo)
    monkeypatch.setenv("http_proxy", str(proxy.make_url("")))
    monkeypatch.setenv("no_proxy", "")
    async with Client(resolver=FakeResolver("stranger.invalid")) as client:
        named = client.host(URL("http://named.invalid"), rate=1, named=True)
        assert await client.fetch(named, REQUEST) == "named.invalid"
        with pytest.raises(UnreadableError, match="private address"):
            await client.fetch(client.host(URL(f"http://stranger.invalid:{proxy.port}"), rate=1), REQUEST)

import asyncio
import socket
import time
from collections import Counter
from contextlib import asynccontextmanager

import pytest
from aiohttp import web
from yarl import URL

from coterie import CoterieError, __version__
from coterie.crawler import client as client_module
from coterie.crawler import replies
from coterie.crawler.client import OUTCOMES, Client, RequestsSpent, Wait
from coterie.crawler.hosts import Request
from coterie.crawler.pacing import MAX_WAIT
from coterie.crawler.replies import Reply
from coterie.crawler.sources import Account, UnreadableError, open_source
from tests.crawler.networks import FakeResolver, first_wait

ANN, BAD = Account("ann"), Account("bad")


class Recorder:
    def __init__(self):
        self.outcomes, self.waits, self.waited = Counter(), [], 0

    def on_request(self, outcome, seconds):
        assert outcome in OUTCOMES
        self.outcomes[outcome] += 1

    def on_wait(self, host, wait):
        self.waits.append((host, wait))

    def on_waited(self, seconds):
        self.waited += seconds


def good():
    return web.json_response({"id": "ann", "friends": [{"id": "bob"}], "next": None})


@pytest.fixture
def seen():
    return Recorder()


@pytest.fixture
def serve(aiohttp_raw_server, seen, monkeypatch):
    """A client and a plain source for `handler`, which returns None to give a good reply."""
    monkeypatch.setattr(client_module.random, "uniform", lambda low, high: 0.02)  # short back-offs

    @asynccontextmanager
    async def serving(handler, **options):
        async def handle(request):
            response = handler(request)
            return (await response if asyncio.iscoroutine(response) else response) or good()

        server = await aiohttp_raw_server(handle)
        async with Client(observer=seen, **options) as client:
            yield client, open_source(str(server.make_url("")), client), server

    return serving


async def endless(request):
    response = web.StreamResponse()
    await response.prepare(request)
    while True:
        await response.write(b" " * 65536)
        await asyncio.sleep(0)


async def trickle(request):
    response = web.StreamResponse()
    await response.prepare(request)
    while True:
        await response.write(b" ")
        await asyncio.sleep(0.05)


def raw(data):
    def send(request):
        request.transport.write(data)
        request.transport.close()

    return send


# By the words that the recorded reason must hold.
FAULTS = {
    "HTTP 500": lambda _: web.Response(status=500),
    "HTTP 418": lambda _: web.Response(status=418),
    "malformed": lambda _: web.Response(text="<html>"),
    "malformed: the list": lambda _: web.json_response({"friends": {"id": "bob"}}),
    "malformed: the cursor": lambda _: web.json_response({"friends": [], "next": {"page": 2}}),
    "malformed: too deep": lambda _: web.Response(text="[" * 100_000),
    "decompressed": lambda _: web.Response(text="{}", headers={"Content-Encoding": "gzip"}),
    "cut short": raw(b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{"),
    "not HTTP": raw(b"SSH-2.0\r\n\r\n"),
    "over 1 MB": endless,
    "no whole reply": trickle,
}


@pytest.mark.parametrize("words", FAULTS)
async def test_one_account_that_always_fails_is_one_failure(serve, monkeypatch, words):
    monkeypatch.setattr(replies, "MAX_BYTES", 1 << 20)
    timeout = 0.3 if FAULTS[words] is trickle else 30
    async with serve(lambda request: "bad" in request.path and FAULTS[words](request), timeout=timeout) as (
        _,
        source,
        _,
    ):
        await source.friends(ANN, None)
        with pytest.raises(UnreadableError, match=words.partition(":")[0]) as caught:
            await source.friends(BAD, None)
        assert caught.value.state == "failed" and "bad" not in caught.value.reason
        assert (await source.friends(ANN, None)).friends


async def test_a_failing_account_that_comes_first_does_not_stop_a_resume(serve):
    async with serve(lambda request: "bad" in request.path and web.Response(status=500)) as (_, source, _):
        with pytest.raises(UnreadableError):
            await source.friends(BAD, None)


async def test_passing_errors_are_retried_and_counted(serve, seen):
    statuses = [500, 429, 503]

    def flaky(request):
        return statuses and web.Response(status=statuses.pop(), headers={"Retry-After": "0.05"})

    async with serve(flaky) as (client, source, _):
        assert (await source.friends(ANN, None)).friends
    assert seen.outcomes == {"server_error": 2, "throttled": 1, "ok": 1} and client.requests == 4
    assert [wait.reason for _, wait in seen.waits] == ["server busy", "rate limit", "server busy"]
    assert seen.waited > 0


async def test_throttling_never_fails_an_account(serve, monkeypatch):
    monkeypatch.setattr(client_module, "STRIKES", 1)
    refusals = [web.Response(status=429, headers={"Retry-After": "0"}) for _ in range(4)]
    async with serve(lambda _: refusals and refusals.pop()) as (_, source, _):
        assert (await source.friends(ANN, None)).friends


@pytest.mark.parametrize("words", ["HTTP 500", "malformed", "cut short"])
async def test_an_outage_pauses_the_host_and_fails_nobody(serve, seen, monkeypatch, words):
    monkeypatch.setattr(client_module, "_MAX_OUTAGE_PAUSE", 0.01)
    monkeypatch.setattr(client_module, "FIRST_CONTACT_PATIENCE", 0)
    down = []
    async with serve(lambda request: down and len(seen.waits) < 15 and FAULTS[words](request)) as (
        _,
        source,
        _,
    ):
        await source.friends(ANN, None)
        down.append(True)
        pages = await asyncio.gather(*(source.friends(Account(str(number)), None) for number in range(8)))
    assert all(page.friends for page in pages)
    assert all(wait.reason.startswith("server down") for _, wait in seen.waits) and len(seen.waits) == 15


async def test_a_server_that_stops_and_comes_back_fails_nobody(serve, aiohttp_raw_server):
    async def handle(request):
        return good()

    async with serve(lambda _: None) as (client, source, server):
        await source.friends(ANN, None)
        port = server.port
        await server.close()
        assert "refused" in (await first_wait(client, source.friends(ANN, None))).reason
        await aiohttp_raw_server(handle, port=port)
        assert (await source.friends(ANN, None)).friends


@pytest.mark.parametrize(("listens", "words"), [(False, "connection refused"), (True, "--timeout")])
async def test_a_server_that_never_answered_is_one_clear_error(monkeypatch, listens, words):
    monkeypatch.setattr(client_module, "FIRST_CONTACT_PATIENCE", 0.1)
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        if listens:
            mute.listen()
        async with Client(timeout=0.2 if listens else 30) as client:
            source = open_source(f"http://ann:secret@127.0.0.1:{mute.getsockname()[1]}", client)
            with pytest.raises(CoterieError, match=words) as caught:
                await source.resolve("ann")
    assert "secret" not in str(caught.value)


async def test_silent_hosts_are_dead_only_if_another_answers(serve, monkeypatch):
    monkeypatch.setattr(client_module, "FIRST_CONTACT_PATIENCE", 0)
    monkeypatch.setattr(client_module, "OFFLINE_PATIENCE", 0.2)
    request = Request("any", "/", Reply.document)
    async with serve(lambda _: None) as (_, _, server), Client(resolver=FakeResolver(), rate=1000) as client:
        unknown = client.host(URL("http://unknown.invalid"), rate=1, expendable=True)
        with pytest.raises(CoterieError, match="your network"):
            await client.fetch(unknown, request)
        await client.fetch(client.host(server.make_url(""), rate=1, named=True, expendable=True), request)
        with pytest.raises(UnreadableError, match="host name not found"):
            await client.fetch(unknown, request)


async def test_a_server_that_redirects_every_request_counts_as_having_answered(
    serve, aiohttp_raw_server, monkeypatch
):
    async def handle(request):
        return good()

    monkeypatch.setattr(client_module, "FIRST_CONTACT_PATIENCE", -1)
    target = await aiohttp_raw_server(handle)
    url = target.make_url("/")
    async with serve(lambda _: web.Response(status=308, headers={"Location": str(url)})) as (
        client,
        source,
        _,
    ):
        client.host(url, rate=1, named=True)
        assert (await source.friends(ANN, None)).friends
        await target.close()
        assert "server down" in (await first_wait(client, source.friends(ANN, None))).reason


async def test_max_requests_is_exact(serve):
    async with serve(lambda _: None, max_requests=5) as (client, source, _):
        results = await asyncio.gather(*(source.friends(ANN, None) for _ in range(9)), return_exceptions=True)
    assert client.requests == 5 and sum(isinstance(result, RequestsSpent) for result in results) == 4


async def test_the_rate_holds_across_concurrent_requests(serve):
    async with serve(lambda _: None, rate=50) as (_, source, _):
        started = time.monotonic()
        await asyncio.gather(*(source.friends(ANN, None) for _ in range(16)))
        assert time.monotonic() - started >= 15 / 50


def test_only_loopback_is_unpaced_by_default():
    client = Client()
    urls = ["http://127.0.0.1:1", "http://localhost:1", "http://[::1]:1", "https://far.invalid"]
    assert [client.host(URL(url), rate=4).pacer.interval for url in urls] == [0, 0, 0, 0.25]


async def test_a_wait_is_bounded_and_survives_a_restart(serve, seen):
    asked = []

    def refuse(request):
        asked.append(time.time())
        return len(asked) == 1 and web.Response(status=429, headers={"Retry-After": "999999999"})

    async with serve(refuse) as (client, source, server):
        await first_wait(client, source.friends(ANN, None))
        [(host, wait)] = seen.waits
        assert host == f"127.0.0.1:{server.port}" and wait.until <= time.time() + MAX_WAIT
        soon = Wait(time.time() + 0.3, wait.reason)
        stored = {host: soon, "past.invalid": Wait(1, ""), "far.invalid": Wait(1e18, "")}
        async with Client(waits=stored) as again:
            assert (
                "past.invalid" not in again.waits
                and again.waits["far.invalid"].until <= time.time() + MAX_WAIT
            )
            await open_source(str(server.make_url("")), again).friends(ANN, None)
            assert asked[-1] >= soon.until - 0.01 and host not in again.waits


async def test_a_cancelled_request_gives_its_turn_back(serve):
    arrived = asyncio.Event()

    async def handle(request):
        if "bad" in request.path:
            arrived.set()
            await asyncio.sleep(300)
        response = good()
        response.headers.update({"RateLimit-Remaining": "2", "RateLimit-Reset": "300"})
        return response

    async with serve(handle) as (client, source, _):
        await source.friends(ANN, None)
        stuck = asyncio.create_task(source.friends(BAD, None))
        await arrived.wait()
        stuck.cancel()
        await asyncio.gather(stuck, return_exceptions=True)
        assert (await source.friends(ANN, None)).friends and not client.waits


async def test_the_user_agent_names_the_version_and_the_contact(serve):
    agents = []
    contact = "zoë@example.org\r\nX: y"
    async with serve(lambda request: agents.append(request.headers["User-Agent"]), contact=contact) as (
        _,
        source,
        _,
    ):
        await source.friends(ANN, None)
    assert agents == [f"Coterie/{__version__} (community research crawler; zo%C3%AB@example.org%0D%0AX: y)"]

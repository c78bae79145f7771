import asyncio
import signal
import sys

import aiohttp
import networkx
import pytest
from click.testing import CliRunner

import coterie
from coterie import CoterieError
from coterie.cli.simulate import command

KARATE = networkx.Graph(networkx.karate_club_graph().edges)


@pytest.fixture
async def session():
    async with aiohttp.ClientSession() as opened:
        yield opened


async def get(session, url):
    async with session.get(url) as response:
        return response.status, await response.json(), response.headers


async def test_the_plain_protocol(session):
    async with coterie.simulate(networkx.star_graph(["ann", "bob", "cat", "dan"]), page_size=2) as server:
        replies = [
            (await get(session, f"{server.url}/accounts/{path}"))[:2]
            for path in ("ann", "ann/friends", "ann/friends?cursor=2", "eve", "ann/friends?cursor=-1")
        ]
    assert replies[:3] == [
        (200, {"id": "ann", "degree": 3}),
        (200, {"friends": [{"id": "bob", "degree": 1}, {"id": "cat", "degree": 1}], "next": "2"}),
        (200, {"friends": [{"id": "dan", "degree": 1}], "next": None}),
    ]
    assert [status for status, _ in replies[3:]] == [404, 400] and server.requests == 5


async def test_private_and_gone_accounts_and_hidden_degrees(session):
    async with coterie.simulate(KARATE, private=0.2, gone=0.2, hide_degrees=True, seed=1) as server:
        replies = {str(node): await get(session, f"{server.url}/accounts/{node}/friends") for node in KARATE}
    assert {node for node, reply in replies.items() if reply[0] == 403} == server.private != set()
    assert {node for node, reply in replies.items() if reply[0] == 404} == server.gone != set()
    assert {
        key for reply in replies.values() for friend in reply[1].get("friends", ()) for key in friend
    } == {"id"}


@pytest.mark.parametrize("silent", [False, True])
async def test_the_limiter(session, silent):
    async with coterie.simulate(KARATE, rate_limit=3, window=10**9, silent_limit=silent) as server:
        replies = [await get(session, f"{server.url}/accounts/0") for _ in range(5)]
    assert [status for status, _, _ in replies] == [200, 200, 200, 429, 429] and server.refused == 2
    assert [headers.get("RateLimit-Remaining") for *_, headers in replies] == (
        [None] * 5 if silent else list("21000")
    )
    assert int(replies[-1][2]["Retry-After"]) > 0


async def test_errors_come_at_their_rate(session):
    async with coterie.simulate(KARATE, error_rate=0.25, seed=1) as server:
        statuses = [(await get(session, f"{server.url}/accounts/0"))[0] for _ in range(300)]
    assert 50 < sum(status >= 500 for status in statuses) == server.faults < 100


@pytest.mark.parametrize(
    ("option", "error"),
    [("cut_short", aiohttp.ClientPayloadError), ("trickle", TimeoutError), ("latency", TimeoutError)],
)
async def test_spoilt_replies(session, option, error):
    async with coterie.simulate(KARATE, **{option: 1}) as server:
        with pytest.raises(error):
            await asyncio.wait_for(
                get(session, f"{server.url}/accounts/0"), 0.2 if error is TimeoutError else 30
            )


def test_one_way_follows_are_never_returned_and_repeat_with_the_seed():
    first, second = (
        coterie.simulate(KARATE, dialect="github", one_way=1, seed=5).population for _ in range(2)
    )
    follows = networkx.DiGraph((node, int(idol)) for node in range(34) for idol in first.following[node])
    assert networkx.utils.edges_equal(
        follows.to_undirected(reciprocal=True).edges, zip(*first.graph.edges(), strict=True)
    )
    assert follows.number_of_edges() > 2 * 78 + 20
    assert [set(first.followers[node]) for node in range(34)] == [
        set(follows.pred[node]) for node in range(34)
    ]
    assert first.followers.counts == second.followers.counts


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dialect": "gopher"}, "Choose from plain"),
        ({"error_rate": 5}, "--error-rate must be a number from 0 to 1"),
        ({"latency": float("nan")}, "--latency"),
        ({"page_size": 0}, "--page-size"),
        ({"hosts": 2}, "only to --dialect mastodon"),
        ({"private": 0.6, "gone": 0.6}, "add up"),
        ({"listen": "nowhere"}, "HOST:PORT"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(CoterieError, match=words):
        coterie.simulate(KARATE, **options)


async def test_a_port_in_use():
    async with coterie.simulate(KARATE) as server:
        with pytest.raises(CoterieError, match="Cannot listen"):
            await coterie.simulate(KARATE, listen=server.url.removeprefix("http://")).__aenter__()


def test_the_command_has_a_flag_for_each_option():
    shown = CliRunner().invoke(command, ["--help"]).output
    assert all(
        f"--{name.replace('_', '-')}" in shown
        for name in coterie.simulate.__kwdefaults__.keys() - {"reading"}
    )


@pytest.mark.slow
async def test_the_command_prints_its_url_and_stops_on_a_signal(session, tmp_path):
    path = tmp_path / "graph.csv"
    path.write_text("source,target\nann,bob\n")
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "coterie", "simulate", path, stdout=asyncio.subprocess.PIPE
    )
    try:
        url = (await process.stdout.readline()).decode().strip()
        assert (await get(session, f"{url}/accounts/ann"))[1] == {"id": "ann", "degree": 1}
    finally:
        process.send_signal(signal.SIGTERM)
    assert await process.wait() == 0

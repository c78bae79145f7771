"""The daemon under faults. Each must end, after a resume, with the true ties and one release a community.

The long version: pytest tests/test_faults.py -s --kills 100 --outage 180
"""

import asyncio
import itertools
import os
import random
import signal
import subprocess
import time
from collections import defaultdict

import pytest
from aiohttp import web

import coterie
from coterie.service import Service
from coterie.settings import Settings
from tests.crawls import assert_one_release_each, assert_true_ties, command, count, finish, until, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800)]


def planted(nodes):
    return coterie.generate(nodes=nodes, edges=6 * nodes, communities=nodes // 40, p_in=0.8, seed=1)[
        0
    ].to_networkx()


@pytest.fixture
def db(tmp_path):
    return tmp_path / "crawl.db"


@pytest.fixture(scope="module")
def network():
    return planted(600)


@pytest.fixture
def network_file(network, tmp_path):
    coterie.write_graph(network, path := tmp_path / "network.csv")
    return path


def assert_whole(db, network):
    assert_true_ties(db, network)
    assert_one_release_each(db)


def flaky_server(network, answered):
    """The plain protocol, written apart from the simulator. It fails 5% of requests and times the others."""
    rng = random.Random(1)

    async def account(request):
        return web.json_response({"id": (id_ := request.match_info["id"]), "degree": network.degree[id_]})

    async def friends(request):
        if rng.random() < 0.05:
            raise web.HTTPServiceUnavailable
        id_, first = request.match_info["id"], int(request.query.get("cursor", 0))
        answered[id_, first].append(time.monotonic())
        page = [
            {"id": friend, "degree": network.degree[friend]}
            for friend in sorted(network[id_])[first : first + 8]
        ]
        return web.json_response(
            {"friends": page, "next": str(first + 8) if first + 8 < network.degree[id_] else None}
        )

    app = web.Application()
    app.add_routes([web.get("/accounts/{id}", account), web.get("/accounts/{id}/friends", friends)])
    return app


async def test_random_kills(db, aiohttp_server, pytestconfig):
    kills, rng, answered = pytestconfig.getoption("kills"), random.Random(2), defaultdict(list)
    network = planted(400 * kills)
    server = await aiohttp_server(flaky_server(network, answered))
    arguments = ["run", server.make_url(""), "--db", db, "--start", min(network)]
    killed_at = []

    def kill_once():
        with command(*arguments, "--rate", 200) as daemon:
            fetched = count(db, "fetched")
            if rng.random() < 0.9:  # the others strike while it starts
                wait_until(lambda: count(db, "fetched") > fetched)
            time.sleep(rng.uniform(0, 3))
            assert daemon.poll() is None
        killed_at.append(time.monotonic())

    for _ in range(kills):
        await asyncio.to_thread(kill_once)
    released_under_fire = coterie.status(db)["released"]
    await asyncio.to_thread(finish, *arguments)
    assert_whole(db, network)
    lost = [moment for moments in answered.values() for moment in moments[:-1]]
    repeated = [
        max((kill - moment for moment in lost if previous < moment <= kill), default=0)
        for previous, kill in itertools.pairwise([0, *killed_at])
    ]
    print(
        f"\n{kills} kills, {released_under_fire} releases between them; at most {max(repeated):.2f} s repeated"
    )
    assert len(lost) <= 200 * kills  # a second's worth at that rate


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_it_cleanly(db, network, network_file, number):
    with command("simulate", network_file, "--listen", "127.0.0.1:0") as server:
        arguments = ["run", server.stdout.readline().strip(), "--db", db, "--start", min(network)]
        with command(*arguments, "--rate", 30, "--stay", stderr=subprocess.PIPE) as daemon:
            wait_until(lambda: count(db, "fetched") > 100)
            with command(*arguments, stderr=subprocess.PIPE) as second:
                assert "in use by another Coterie process" in second.stderr.read()
            daemon.send_signal(number)
            began = time.monotonic()
            log = daemon.stderr.read()
            assert daemon.wait() == 0
            print(f"\nstopped {time.monotonic() - began:.2f} s after {number.name}")
        assert "The same command resumes" in log and "Traceback" not in log
        finish(*arguments)
    assert_whole(db, network)


@pytest.mark.parametrize("kilobytes", [200, 1000])
def test_a_full_disk(tmp_path, network, network_file, kilobytes):
    (disk := tmp_path / "disk").mkdir()
    mounting = ["mount", "-t", "tmpfs", "-o", f"size={kilobytes}k", "tmpfs", disk]
    if os.geteuid() or subprocess.run(mounting, capture_output=True).returncode:
        pytest.skip("mounting a small disk needs root")
    try:
        db = disk / "crawl.db"
        arguments = ["run", network_file, "--db", db, "--start", min(network)]
        with command(*arguments, stderr=subprocess.PIPE) as daemon:
            log = daemon.stderr.read()
            assert daemon.wait() == 1
        assert "free space" in log and "Traceback" not in log
        subprocess.run(["mount", "-o", "remount,size=50m", disk], check=True)
        finish(*arguments)
        assert_whole(db, network)
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


async def test_a_source_that_is_down(db, network, pytestconfig):
    async with coterie.simulate(network) as server:
        service = Service(Settings(server.url, db=db, start=min(network), rate=200))
        task = asyncio.create_task(service.run())
        await until(lambda: service.progress.fetched > 100, task)
    await until(lambda: any("down" in wait.reason for wait in service.progress.waits), task)
    await asyncio.sleep(pytestconfig.getoption("outage"))
    async with coterie.simulate(network, listen=server.url.removeprefix("http://")):
        await task
    assert coterie.status(db)["failed"] == 0
    assert_whole(db, network)


async def test_replies_that_trickle_or_are_cut_short(db, network):
    async with coterie.simulate(network, trickle=0.02, cut_short=0.1, seed=1) as server:
        for _ in range(2):
            await coterie.crawl(server.url, db=db, start=min(network), timeout=1, concurrency=32)
    assert server.faults > 30
    assert_whole(db, network)


async def test_a_clock_that_jumps(db, network, network_file, monkeypatch):
    true_time, jumps = time.time, itertools.cycle([86_400, -30 * 86_400, 3_600, 0])
    with command("simulate", network_file, "--listen", "127.0.0.1:0", "--rate-limit", 100) as server:
        url = server.stdout.readline().strip()
        for budget in (300, None):
            task = asyncio.create_task(coterie.crawl(url, db=db, start=min(network), budget=budget))
            while not (await asyncio.wait([task], timeout=0.3))[0]:
                monkeypatch.setattr(time, "time", lambda jump=next(jumps): true_time() + jump)  # noqa: B008
            await task
    assert_whole(db, network)

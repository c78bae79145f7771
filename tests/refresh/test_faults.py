import asyncio
import time
from dataclasses import replace

import networkx
import pytest
from aiohttp import web

from tests.crawler.networks import KINDS, query
from tests.crawls import command
from tests.refresh.changing import study

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "bluesky-old"])
async def test_reading_every_list_is_exact_through_throttling_an_outage_and_kills(
    monkeypatch, tmp_path, kind
):
    async with study(
        monkeypatch, tmp_path, kind, networkx.random_regular_graph(6, 30, seed=2), page_size=4
    ) as net:
        server, answer = net.server, net.server.dialect.answer
        before = set(map(frozenset, server.population.graph.to_networkx().edges))
        net.churn(8)
        changed = before ^ set(map(frozenset, server.population.graph.to_networkx().edges))
        server.scenario = replace(server.scenario, rate_limit=40, error_rate=0.03, latency=0.01)
        down_until = 0.0

        def with_outage(request, body):
            return web.Response(status=503) if time.time() < down_until else answer(request, body)

        server.dialect.answer = with_outage
        for _ in range(2):
            with command("refresh", "--db", net.db, "--all", "--concurrency", 1) as process:
                first = server.requests
                while server.requests < first + 22:
                    assert process.poll() is None
                    await asyncio.sleep(0.005)
        down_until = time.time() + 0.8
        await net.refresh(all=True)
        net.assert_exact()
        assert query(net.db, "SELECT count(*), count(ended) FROM refreshes") == [(1, 1)]
        assert query(net.db, "SELECT count(*) FROM tie_changes") == [(len(changed),)]
        assert query(net.db, "SELECT DISTINCT state FROM accounts") == [("fetched",)]

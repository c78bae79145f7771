"""A crawl of a simulated network that changes, and what it should hold."""

import asyncio
import random
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

import coterie
from coterie.simulation.server import Simulator
from tests.crawler.networks import KINDS, set_tokens, source_arguments, stored_ties, true_ties
from tests.crawls import NO_ANALYSIS, count


@dataclass
class Study:
    server: Simulator
    db: Path
    start: object

    async def crawl(self, **options):
        source, api_url = source_arguments(self.server)
        start = self.server.handle(self.start)
        return await coterie.crawl(source, api_url=api_url, db=self.db, start=start, **NO_ANALYSIS | options)

    async def refresh(self, **options):
        return await asyncio.to_thread(coterie.refresh, db=self.db, **options)

    def tie(self, *pairs):
        self.server.change(follow=[*pairs, *(pair[::-1] for pair in pairs)])

    def untie(self, *pairs):
        self.server.change(unfollow=[*pairs, *(pair[::-1] for pair in pairs)])

    def churn(self, ties, seed=0):
        graph, chance = self.server.population.graph.to_networkx(), random.Random(seed)
        self.untie(*chance.sample([edge for edge in graph.edges if min(map(graph.degree, edge)) > 3], ties))
        self.tie(*(tuple(chance.sample(list(graph), 2)) for _ in range(ties)))

    def assert_exact(self):
        assert stored_ties(self.db) == true_ties(self.server, self.start)
        assert count(self.db, "ties") == len(stored_ties(self.db))


@asynccontextmanager
async def study(monkeypatch, tmp_path, kind, graph, start=0, crawl=(), **scenario):
    set_tokens(monkeypatch, kind)
    async with coterie.simulate(graph, **{"seed": 1} | KINDS[kind] | scenario) as server:
        made = Study(server, tmp_path / "crawl.db", start)
        await made.crawl(**dict(crawl))
        yield made

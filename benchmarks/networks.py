"""What each source costs, and how well it seals beside the plain protocol. It counts requests, not time.

python -m benchmarks.networks [--starts N] [GRAPH ...]
"""

import argparse
import asyncio
import os
import sqlite3
import sys
import tempfile
from collections import defaultdict
from contextlib import closing, suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import uvloop

import coterie
from benchmarks.datasets import load_graph
from coterie.cli.common import print_table
from coterie.graph import Graph
from coterie.jobs.loop import JobLoop
from coterie.service import Service
from coterie.settings import Settings
from coterie.simulation.replay_scores import Truth, customary_budget, random_starts
from coterie.simulation.server import Simulator

# Each source's dialect, and the simulator's other options for it.
SOURCES = {
    "plain": {},
    "bluesky": {"dialect": "bluesky"},
    "mastodon": {"dialect": "mastodon", "hosts": 10},
    "github REST": {"dialect": "github"},
    "github GraphQL": {"dialect": "github"},
}


async def crawl(server: Simulator, source: str, start: object, db: Path, **options: object) -> dict:
    for variable in (
        "GITHUB_TOKEN",
        "GH_TOKEN",
        "GITHUB_FOLLOWS_API",
        "MASTODON_TOKEN",
        "COTERIE_SOURCE_TOKEN",
    ):
        os.environ.pop(variable, None)
    if source == "github GraphQL":
        os.environ["GITHUB_TOKEN"] = "simulated"
    name, api_url = (server.url, None) if source == "plain" else (server.scenario.dialect, server.url)
    starts = [server.handle(start)]
    service = Service(Settings(name, db=db, start=starts, api_url=api_url, release="none", seed=1, **options))
    # Analysing the sealed communities changes nothing that is measured here, and would double the time.
    with patch.object(JobLoop, "run", lambda _: asyncio.Event().wait()):
        running = asyncio.create_task(service.run())
        while not running.done() and service.progress.phase != "finishing":
            await asyncio.wait([running], timeout=0.1)
        running.cancel()
        with suppress(asyncio.CancelledError):
            await running
    return coterie.status(db)


def sealed_communities(db: Path, nodes: dict[str, int]) -> list[np.ndarray]:
    communities = defaultdict(list)
    with closing(sqlite3.connect(db)) as connection:
        rows = "SELECT community, accounts.account FROM nested_members AS members JOIN accounts ON id = members.account"
        for community, account in connection.execute(rows):
            communities[community].append(nodes[account])
    return [np.array(members) for members in communities.values()]


async def measure(graph: Graph, truth: Truth, source: str, start: int, seed: int) -> list[float]:
    """Accounts fetched, accounts sealed, requests, degree look-ups, and F1."""
    options = SOURCES[source] | ({} if source == "plain" else {"one_way": 1})
    with tempfile.TemporaryDirectory() as folder:
        db = Path(folder) / "crawl.db"
        async with coterie.simulate(graph, seed=seed, **options) as server:
            status = await crawl(
                server, source, graph.ids[start], db, budget=customary_budget(graph.node_count)
            )
        sealed = sealed_communities(db, {server.account_id(id_): node for node, id_ in enumerate(graph.ids)})
    best = np.zeros(graph.node_count)  # each account's F1, at its best level
    for members in sealed:
        best[members] = np.maximum(best[members], truth.match(members)[0])
    f1 = best[best > 0].mean() if sealed else 0
    look_ups = sum(server.calls.get(call, 0) for call in ("getProfile", "getProfiles", "user"))
    return [status["fetched"], np.count_nonzero(best), server.requests, look_ups, f1]


async def compare(name: str, starts: int, sources: list[str]) -> None:
    graph = load_graph(name)
    truth = Truth(await asyncio.to_thread(coterie.detect, graph, method="leiden", seed=1))
    chosen = random_starts(graph, starts, np.random.default_rng(1)).tolist()
    rows, plain_f1 = [], None
    for source in sources:
        runs = np.array(
            [await measure(graph, truth, source, start, seed) for seed, start in enumerate(chosen)]
        )
        fetched, sealed, requests, look_ups, _ = runs.sum(axis=0)
        f1 = runs[:, -1]
        plain_f1 = f1 if plain_f1 is None else plain_f1
        gaps = f1 - plain_f1
        costs = [requests / fetched, requests / max(sealed, 1), look_ups / requests, sealed / fetched]
        print(f"{name}, {source}: F1 {f1.mean():.3f}", file=sys.stderr)
        rows.append([source, *costs, f1.mean(), gaps.mean(), gaps.std() / max(starts - 1, 1) ** 0.5])
    print(
        f"\n{name}: a quarter of the network from each of {starts} starts, with a one-way follow for each tie"
    )
    header = ["source", "requests/fetched", "requests/sealed", "look-ups", "sealed", "F1", "F1 - plain", "+-"]
    print_table(header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*", default=["lastfm-asia", "ego-facebook"])
    parser.add_argument("--starts", type=int, default=50)  # one crawl's F1 varies by 0.1 to 0.2
    parser.add_argument("--source", action="append", choices=list(SOURCES)[1:])
    arguments = parser.parse_args()
    for name in arguments.graphs:
        uvloop.run(compare(name, arguments.starts, ["plain", *(arguments.source or list(SOURCES)[1:])]))


if __name__ == "__main__":
    main()

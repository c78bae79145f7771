"""`coterie.demo`: the whole of Coterie on a generated network."""

from __future__ import annotations

import asyncio
import itertools
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from coterie.api.files import read_graph, read_partition, write_graph, write_partition
from coterie.api.generate import generate
from coterie.api.replay import replay
from coterie.api.run import wait_for
from coterie.api.simulate import simulate
from coterie.api.status import status
from coterie.options import as_path
from coterie.results import Demo
from coterie.service import Service
from coterie.settings import Settings

NODES, EDGES, COMMUNITIES, P_IN = 3_000, 24_000, 50, 0.7
BUDGET = 1_000
WATCHABLE_RATE = 25.0  # requests a second


def demo(out: str | Path | None = None, *, seed: int | None = None) -> Demo:
    """Generate a network, serve it on loopback, crawl it, and plot that beside breadth-first and depth-first.

    Args:
        out: the folder for everything. By default a new one, named coterie-demo. An earlier demo's is resumed.
        seed: repeats the network and the comparison.

    Returns:
        The crawl's `status`, with the `folder`, the `plot` and the `comparison`.

    Raises:
        CoterieError: if the folder cannot be written.

    >>> result = coterie.demo(seed=1)
    >>> result["folder"], result["fetched"], result["released"] > 0
    ('coterie-demo', 1000, True)
    """
    return wait_for(run_demo(out, seed, Service.run))


async def run_demo(
    out: str | Path | None,
    seed: int | None,
    attend: Callable[[Service], Awaitable[object]],
    *,
    stay: bool = False,
    listen: str | None = None,
) -> Demo:
    """`attend` runs the daemon. With `stay` it crawls the whole network slowly enough to watch."""
    folder = as_path(out, "--out") if out else _unused_folder()
    network, truth = await asyncio.to_thread(_write_network, folder, seed)
    graph, plot = read_graph(network), folder / "demo-strategies.png"

    known = read_partition(truth, graph)

    def compare() -> dict[str, Any]:
        strategies = ["focus", "bfs", "dfs"]
        return replay(
            graph, truth=known, strategy=strategies, starts=2, budget=BUDGET, plot=plot, seed=seed
        ).to_dict()

    comparison = compare() if stay else None  # a signal ends a stay, and should end it at once
    async with simulate(
        graph, page_size=20, error_rate=0.01, truth=known, vocabularies=True, seed=seed
    ) as server:
        settings = Settings(
            server.url,
            db=folder / "demo.db",
            start=[str(graph.ids[0])],
            budget=None if stay else BUDGET,
            rate=WATCHABLE_RATE if stay else None,
            keep_profiles=True,
            stay=stay,
            listen=listen,
        )
        service = Service(settings)
        await attend(service)
    if comparison is None and service.ending:
        comparison = compare()
    return {
        **status(service.db),
        "folder": str(folder),
        "plot": str(plot) if comparison else None,
        "comparison": comparison,
    }


def _unused_folder() -> Path:
    names = itertools.chain(["coterie-demo"], (f"coterie-demo-{number}" for number in itertools.count(2)))
    return next(folder for folder in map(Path, names) if not folder.exists())


def _write_network(folder: Path, seed: int | None) -> tuple[Path, Path]:
    """A folder that holds an earlier demo keeps its network, so that its crawl can resume."""
    network, truth = folder / "demo-network.csv", folder / "demo-truth.csv"
    if not (network.exists() and truth.exists()):
        folder.mkdir(parents=True, exist_ok=True)
        graph, planted = generate(nodes=NODES, edges=EDGES, communities=COMMUNITIES, p_in=P_IN, seed=seed)
        write_graph(graph, network)
        write_partition(planted, truth)
    return network, truth

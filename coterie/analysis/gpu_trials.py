"""Every method on the card and on the CPU: do they agree, and how long does each take?"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from coterie.analysis.detection.fcd import fcd, fcd_overlap
from coterie.analysis.detection.label_propagation import label_propagation
from coterie.analysis.detection.leiden import leiden, leiden_many, louvain
from coterie.analysis.kernels.cuda.card import Card
from coterie.analysis.kernels.samples import planted_graph
from coterie.analysis.kernels.selfcheck import TOLERANCE, all_connected
from coterie.analysis.measures.quality import modularity
from coterie.analysis.measures.triangles import count_triangles
from coterie.graph import Graph
from coterie.partition import Partition

BATCHED_EDGES = 1000

Found = list[Partition]


class Trial(NamedTuple):
    """Times are None under the simulator, where they would mean nothing, and where the card was not used."""

    method: str
    edges: int
    result: str  # "agrees", "DIFFERS", or "out of memory" if the CPU had to step in
    cpu_seconds: float | None = None
    gpu_seconds: float | None = None


def run_trials(card: Card, sizes: Sequence[int]) -> Iterator[Trial]:
    """On planted graphs of about `sizes` edges, and on as many edges in small graphs."""
    for edges in sorted(sizes):
        graph = _sample(edges, 0)
        yield _trial(card, "leiden", [graph], partial(_detect, leiden, graph), _connected_and_as_good)
        yield _trial(card, "louvain", [graph], partial(_detect, louvain, graph), _as_good)
        exact = {"label-propagation": label_propagation, "fcd": fcd, "fcd-overlap": fcd_overlap}
        for name, method in exact.items():
            yield _trial(card, name, [graph], partial(_detect, method, graph), _same)
        yield _trial(card, "triangles", [graph], partial(_triangles, graph), _same)
        batch = [_sample(min(edges, BATCHED_EDGES), seed) for seed in range(max(edges // BATCHED_EDGES, 2))]
        yield _trial(
            card, f"leiden, {len(batch):,} graphs", batch, partial(_batch, batch), _connected_and_as_good
        )
    if not card.simulated:
        graph = _sample(BATCHED_EDGES, 0)
        with card.starved():
            found = _detect(leiden, graph, "cuda")
        agrees = found[0].device == "cpu" and _same([graph], found, _detect(leiden, graph, "cpu"))
        yield Trial("fall back to the CPU", graph.edge_count, "agrees" if agrees else "DIFFERS")


def _trial(
    card: Card, name: str, graphs: list[Graph], run: Callable[[str], Found],
    agree: Callable[[list[Graph], Found, Found], bool],
) -> Trial:  # fmt: skip
    found, seconds = {}, {}
    for device in ("cpu", "cuda"):
        for _ in range(1 if card.simulated else 2):  # the first run may compile
            began = time.perf_counter()
            found[device] = run(device)
            seconds[device] = time.perf_counter() - began
    edges = sum(graph.edge_count for graph in graphs)
    if found["cuda"][0].device != card.name:
        return Trial(name, edges, "out of memory")
    result = "agrees" if agree(graphs, found["cuda"], found["cpu"]) else "DIFFERS"
    return Trial(name, edges, result, *(() if card.simulated else seconds.values()))


def _sample(edges: int, seed: int) -> Graph:
    nodes = max(edges // 10, 20)
    return planted_graph(nodes, edges, size=min(nodes // 4, 100), inside=0.8, seed=seed)


def _detect(method: Callable[..., Partition], graph: Graph, device: str) -> Found:
    return [method(graph, np.random.default_rng(0), device=device)]


def _batch(graphs: list[Graph], device: str) -> Found:
    return leiden_many(graphs, np.random.default_rng(0), device=device)


def _triangles(graph: Graph, device: str) -> Found:
    """The counts, in the place of labels."""
    counts, used = count_triangles(graph, device)
    return [Partition(graph.ids, counts, device=used)]


def _same(_graphs: list[Graph], found: Found, expected: Found) -> bool:
    return all(map(np.array_equal, found[0].memberships(), expected[0].memberships()))


def _as_good(graphs: list[Graph], found: Found, expected: Found) -> bool:
    shortfalls = [
        modularity(graph, theirs.labels) - modularity(graph, ours.labels)
        for graph, ours, theirs in zip(graphs, found, expected, strict=True)
    ]
    return bool(np.mean(shortfalls) <= TOLERANCE)


def _connected_and_as_good(graphs: list[Graph], found: Found, expected: Found) -> bool:
    connected = all(all_connected(graph, ours.labels) for graph, ours in zip(graphs, found, strict=True))
    return connected and _as_good(graphs, found, expected)

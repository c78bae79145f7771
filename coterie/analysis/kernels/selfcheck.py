"""Does a device compute what the CPU does? Every CUDA kernel runs at least once here."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from coterie.analysis.kernels.multilevel import Goal
from coterie.analysis.kernels.resident import Cpu, Device
from coterie.analysis.kernels.samples import planted_graph
from coterie.analysis.measures.quality import modularity
from coterie.graph import Graph, Ints

# How far below the CPU's a device's modularity may be: the two visit nodes in different orders.
TOLERANCE = 0.02


def self_check(device: Device, nodes: int) -> list[str]:
    """The operations on which `device` and the CPU disagree, on a graph with communities and a hub."""
    sources, targets = planted_graph(nodes, 5 * nodes, size=10, inside=0.85).edges()
    spokes = np.arange(0, nodes, 2)
    sources, targets = np.concatenate([sources, spokes * 0]), np.concatenate([targets, spokes])
    graph = Graph.from_edges(sources, targets, range(nodes), weights=1 + (sources + targets) % 3)
    expected, found = _exact_results(Cpu(), graph), _exact_results(device, graph)
    failures = [name for name in expected if not np.array_equal(expected[name], found[name])]

    graph, start = replace(graph, weights=None), np.arange(nodes, dtype=np.int32)
    (good,), (labels,) = (
        one.optimize([graph], [start], Goal(1.0, True, 2), np.random.default_rng(0))
        for one in (Cpu(), device)
    )
    if not (
        all_connected(graph, labels) and modularity(graph, labels) >= modularity(graph, good) - TOLERANCE
    ):
        failures.append("leiden")
    return failures


def all_connected(graph: Graph, labels: Ints) -> bool:
    from scipy.sparse.csgraph import connected_components

    sources, targets = graph.edges()
    inside = labels[sources] == labels[targets]
    inner = Graph.from_edges(sources[inside], targets[inside], graph.ids)
    return bool(connected_components(inner.to_scipy(), return_labels=False) == len(np.unique(labels)))


def _exact_results(device: Device, graph: Graph) -> dict[str, Ints]:
    held = device.hold(graph)
    labels = held.xp.arange(graph.node_count, dtype=np.int32)
    woken = held.sweep(labels, held.degrees > 0, 1, True)
    results = {
        "triangles by node": held.triangles_by_node(),
        "triangles by edge": held.triangles_by_arc(),
        "sums": held.total(held.neighbours),
        "maxima": held.largest(held.neighbours),
        "label propagation": held.xp.where(woken, labels, -1 - labels),
    }
    return {name: device.fetch(array) for name, array in results.items()}

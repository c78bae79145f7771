"""Leiden and Louvain: communities of high modularity.

Both move nodes between communities while that raises modularity, and repeat on a graph of groups. Louvain
(Blondel et al., 2008) groups whole communities. Leiden (Traag et al., 2019) first breaks them into connected
pieces, so it can undo a bad merge, and its communities are always connected. Here a node joins its best piece
rather than a random good one, and there are two passes, as in igraph, so the paper's guarantees of optimality
in the limit do not apply.

A seed gives the same answer on any number of threads. A card visits nodes in another order, so its answer is
a different one of like quality.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from coterie.analysis.kernels.device import run_on
from coterie.analysis.kernels.multilevel import Goal
from coterie.analysis.kernels.resident import Device
from coterie.errors import CoterieError
from coterie.graph import Graph, Ints
from coterie.partition import Partition

LEIDEN_PASSES = 2


def leiden(
    graph: Graph,
    rng: np.random.Generator,
    *,
    resolution: float = 1.0,
    initial: Ints | None = None,
    device: str = "cpu",
) -> Partition:
    """A higher `resolution` gives smaller communities. `initial` labels are a warm start; -1 starts alone."""
    return _optimize([graph], [initial], Goal(resolution, True, LEIDEN_PASSES), rng, device)[0]


def louvain(
    graph: Graph,
    rng: np.random.Generator,
    *,
    resolution: float = 1.0,
    initial: Ints | None = None,
    device: str = "cpu",
) -> Partition:
    """Faster than `leiden`, with slightly lower modularity; a community may be disconnected."""
    return _optimize([graph], [initial], Goal(resolution, False, 1), rng, device)[0]


def leiden_many(
    graphs: Sequence[Graph], rng: np.random.Generator, *, resolution: float = 1.0, device: str = "cpu"
) -> list[Partition]:
    """`leiden` on each graph. A card takes them all in one sequence of launches."""
    return _optimize(graphs, [None] * len(graphs), Goal(resolution, True, LEIDEN_PASSES), rng, device)


def _optimize(
    graphs: Sequence[Graph],
    initials: Sequence[Ints | None],
    goal: Goal,
    rng: np.random.Generator,
    device: str,
) -> list[Partition]:
    if not 0 < goal.resolution < math.inf:
        raise CoterieError(f"The resolution must be a number above 0, not {goal.resolution}.")
    beginnings = [_start(graph, initial) for graph, initial in zip(graphs, initials, strict=True)]
    seed = rng.integers(1 << 63)  # drawn once, so that a fall back to the CPU gives the CPU's answer

    def work(chosen: Device) -> list[Partition]:
        found = chosen.optimize(graphs, beginnings, goal, np.random.default_rng(seed))
        return [
            Partition(graph.ids, labels, device=chosen.name)
            for graph, labels in zip(graphs, found, strict=True)
        ]

    return run_on(device, sum(graph.edge_count for graph in graphs), work)


def _start(graph: Graph, initial: Ints | None) -> Ints:
    """Each node's first community, named after its first member."""
    nodes = np.arange(graph.node_count, dtype=np.int32)
    if initial is None:
        return nodes
    labels = np.asarray(initial)
    if labels.shape != nodes.shape or (labels.size and labels.dtype.kind not in "iu"):
        raise CoterieError(f"A warm start needs one whole-number label for each of the {len(nodes):,} nodes.")
    _, firsts, numbers = np.unique(labels, return_index=True, return_inverse=True)
    return np.where(labels < 0, nodes, firsts[numbers]).astype(np.int32)

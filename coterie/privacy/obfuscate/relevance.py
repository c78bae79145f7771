"""Reliability relevance: how many more pairs of nodes are connected with an edge than without (Xiao, 4.2.2).

Algorithm 6 compares the sampled worlds that have an edge with those that lack it. The other edges' luck swamps
that difference, and a certain edge is never lacking. Here each world gives the difference exactly, in the same
linear time: the product of the two sides if the edge is, or would be, a bridge, and otherwise nothing.
"""

from __future__ import annotations

import numpy as np

from coterie.graph import Floats, Graph, Ints
from coterie.jit import kernel
from coterie.privacy.worlds import chances, world


class Relevance:
    """`of_edges` runs parallel to `graph.edges()`."""

    def __init__(self, graph: Graph, worlds: int, rng: np.random.Generator) -> None:
        worlds = 1 if graph.probabilities is None else worlds
        size, (sources, targets), probabilities = graph.node_count, graph.edges(), chances(graph)
        self._components = np.empty((worlds, size), np.int32)
        self._sizes = np.empty((worlds, size), np.float32)
        self.of_edges = np.zeros(graph.edge_count)
        for components, sizes in zip(self._components, self._sizes, strict=True):
            sample = world(graph, rng.random(graph.edge_count) < probabilities)
            parents, cut_off = np.full(size, -1), np.zeros(size, np.int64)
            _find_bridges(sample.indptr, sample.indices, components, parents, cut_off)
            sizes[:] = np.bincount(components)[components]
            for child, parent in ((sources, targets), (targets, sources)):
                self.of_edges += (
                    (parents[child] == parent) * cut_off[child] * (sizes[child] - cut_off[child]) / worlds
                )
        self.of_edges += self.of_absent(sources, targets)
        stakes = np.tile(probabilities * self.of_edges, 2)
        self.centralities = np.bincount(np.concatenate([sources, targets]), stakes, size)

    def of_absent(self, sources: Ints, targets: Ints) -> Floats:
        """The relevance of edges that the graph lacks."""
        total = np.zeros(len(sources))
        for components, sizes in zip(self._components, self._sizes, strict=True):
            total += (components[sources] != components[targets]) * sizes[sources] * sizes[targets]
        return total / len(self._sizes)


@kernel
def _find_bridges(indptr: Ints, indices: Ints, components: Ints, parents: Ints, cut_off: Ints) -> None:
    """Depth first. Where the edge to a node's parent is a bridge, `cut_off` counts the nodes beyond it."""
    size = len(parents)
    entered, lowest, tried = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    clock = 0
    for root in range(size):
        node = -1 if entered[root] else root
        while node >= 0:
            if entered[node] == 0:
                clock += 1
                entered[node], lowest[node], components[node] = clock, clock, root
            if indptr[node] + tried[node] < indptr[node + 1]:
                other = indices[indptr[node] + tried[node]]
                tried[node] += 1
                if entered[other] == 0:
                    parents[other] = node
                    node = other
                elif other != parents[node] and entered[other] < lowest[node]:
                    lowest[node] = entered[other]
            else:
                parent = parents[node]
                if lowest[node] == entered[node]:
                    cut_off[node] = clock - entered[node] + 1
                elif lowest[node] < lowest[parent]:
                    lowest[parent] = lowest[node]
                node = parent

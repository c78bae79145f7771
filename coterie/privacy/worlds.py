"""Uncertain graphs, as the certain graphs (worlds) that they may turn out to be.

Xiao, *Towards Graph Analytic and Privacy Protection* (2016), section 2.2. The reliability of two nodes is the
chance that a path joins them. A certain graph is an uncertain one with a single world.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from coterie.graph import Bools, Floats, Graph, Ints, distinct


def chances(graph: Graph) -> Floats:
    """The probability of each of `graph.edges()`."""
    return np.ones(graph.edge_count) if graph.probabilities is None else graph.per_edge(graph.probabilities)


def world(graph: Graph, present: Bools) -> Graph:
    sources, targets = graph.edges()
    return Graph.from_edges(sources[present], targets[present], graph.ids)


def likeliest_world(graph: Graph) -> Graph:
    return graph if graph.probabilities is None else world(graph, chances(graph) >= 0.5)


def edge_keys(graph: Graph) -> Ints:
    """One number for each of `graph.edges()`, in rising order."""
    sources, targets = graph.edges()
    return sources.astype(np.int64) << 32 | targets


class Overlay:
    """Two graphs on the same nodes, as two probabilities for each edge that either has."""

    def __init__(self, first: Graph, second: Graph) -> None:
        own_keys = [edge_keys(first), edge_keys(second)]
        keys = distinct(np.concatenate(own_keys))
        self.size = first.node_count
        self.certain = first.probabilities is None and second.probabilities is None
        self.sources, self.targets = (keys >> 32).astype(np.int32), keys.astype(np.int32)
        self.chances = np.zeros((2, len(keys)))
        for row, graph, own in zip(self.chances, (first, second), own_keys, strict=True):
            row[np.searchsorted(keys, own)] = chances(graph)

    def draw(self, rng: np.random.Generator) -> Bools:
        """Which edges a world of each graph has. They share their luck, so only true differences show."""
        return rng.random(len(self.sources)) < self.chances

    def graph(self, present: Bools) -> Graph:
        return Graph.from_edges(self.sources[present], self.targets[present], range(self.size))

    def reliabilities(self, firsts: Ints, seconds: Ints, worlds: int, rng: np.random.Generator) -> Floats:
        """For each graph, the estimated reliability of each pair of `firsts` and `seconds`."""
        worlds = 1 if self.certain else worlds
        joined = np.zeros((2, len(firsts)))
        for _ in range(worlds):
            for row, present in zip(joined, self.draw(rng), strict=True):
                edges = (self.sources[present], self.targets[present])
                matrix = coo_array((np.ones(len(edges[0])), edges), shape=(self.size, self.size))
                components = connected_components(matrix, directed=False)[1]
                row += components[firsts] == components[seconds]
        return joined / worlds

    def reliability_discrepancy(self, pairs: int, worlds: int, rng: np.random.Generator) -> float:
        """The mean difference in reliability, over all pairs of nodes or a sample of that many."""
        if self.size < 2:
            return 0.0
        if self.size * (self.size - 1) // 2 <= pairs:
            firsts, seconds = np.triu_indices(self.size, 1)
        else:
            firsts = rng.integers(self.size, size=pairs)
            seconds = (firsts + rng.integers(1, self.size, size=pairs)) % self.size
        first, second = self.reliabilities(firsts, seconds, worlds, rng)
        return float(np.abs(first - second).mean())

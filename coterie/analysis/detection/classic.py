"""Well-known methods that igraph implements (the `classic` extra)."""

from __future__ import annotations

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.random import Generator

from coterie.errors import CoterieError
from coterie.extras import require
from coterie.graph import Graph, Ints

_MOST_SPINS = 500  # igraph's own limit


def fast_greedy(graph: Graph, rng: Generator, *, communities: int | None = None) -> Ints:
    """Clauset, Newman and Moore: keep merging the pair of communities that adds most modularity."""
    network, weights = _to_igraph(graph)
    return _cut(network.community_fastgreedy(weights), communities)


def girvan_newman(graph: Graph, rng: Generator, *, communities: int | None = None) -> Ints:
    """Keep removing the edge that most shortest paths cross."""
    network, _ = _to_igraph(graph)
    return _cut(network.community_edge_betweenness(directed=False), communities)


def walktrap(graph: Graph, rng: Generator, *, communities: int | None = None, steps: int = 4) -> Ints:
    """Pons and Latapy: keep merging the communities whose random walks of `steps` are most alike."""
    network, weights = _to_igraph(graph)
    return _cut(network.community_walktrap(weights, steps), communities)


def infomap(graph: Graph, rng: Generator) -> Ints:
    """Rosvall and Bergstrom: the communities that give a random walk its shortest description."""
    network, weights = _to_igraph(graph)
    with _seeded(rng):
        return np.array(network.community_infomap(weights).membership)


def spinglass(graph: Graph, rng: Generator, *, communities: int = 25, resolution: float = 1.0) -> Ints:
    """Reichardt and Bornholdt: anneal modularity, with up to `communities` in each component."""
    if not 2 <= communities <= _MOST_SPINS:
        raise CoterieError(f"spinglass takes --communities from 2 to {_MOST_SPINS}, not {communities}.")
    network, weights = _to_igraph(graph)
    total = sum(network.strength(weights=weights))
    components = network.connected_components()
    labels: Ints = np.array(components.membership) * communities
    with _seeded(rng):
        for members in components:  # igraph takes connected graphs only
            if len(members) > 2:
                part = network.induced_subgraph(members)
                # Keeps the null model that of the whole graph.
                gamma = resolution * sum(part.strength(weights=weights)) / total
                labels[members] += part.community_spinglass(
                    weights, spins=communities, gamma=gamma
                ).membership
    return labels


def _to_igraph(graph: Graph) -> tuple[Any, str | None]:
    """The graph, and the name of its weights."""
    network = require("igraph").Graph(graph.node_count, np.column_stack(graph.edges()).tolist())
    if graph.weights is None:
        return network, None
    network.es["weight"] = graph.per_edge(graph.weights).tolist()
    return network, "weight"


def _cut(dendrogram: Any, communities: int | None) -> Ints:
    """The level of highest modularity, or the nearest to `communities`: components are never merged."""
    if communities is not None:
        nodes = len(dendrogram.as_clustering().membership)
        communities = min(max(communities, nodes - len(dendrogram.merges)), nodes)
    return np.array(dendrogram.as_clustering(communities).membership)


@contextmanager
def _seeded(rng: Generator) -> Iterator[None]:
    """igraph has one generator for the whole process, which is Python's `random` by default."""
    igraph = require("igraph")
    igraph.set_random_number_generator(random.Random(int(rng.integers(2**63))))
    try:
        yield
    finally:
        igraph.set_random_number_generator(random)

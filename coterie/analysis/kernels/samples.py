"""Graphs made in a moment, for checking and timing kernels."""

import numpy as np

from coterie.graph import Graph


def planted_graph(nodes: int, edges: int, size: int = 100, inside: float = 0.7, seed: int = 0) -> Graph:
    """About `edges` edges, with a share `inside` of them within communities of `size` randomly numbered nodes."""
    rng = np.random.default_rng(seed)
    sources = rng.integers(nodes, size=edges)
    near = (sources // size * size + rng.integers(size, size=edges)) % nodes
    targets = np.where(rng.random(edges) < inside, near, rng.integers(nodes, size=edges))
    numbers = rng.permutation(nodes)
    return Graph.from_edges(numbers[sources], numbers[targets], range(nodes))

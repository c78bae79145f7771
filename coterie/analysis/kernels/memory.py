"""Hints to the cache. On a large graph the kernels spend most of their time waiting for memory."""

import numpy as np

from coterie.graph import Ints
from coterie.jit import LOOK_AHEAD, inlined, prefetch

# Up to this many nodes, the arrays kept by node stay in the cache by themselves.
CACHED_NODES = 200_000


@inlined
def look_ahead(
    nodes: Ints, position: int, offsets: Ints, counts: Ints, neighbours: Ints, strengths: Ints, labels: Ints
) -> None:
    """Start loading what the next nodes need, in stages, as each load tells where the next one is."""
    last = len(nodes) - 1
    node = nodes[min(position + LOOK_AHEAD, last)]
    prefetch(offsets, node)
    prefetch(counts, node)
    prefetch(strengths, node)
    prefetch(labels, node)
    start = offsets[nodes[min(position + LOOK_AHEAD // 2, last)]]
    for line in range(4):
        prefetch(neighbours, start + 16 * line)
    node = nodes[min(position + LOOK_AHEAD // 4, last)]
    count = counts[node] if len(labels) > CACHED_NODES else 0
    for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node] + count)):
        prefetch(labels, neighbours[arc])

"""Triangles at each node or pair of nodes, and the clustering coefficients. Weights play no part."""

from __future__ import annotations

import numpy as np

from coterie.analysis.kernels.device import run_on
from coterie.analysis.kernels.resident import Device
from coterie.graph import Floats, Graph, Ints
from coterie.jit import kernel


def triangle_counts(graph: Graph, device: str = "cpu") -> Ints:
    """How many triangles each node is in. The graph has a third of their sum."""
    return count_triangles(graph, device)[0]


def count_triangles(graph: Graph, device: str = "cpu") -> tuple[Ints, str]:
    """`triangle_counts`, and the device that counted them."""
    return run_on(device, graph.edge_count, lambda chosen: (triangles_on(chosen, graph), chosen.name))


def triangles_on(device: Device, graph: Graph) -> Ints:
    return device.fetch(device.hold(graph).triangles_by_node())


def clustering_coefficients(graph: Graph, device: str = "cpu") -> Floats:
    """For each node, the share of the pairs of its neighbours that are joined; 0 if it has no pair."""
    degrees = graph.degrees
    coefficients: Floats = triangle_counts(graph, device) / np.maximum(degrees * (degrees - 1) >> 1, 1)
    return coefficients


def common_neighbours(graph: Graph, sources: Ints, targets: Ints) -> Ints:
    """For each pair of nodes, joined or not, how many neighbours they share."""
    counts = np.zeros(len(sources), np.int64)
    _count_common(graph.indptr, graph.indices, sources, targets, counts)
    return counts


@kernel
def _count_common(indptr: Ints, indices: Ints, sources: Ints, targets: Ints, counts: Ints) -> None:
    """Looks the shorter list up in the longer, so that a hub costs no more than its neighbours do."""
    for edge in range(len(sources)):
        short, long = sources[edge], targets[edge]
        if indptr[short + 1] - indptr[short] > indptr[long + 1] - indptr[long]:
            short, long = long, short
        low = indptr[long]
        for place in range(indptr[short], indptr[short + 1]):
            high = indptr[long + 1]
            while low < high:
                middle = (low + high) >> 1
                if indices[middle] < indices[place]:
                    low = middle + 1
                else:
                    high = middle
            if low < indptr[long + 1] and indices[low] == indices[place]:
                counts[edge] += 1

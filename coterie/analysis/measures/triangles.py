"""Triangles at each node, and the clustering coefficients that follow from them. Weights play no part."""

from __future__ import annotations

import numpy as np

from coterie.analysis.kernels.device import run_on
from coterie.analysis.kernels.resident import Device
from coterie.graph import Floats, Graph, Ints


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

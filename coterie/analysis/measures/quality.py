"""How well communities fit a graph, by their edges (Song 2014, equations 2.1 to 2.5)."""

from __future__ import annotations

import numpy as np

from coterie.analysis.measures.cover import Communities, as_cover, inner_edges
from coterie.graph import Floats, Graph, Ints


def modularity(graph: Graph, labels: Communities, *, resolution: float = 1.0) -> float:
    """The share of edge weight inside communities, less the share that the degrees alone would put there.

    A node in several communities counts for an equal part in each (Shen's overlapping modularity, which is
    Newman's when nothing overlaps). A node in none adds nothing. A graph without edges scores 0.
    """
    cover = as_cover(labels, graph.node_count)
    sources, targets = graph.edges()
    weights = np.ones(len(sources)) if graph.weights is None else graph.per_edge(graph.weights)
    total = weights.sum()
    if total == 0:
        return 0.0
    parts = 1 / np.maximum(np.diff(cover.indptr), 1)
    inside = ((weights * parts[sources] * parts[targets]) @ inner_edges(graph, cover)).sum()
    strengths = np.bincount(sources, weights, len(parts)) + np.bincount(targets, weights, len(parts))
    volumes = (strengths * parts) @ cover
    return float(inside / total - resolution * ((volumes / (2 * total)) ** 2).sum())


def conductance(graph: Graph, labels: Communities) -> Floats:
    """For each community, the share of its members' edge ends that lead out of it."""
    _, inner, cut = _edge_counts(graph, labels)
    return _ratio(cut, 2 * inner + cut)


def internal_density(graph: Graph, labels: Communities) -> Floats:
    """For each community, the share of its pairs of members that have an edge."""
    sizes, inner, _ = _edge_counts(graph, labels)
    return _ratio(2 * inner, sizes * (sizes - 1))


def cut_ratio(graph: Graph, labels: Communities) -> Floats:
    """For each community, the share of pairs of a member and an outsider that have an edge."""
    sizes, _, cut = _edge_counts(graph, labels)
    return _ratio(cut, sizes * (graph.node_count - sizes))


def _edge_counts(graph: Graph, labels: Communities) -> tuple[Ints, Ints, Ints]:
    """Members, inner edges and leaving edges of each community, in the order of the labels."""
    cover = as_cover(labels, graph.node_count)
    inner = inner_edges(graph, cover).sum(axis=0)
    return cover.sum(axis=0), inner, graph.degrees @ cover - 2 * inner


def _ratio(counts: Ints, possible: Ints) -> Floats:
    """0 where nothing is possible."""
    return counts / np.maximum(possible, 1)

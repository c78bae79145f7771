"""How well communities fit a graph, by their triangles."""

from __future__ import annotations

import numpy as np

from coterie.analysis.measures.cover import Communities, as_cover, inner_edges
from coterie.analysis.measures.triangles import common_neighbours, triangle_counts
from coterie.graph import Floats, Graph


def wcc(graph: Graph, labels: Communities) -> Floats:
    """The weighted community clustering of each community (Prat-Pérez et al.; Song 2014, equation 2.6).

    A member scores the share of its triangles that lie inside, lowered by each fellow member with whom it
    closes none. A community scores the mean of its members.
    """
    cover = as_cover(labels, graph.node_count)
    nodes, communities = cover.nonzero()
    if len(nodes) == 0:
        return np.zeros(0)
    sources, targets = graph.edges()
    edges, homes = inner_edges(graph, cover).nonzero()
    # With a copy of a node for each of its communities, one count finds the inner triangles of them all.
    keys = nodes.astype(np.int64) << 32 | communities
    copies = [
        np.searchsorted(keys, ends[edges].astype(np.int64) << 32 | homes) for ends in (sources, targets)
    ]
    inner_triangles = triangle_counts(Graph.from_edges(copies[0], copies[1], range(len(nodes))))

    closing = common_neighbours(graph, sources, targets) > 0
    partners = np.add(*(np.bincount(ends, closing, graph.node_count) for ends in (sources, targets)))[nodes]
    inner_partners = sum(np.bincount(ends, closing[edges], len(nodes)) for ends in copies)

    sizes = cover.sum(axis=0)
    scores = inner_triangles / np.maximum(triangle_counts(graph)[nodes], 1)
    scores *= partners / np.maximum(sizes[communities] - 1 + partners - inner_partners, 1)
    means: Floats = np.bincount(communities, scores) / sizes
    return means

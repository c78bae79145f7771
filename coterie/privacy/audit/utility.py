"""How much of the original's structure a release keeps. The measures follow Song (2014), section 3.2.3."""

from __future__ import annotations

import numpy as np

from coterie.analysis.detection.leiden import leiden
from coterie.analysis.measures.agreement import nmi
from coterie.analysis.measures.quality import modularity
from coterie.analysis.measures.triangles import clustering_coefficients, triangle_counts
from coterie.graph import Floats, Graph, Ints
from coterie.jit import kernel
from coterie.privacy.attributes import assortativity, coded
from coterie.privacy.worlds import Overlay

Figures = dict[str, float | None]


def of_partition(original: Graph, labels: Ints, rng: np.random.Generator) -> Figures:
    communities = leiden(original, rng).labels
    return {
        "community_nmi": nmi(communities, labels),
        "modularity_original": modularity(original, communities),
        "modularity_released": modularity(original, labels),
    }


def of_graph(
    original: Graph, released: Graph, hops: int, sources: int, rng: np.random.Generator
) -> tuple[Figures, dict[str, tuple[Floats, Floats]]]:
    """The figures, and the two graphs' shares of nodes by degree and of joined pairs by distance."""
    starts = rng.permutation(original.node_count)[:sources]
    distances, precision, recall = _compare_paths(original, released, starts, hops)
    degrees = _shares(np.bincount(original.degrees), np.bincount(released.degrees))
    communities = leiden(original, rng).labels
    figures: Figures = {
        "edges_original": original.edge_count,
        "edges_released": released.edge_count,
        "triangles_original": int(triangle_counts(original).sum()) // 3,
        "triangles_released": int(triangle_counts(released).sum()) // 3,
        "degree_spread_original": float(original.degrees.std()),
        "degree_spread_released": float(released.degrees.std()),
        "degree_emd": earth_movers(*degrees),
        "distance_emd": earth_movers(*distances),
        "clustering_original": float(clustering_coefficients(original).mean()),
        "clustering_released": float(clustering_coefficients(released).mean()),
        "path_length_original": _mean(distances[0]),
        "path_length_released": _mean(distances[1]),
        "community_nmi": nmi(communities, leiden(released, rng).labels),
        "modularity_original": modularity(original, communities),
        "modularity_released": modularity(released, communities),
        "reachability_hops": hops,
        "reachability_precision": precision,
        "reachability_recall": recall,
    }
    return figures, {"degree": degrees, "distance": distances}


def homophily(original: Graph, released: Graph) -> Figures:
    """The assortativity of each released attribute, in each graph that has it."""
    return {
        f"assortativity_{name}_{side}": assortativity(graph, coded(graph.attributes[name], 1)[0])
        for name in released.attributes
        for side, graph in (("original", original), ("released", released))
        if name in graph.attributes
    }


def edit_distance(overlay: Overlay) -> float | None:
    """Edges added and removed, over the original's edges. An uncertain edge counts as its probability."""
    before, after = overlay.chances
    return float(np.abs(before - after).sum() / before.sum()) if before.any() else None


def earth_movers(first: Floats, second: Floats) -> float | None:
    return float(np.abs(np.cumsum(first - second)).sum()) if first.any() and second.any() else None


def _mean(shares: Floats) -> float | None:
    return float(shares @ np.arange(len(shares))) if shares.any() else None


def _shares(first: Ints, second: Ints) -> tuple[Floats, Floats]:
    """Two histograms on one axis, each summing to 1."""
    trimmed = [np.trim_zeros(counts, "b") for counts in (first, second)]
    length = max(*map(len, trimmed), 1)
    before, after = (np.pad(counts, (0, length - len(counts))) / max(counts.sum(), 1) for counts in trimmed)
    return before, after


def _compare_paths(
    original: Graph, released: Graph, starts: Ints, hops: int
) -> tuple[tuple[Floats, Floats], float | None, float | None]:
    """Distances from `starts`, and the mean precision and recall of "who is within `hops` of this node?"."""
    size = original.node_count
    counts, distances = np.zeros((2, size), np.int64), np.empty((2, size), np.int32)
    queue = np.empty(size, np.int32)
    near = np.zeros((len(starts), 3), np.int64)
    for row, start in enumerate(starts.tolist()):
        for side, graph in enumerate((original, released)):
            _search(graph.indptr, graph.indices, start, distances[side], queue, counts[side])
        before, after = (distances > 0) & (distances <= hops)
        near[row] = np.count_nonzero(before), np.count_nonzero(after), np.count_nonzero(before & after)
    precision, recall = (
        float((near[whole > 0, 2] / whole[whole > 0]).mean()) if whole.any() else None
        for whole in (near[:, 1], near[:, 0])
    )
    return _shares(counts[0], counts[1]), precision, recall


@kernel
def _search(indptr: Ints, indices: Ints, start: int, distances: Ints, queue: Ints, counts: Ints) -> None:
    """Breadth first. Adds to the `counts` by distance; a node out of reach is at -1."""
    for node in range(len(distances)):
        distances[node] = -1
    distances[start], queue[0] = 0, start
    head, tail = 0, 1
    while head < tail:
        node = queue[head]
        head += 1
        for place in range(indptr[node], indptr[node + 1]):
            other = indices[place]
            if distances[other] < 0:
                distances[other] = distances[node] + 1
                counts[distances[other]] += 1
                queue[tail] = other
                tail += 1

"""Check distortion and reachability, with distances that SciPy computes afresh."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from coterie.graph import Graph
from coterie.privacy.checks import ReleaseFiles, confirm

SOURCES_AT_ONCE = 256


def check_distortion(release: ReleaseFiles, original: Graph) -> list[str]:
    wanted, edges = release.parameters["distortion"], original.edge_count
    confirm(release.graph.edge_count == edges, "the number of ties has changed")
    swapped = (release.graph.to_scipy().astype(bool) > original.to_scipy().astype(bool)).nnz // 2
    confirm(2 * swapped / edges >= wanted, f"only {swapped} ties were swapped, too few for {wanted:g}")
    confirm(swapped == release.certificate["facts"]["swapped_ties"], "the stated number of swaps is wrong")
    return ["The number of ties is unchanged.", f"The distortion is at least {wanted:g}."]


def check(release: ReleaseFiles, original: Graph) -> list[str]:
    confirmed = check_distortion(release, original)
    hops = release.parameters["hops"]
    near = hops if release.parameters["requirement"] == "strict" else hops - 1
    matrices = original.to_scipy(), release.graph.to_scipy()
    for start in range(0, original.node_count, SOURCES_AT_ONCE):
        sources = np.arange(start, min(start + SOURCES_AT_ONCE, original.node_count))
        true, released = (dijkstra(each, indices=sources, unweighted=True, limit=hops) for each in matrices)
        confirm((released[true <= near] <= hops).all(), f"two close people are now over {hops} hops apart")
        confirm(
            (true[released <= near] <= hops).all(), f"two distant people are now at distance {near} or less"
        )
    return [*confirmed, f"Distances up to {near} in either graph are at most {hops} in the other."]

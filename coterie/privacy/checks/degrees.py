"""Check k-degree anonymity."""

import numpy as np

from coterie.graph import Graph
from coterie.privacy.checks import ReleaseFiles, confirm


def check(release: ReleaseFiles, original: Graph) -> list[str]:
    k = release.parameters["k"]
    sharing = np.bincount(release.graph.degrees)
    fewest = sharing[sharing > 0].min()
    confirm(fewest >= k, f"one degree is shared by only {fewest} nodes, and k is {k}")
    true_ties, released_ties = (
        sources.astype(np.int64) * original.node_count + targets
        for sources, targets in (original.edges(), release.graph.edges())
    )
    confirm(np.isin(true_ties, released_ties, assume_unique=True).all(), "a true tie is missing")
    return [f"Every degree is shared by at least {k} nodes.", "Every true tie is present."]

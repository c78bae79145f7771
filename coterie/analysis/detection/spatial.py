"""Communities as clusters of points in a force-directed layout (Song 2014, section 4.1).

Unless `communities` is given, every count up to 30 is tried and the one of highest modularity kept. The plane
has room for few communities, so these methods suit small graphs.

The thesis refines once, from one set of first centres. Reaching its figures took refining until no node moves
and, on the smallest graphs, several sets.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator

from coterie.analysis.detection.labels import from_shares
from coterie.analysis.detection.majority import follow_majority
from coterie.analysis.detection.points import fuzzy_means, gaussian_mixture, k_means
from coterie.analysis.layout import force_layout
from coterie.analysis.measures.quality import modularity
from coterie.errors import CoterieError
from coterie.graph import Floats, Graph, Ints
from coterie.partition import Partition

_MOST_TRIED = 30
_MOST_ASKED = 200
_MOST_ROUNDS = 50


def fr_kmeans(graph: Graph, rng: Generator, *, communities: int | None = None) -> Ints:
    """k-means, then nodes follow the majority of their neighbours, which may empty some clusters."""
    return _best_refined(graph, rng, communities, k_means)


def fr_em(graph: Graph, rng: Generator, *, communities: int | None = None) -> Ints:
    """As `fr_kmeans`, with a mixture of Gaussians, whose clusters may differ in size and shape."""
    return _best_refined(graph, rng, communities, gaussian_mixture)


def fr_fuzzy(
    graph: Graph, rng: Generator, *, communities: int | None = None, min_share: float = 0.3
) -> Partition:
    """Fuzzy c-means, which gives each node a share in every community."""
    found = (
        from_shares(graph, fuzzy_means(*seeding), min_share) for seeding in _seedings(graph, rng, communities)
    )
    return max(found, key=lambda partition: modularity(graph, partition))


def _best_refined(
    graph: Graph, rng: Generator, communities: int | None, cluster: Callable[[Floats, Floats], Ints]
) -> Ints:
    found = (
        follow_majority(graph, cluster(*seeding), _MOST_ROUNDS)
        for seeding in _seedings(graph, rng, communities)
    )
    return max(found, key=lambda labels: modularity(graph, labels))


def _seedings(graph: Graph, rng: Generator, communities: int | None) -> Iterator[tuple[Floats, Floats]]:
    """The layout, with first centres: the nodes of highest degree, then nodes drawn by degree."""
    if communities and communities > _MOST_ASKED:
        raise CoterieError(
            f"A layout has room for up to {_MOST_ASKED} communities. For more, use --method sbm."
        )
    points = force_layout(graph, rng)
    for attempt in range(min(8, 1 + 1000 // len(points))):
        luck = rng.exponential(size=len(points)) if attempt else 1
        hubs = points[np.argsort(-graph.degrees / luck, kind="stable")]
        # Modularity seldom peaks past the root of the edges, so only the first attempt looks there.
        most = min(_MOST_TRIED, math.isqrt(graph.edge_count) if attempt else len(points))
        for count in [communities] if communities else range(1, most + 1):
            yield points, hubs[:count]

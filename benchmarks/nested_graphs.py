"""The graphs of the scoreboard for one start's own community. Needs the `bench` extra."""

import functools

import numpy as np

from benchmarks.background import paired
from coterie.graph import Graph, Ints

TUNED_ON = ("ego-facebook", "lastfm-asia", "email-eu-core", "deezer-hu", "twitter-politicsuk", "ego-twitter")
HELD_OUT = ("twitter-olympics", "fb-neworleans", "hamsterster")
TWO_SCALES = {
    "6 circles of 40": (40, 6, (12, 8, 4)),
    "8 circles of 25": (25, 8, (10, 6, 4)),
    "5 circles of 100": (100, 5, (16, 10, 10)),
}


@functools.cache
def circles_in_communities(circle: int, circles: int, ties: tuple[int, int, int]) -> tuple[Graph, Ints, Ints]:
    """Forty communities of `circles` circles each, and every node's circle and community.

    `ties` are a node's mean ties in its circle, in its community and anywhere.
    """
    rng, nodes = np.random.default_rng(2), np.arange(40 * circles * circle)
    pools = (nodes // circle, nodes // (circle * circles), 0 * nodes)
    ends = [
        paired(nodes, pool, rng.poisson(mean, len(nodes)), rng)
        for pool, mean in zip(pools, ties, strict=True)
    ]
    return Graph.from_edges(*np.hstack(ends), range(len(nodes))), pools[0], pools[1]

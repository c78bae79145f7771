"""Mixed-membership block models of a graph (Prost and Yoon 2018, algorithms 8 and 3).

The paper fits them to ratings, where each observed pair has one of several values. A plain graph has only
edges, and counting every missing one would be quadratic and would group nodes by degree. So here the expected
number of edges between two nodes is the model's value times both degrees (Karrer and Newman's correction).
That changes one line of the paper's M step: what the affinities are divided by.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator

from coterie.analysis.detection.labels import from_shares
from coterie.analysis.detection.leiden import leiden
from coterie.analysis.mixed_membership import Observations, expected_counts, leaning_shares
from coterie.errors import CoterieError
from coterie.graph import Floats, Graph
from coterie.partition import Partition

_MOST_BY_DEFAULT = 32
_MOST_COMMUNITIES = 500
_MOST_WORK = 10**9  # a round takes nodes x communities x communities
_PRIOR = 0.01  # edges' worth of even shares, so that sampling cannot lose a group for good


def mmsbm(
    graph: Graph,
    rng: Generator,
    *,
    communities: int | None = None,
    min_share: float = 0.3,
    iterations: int = 100,
) -> Partition:
    """Each node's share in each community, by EM.

    By default there are as many communities as Leiden finds, without its smallest, and at most 32.
    """
    return from_shares(graph, _fit(graph, rng, communities, iterations, None), min_share)


def mcmmsbm(
    graph: Graph,
    rng: Generator,
    *,
    communities: int | None = None,
    min_share: float = 0.3,
    iterations: int = 100,
    samples: int = 30,
) -> Partition:
    """As `mmsbm`, with an E step that draws `samples` pairs of communities for each end of an edge."""
    return from_shares(graph, _fit(graph, rng, communities, iterations, samples), min_share)


def _fit(
    graph: Graph, rng: Generator, communities: int | None, iterations: int, samples: int | None
) -> Floats:
    if communities is None:
        communities = _count_communities(graph, rng)
    most = min(_MOST_COMMUNITIES, math.isqrt(_MOST_WORK // graph.node_count))
    if communities > most:
        raise CoterieError(
            f"A graph of this size can have shares in up to {most} communities. For more, use sbm."
        )
    edges = Observations(graph.indptr, graph.indices, np.zeros(len(graph.indices), np.uint8))
    degrees = graph.degrees
    shares = _first_shares(graph, min(communities, graph.node_count), rng)
    # Even affinities are a fixed point of EM, so start from ones that favour edges inside a community.
    affinities = np.eye(shares.shape[1])[None] + 0.1 / shares.shape[1]
    for _ in range(iterations):
        counts, pair_counts = expected_counts(edges, shares, shares, affinities, samples, rng)
        shares = (counts + _PRIOR / shares.shape[1]) / (degrees + _PRIOR)[:, None]
        volumes = degrees @ shares
        affinities = (pair_counts + pair_counts.transpose(0, 2, 1) + _PRIOR) / np.outer(volumes, volumes)
    return shares


def _count_communities(graph: Graph, rng: Generator) -> int:
    volumes = np.bincount(leiden(graph, rng, device="cpu").labels, graph.degrees)
    return min(int((volumes >= volumes.max() / 20).sum()), _MOST_BY_DEFAULT)


def _first_shares(graph: Graph, communities: int, rng: Generator) -> Floats:
    """Random shares, blurred along the edges so that neighbours start out alike."""
    adjacency = graph.to_scipy()
    noise = rng.standard_normal((graph.node_count, communities))
    for _ in range(15):
        noise = (noise + adjacency @ noise) / (graph.degrees + 1)[:, None]
    return leaning_shares(noise - graph.degrees @ noise / graph.degrees.sum())

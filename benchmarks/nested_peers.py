"""Other ways to find a start's community on a budget of accounts read."""

import random

import numpy as np

from coterie.graph import Floats, Graph, Ints
from coterie.jit import kernel
from coterie.simulation.replay import Conditions, crawl

TELEPORT = 0.15  # as in Chen, Zhang and Rohe (2020)


def adjusted_pagerank(graph: Graph, start: int, budget: int) -> Ints:
    """Personalized PageRank over degree, cut where the accounts read so far have the least conductance."""
    ranks = _push(graph.indptr, graph.indices, start, budget)
    read = np.flatnonzero(ranks)
    order = read[(-ranks[read] / graph.degrees[read]).argsort(kind="stable")]
    ties = graph.to_scipy()[order][:, order].tocoo()
    inside = np.bincount(np.maximum(ties.row, ties.col), minlength=len(order)).cumsum()
    volume = graph.degrees[order].cumsum()
    smaller = np.minimum(volume, len(graph.indices) - volume)
    return order[: np.where(smaller > 0, (volume - inside) / np.maximum(smaller, 1), 1).argmin() + 1]


def mutual_then_leiden(graph: Graph, start: int, budget: int) -> Ints:
    """The start's part of igraph's Leiden partition of what the `mutual` strategy fetches."""
    import igraph

    order = crawl(graph, start, "mutual", budget, Conditions(), np.random.default_rng(start)).order
    ties = graph.to_scipy()[order][:, order].tocoo()
    random.seed(0)  # igraph draws from Python's generator
    fetched = igraph.Graph(len(order), np.column_stack([ties.row, ties.col])[ties.row < ties.col])
    labels = np.array(fetched.community_leiden("modularity", n_iterations=3).membership)
    return order[labels == labels[0]]


@kernel
def _push(indptr: Ints, indices: Ints, start: int, budget: int) -> Floats:
    """Andersen, Chung and Lang's pushes, with a tolerance that is halved until `budget` lists have been read."""
    ranks, residual = np.zeros(len(indptr) - 1), np.zeros(len(indptr) - 1)
    residual[start], tolerance, read = 1.0, 1.0, 0
    while tolerance > 1e-12:
        tolerance /= 2
        queue = list(np.flatnonzero(residual > tolerance * np.diff(indptr)))
        for node in queue:
            if not ranks[node]:
                if read == budget:
                    return ranks
                read += 1
            mass, residual[node] = residual[node], 0.0
            ranks[node] += TELEPORT * mass
            share = (1 - TELEPORT) * mass / (indptr[node + 1] - indptr[node])
            for friend in indices[indptr[node] : indptr[node + 1]]:
                limit = tolerance * (indptr[friend + 1] - indptr[friend])
                if residual[friend] <= limit < residual[friend] + share:
                    queue.append(friend)
                residual[friend] += share
    return ranks

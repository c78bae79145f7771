"""Communities around the nodes that are closest to the rest (Song 2014, section 4.3).

Each node is bound to its most central neighbour, if that is more central than itself, and the nodes whose
bonds lead to the same core are a community. Nodes then follow their neighbours' majority, and trivial
communities are merged. The thesis does not say how overlaps survive those steps: here a node is also in any
community that ends with as many of its neighbours as its own has.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from coterie.analysis.detection.majority import follow_majority, merge_trivial, tied_memberships
from coterie.graph import Floats, Graph, Ints
from coterie.jit import kernel
from coterie.partition import Partition


def lcf(graph: Graph, rng: Generator, *, iterations: int = 4) -> Partition:
    """Centrality is the local closeness factor, and lower is more central."""
    return _around_cores(graph, local_closeness_factors(graph), rng, iterations)


def closeness(graph: Graph, rng: Generator, *, iterations: int = 4) -> Partition:
    """Centrality is closeness to the whole graph, which takes a search from every node."""
    return _around_cores(graph, -harmonic_closeness(graph), rng, iterations)


def local_closeness_factors(graph: Graph) -> Floats:
    """The mean density of the nodes within two steps of each node, over its own (equation 4.4).

    Density is the inverse of a node's mean distance to those nodes, as the prose has it (definition 8).
    Equation 4.3 takes their greatest distances instead, and then finds one community in the karate club.
    A distance is the number of steps, less the number of shortest paths over the node's degree.
    """
    near, paths = _within_two_steps(graph, np.ones(graph.node_count))
    near, degrees = np.maximum(near, 1), np.maximum(graph.degrees, 1)
    distances = (2 * near - degrees - paths / degrees) / near
    densities = 1 / np.maximum(distances, 1e-9)  # 0 at the ends of an edge that stands alone
    return _within_two_steps(graph, densities)[0] / near / densities


def harmonic_closeness(graph: Graph) -> Floats:
    """For each node, the sum of its inverse distances to all others (equation 4.1)."""
    size = graph.node_count
    scores = np.zeros(size)
    masks, queues = np.zeros((3, size), np.int64), np.empty((2, size), np.int64)
    for first in range(0, size, 64):
        masks[0] = 0
        _search_from_64(graph.indptr, graph.indices, first, masks, queues, scores)
    return scores


def _around_cores(graph: Graph, remoteness: Floats, rng: Generator, iterations: int) -> Partition:
    # Rounded, so that nodes in symmetric places tie whatever the order of the sums.
    order = np.lexsort((rng.random(graph.node_count), -graph.degrees, remoteness.round(9)))
    ranks = np.argsort(order)
    linked = graph.degrees > 0
    best = ranks.copy()
    best[linked] = np.minimum.reduceat(ranks[graph.indices], graph.indptr[:-1][linked])
    cores = order[np.minimum(best, ranks)]
    while not np.array_equal(cores[cores], cores):
        cores = cores[cores]
    labels = merge_trivial(graph, follow_majority(graph, cores, iterations))
    return Partition(graph.ids, labels, tied_memberships(graph, labels))


def _within_two_steps(graph: Graph, values: Floats) -> tuple[Floats, Ints]:
    """For each node, the sum of `values` within two steps, and the number of shortest paths to there."""
    sums, paths = np.zeros(graph.node_count), np.zeros(graph.node_count, np.int64)
    _walk_two_steps(graph.indptr, graph.indices, values, np.full(graph.node_count, -1), sums, paths)
    return sums, paths


@kernel
def _walk_two_steps(
    indptr: Ints, indices: Ints, values: Floats, marks: Ints, sums: Floats, paths: Ints
) -> None:
    for node in range(len(sums)):
        adjacent, distant = 2 * node, 2 * node + 1  # new marks for each node, so that none need clearing
        total, count = 0.0, 0
        marks[node] = adjacent
        for slot in range(indptr[node], indptr[node + 1]):
            marks[indices[slot]] = adjacent
            total += values[indices[slot]]
            count += 1
        for slot in range(indptr[node], indptr[node + 1]):
            for onward in range(indptr[indices[slot]], indptr[indices[slot] + 1]):
                other = indices[onward]
                count += marks[other] != adjacent
                if marks[other] < adjacent:
                    marks[other] = distant
                    total += values[other]
        sums[node], paths[node] = total, count


@kernel
def _search_from_64(
    indptr: Ints, indices: Ints, first: int, masks: Ints, queues: Ints, scores: Floats
) -> None:
    """Breadth-first search from 64 nodes at once, each a bit. A node scores each search that reaches it."""
    seen, leaving, arriving = masks[0], masks[1], masks[2]
    count = min(64, len(scores) - first)
    for bit in range(count):
        queues[0, bit] = first + bit
        seen[first + bit] = leaving[first + bit] = 1 << bit
    distance = 0
    while count:
        current, following = queues[distance % 2], queues[(distance + 1) % 2]
        distance += 1
        reached = 0
        for index in range(count):
            node = current[index]
            for slot in range(indptr[node], indptr[node + 1]):
                other = indices[slot]
                fresh = leaving[node] & ~seen[other]
                if fresh:
                    if arriving[other] == 0:
                        following[reached] = other
                        reached += 1
                    arriving[other] |= fresh
        count = reached
        for index in range(count):
            node = following[index]
            bits = leaving[node] = arriving[node]
            seen[node] |= bits
            arriving[node] = searches = 0
            while bits:
                bits &= bits - 1
                searches += 1
            scores[node] += searches / distance

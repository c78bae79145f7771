"""Anneal a drawn graph towards a number of triangles and a mean clustering, keeping its counts between blocks.

A move takes one end of an edge to another node of the same block. Nothing here sees the true graph.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from coterie.analysis.measures.triangles import clustering_coefficients, triangle_counts
from coterie.graph import Bools, Floats, Graph, Ints
from coterie.jit import kernel

_CLOSE_ENOUGH = 0.01
_FIRST_PULL, _PULL_GROWTH = 1.0, 1.6
_MOST_SWEEPS = 40
_MOST_STEPS = 20_000  # for each edge. A sweep costs the sum of the squared degrees, so hubs get fewer sweeps
_CANDIDATES = 32  # of a large block's nodes, this many are tried for one move


@dataclass(frozen=True)
class Closure:
    """The two numbers that `--keep clustering` adds to what the draw sees."""

    triangles: int
    mean_clustering: float

    @classmethod
    def of(cls, graph: Graph) -> Closure:
        # The further digits of a mean of fractions would spell out people's degrees.
        mean = float(f"{clustering_coefficients(graph).mean():.3g}")
        return cls(int(triangle_counts(graph).sum()) // 3, mean)


def anneal(graph: Graph, sizes: Ints, wanted: Closure, rng: np.random.Generator) -> Graph:
    """`graph`, whose nodes are numbered block by block, with its edges moved until it is near `wanted`."""
    ends = np.repeat(np.cumsum(sizes), sizes)
    block_ranges = np.column_stack([ends - np.repeat(sizes, sizes), ends])
    targets = np.array([wanted.triangles, wanted.mean_clustering * graph.node_count])
    units = np.maximum(targets, 1.0)
    triangles = triangle_counts(graph).astype(np.int64)
    pull, steps = _FIRST_PULL * graph.edge_count, 0
    for _ in range(_MOST_SWEEPS):
        degrees = graph.degrees
        reached = triangles.sum() / 3, (triangles / np.maximum(degrees * (degrees - 1) / 2, 1)).sum()
        errors = (reached - targets) / units
        steps += int(degrees @ degrees)
        if np.abs(errors).max() <= _CLOSE_ENOUGH or steps > _MOST_STEPS * graph.edge_count:
            break
        # Each node's row has room to grow, and is rebuilt between sweeps.
        starts = np.concatenate([[0], np.cumsum(2 * degrees + 4)])
        friends = np.full(starts[-1], -1, np.int32)
        friends[np.arange(len(graph.indices)) + np.repeat(starts[:-1] - graph.indptr[:-1], degrees)] = (
            graph.indices
        )
        # A block's nodes go one after another, while their friends' rows are in the cache.
        order = np.lexsort((rng.random(graph.node_count), np.repeat(rng.random(len(sizes)), sizes)))
        _sweep(starts, friends, degrees, triangles, block_ranges, order, errors, units, pull, rng)
        owners = np.repeat(np.arange(graph.node_count), np.diff(starts))
        once = owners < friends
        graph = Graph.from_edges(owners[once], friends[once], graph.ids)
        pull *= _PULL_GROWTH
    return graph


@kernel
def _sweep(
    starts: Ints, friends: Ints, degrees: Ints, triangles: Ints, block_ranges: Ints, order: Ints,
    errors: Floats, units: Floats, pull: float, rng: np.random.Generator,
) -> None:  # fmt: skip
    """Each node lets go of each friend in turn, and draws one anew from that friend's block.

    A candidate's chance is in proportion to exp(-pull x the squared `errors` that it would leave). While a node
    has its turn, `shared[other]` counts the friends that the two have in common, and `worth[other]` is what
    one more triangle at each of those would add to the sum of the clustering coefficients.
    """
    size = len(degrees)
    tied, shared, worth = np.zeros(size, np.bool_), np.zeros(size, np.int32), np.zeros(size)
    candidates, costs = np.empty(_CANDIDATES + 1, np.int64), np.empty(_CANDIDATES + 1)
    for node in order:
        row = friends[starts[node] : starts[node] + degrees[node]]
        tied[node] = True
        for friend in row:
            tied[friend] = True
            weight = _weight(degrees[friend])
            for other in friends[starts[friend] : starts[friend] + degrees[friend]]:
                shared[other] += 1
                worth[other] += weight
        own = _weight(degrees[node])
        for slot in range(len(row)):
            old = row[slot]
            _untie(node, old, starts, friends, degrees, triangles, tied, shared, worth)
            left_triangles = errors[0] - shared[old] / units[0]
            left_clustering = errors[1] - _gain(old, own, degrees, triangles, shared, worth) / units[1]

            first, end = block_ranges[old]
            if end - first > _CANDIDATES:
                first += int(rng.random() * (end - first - _CANDIDATES + 1))
                end = first + _CANDIDATES
            candidates[0], count = old, 1
            for other in range(first, end):
                if not tied[other] and other != old and starts[other] + degrees[other] < starts[other + 1]:
                    candidates[count] = other
                    count += 1
            for place in range(count):
                other = candidates[place]
                gain = _gain(other, own, degrees, triangles, shared, worth)
                costs[place] = pull * (
                    (left_triangles + shared[other] / units[0]) ** 2
                    + (left_clustering + gain / units[1]) ** 2
                )
            new = row[slot] = candidates[_pick(costs, count, rng.random())]

            errors[0] = left_triangles + shared[new] / units[0]
            errors[1] = left_clustering + _gain(new, own, degrees, triangles, shared, worth) / units[1]
            _tie(node, new, starts, friends, degrees, triangles, tied, shared, worth)
        tied[node] = False
        for friend in row:
            tied[friend] = False
        _clear(row, starts, friends, degrees, shared, worth)


@kernel
def _clear(row: Ints, starts: Ints, friends: Ints, degrees: Ints, shared: Ints, worth: Floats) -> None:
    for friend in row:
        for other in friends[starts[friend] : starts[friend] + degrees[friend]]:
            shared[other], worth[other] = 0, 0.0


@kernel
def _weight(degree: int) -> float:
    """What one triangle adds to the clustering coefficient of a node."""
    return 2 / (degree * (degree - 1)) if degree > 1 else 0.0


@kernel
def _gain(other: int, own: float, degrees: Ints, triangles: Ints, shared: Ints, worth: Floats) -> float:
    """What an edge to `other` would add to the sum of the clustering coefficients."""
    before = triangles[other] * _weight(degrees[other])
    after = (triangles[other] + shared[other]) * _weight(degrees[other] + 1)
    return float(after - before + own * shared[other] + worth[other])


@kernel
def _pick(costs: Floats, count: int, luck: float) -> int:
    least, total = costs[:count].min(), 0.0
    for place in range(count):
        total += math.exp(least - costs[place])
        costs[place] = total
    place = 0
    while place < count - 1 and costs[place] <= luck * total:
        place += 1
    return place


@kernel
def _untie(
    node: int, friend: int, starts: Ints, friends: Ints, degrees: Ints, triangles: Ints, tied: Bools,
    shared: Ints, worth: Floats,
) -> None:  # fmt: skip
    """Take `node` out of the row of `friend`. Its own row keeps the slot, for the next friend."""
    weight = _weight(degrees[friend])
    row = friends[starts[friend] : starts[friend] + degrees[friend]]
    found = 0
    for place in range(len(row)):
        other = row[place]
        shared[other] -= 1
        worth[other] -= weight
        if other == node:
            found = place
        else:
            triangles[other] -= tied[other]
    row[found], row[-1] = row[-1], -1
    degrees[friend] -= 1
    tied[friend] = False
    triangles[node] -= shared[friend]
    triangles[friend] -= shared[friend]


@kernel
def _tie(
    node: int, friend: int, starts: Ints, friends: Ints, degrees: Ints, triangles: Ints, tied: Bools,
    shared: Ints, worth: Floats,
) -> None:  # fmt: skip
    weight = _weight(degrees[friend] + 1)
    for other in friends[starts[friend] : starts[friend] + degrees[friend]]:
        shared[other] += 1
        worth[other] += weight
        triangles[other] += tied[other]
    friends[starts[friend] + degrees[friend]] = node
    shared[node] += 1
    degrees[friend] += 1
    tied[friend] = True
    triangles[node] += shared[friend]
    triangles[friend] += shared[friend]

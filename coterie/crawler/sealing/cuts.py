"""A fine scale cuts even a random graph in pieces. This joins the groups that are no further apart than those."""

from __future__ import annotations

import math

import numpy as np

from coterie.graph import Floats, Ints
from coterie.jit import kernel

# Over the root of the mean degree: how far below chance the ties across a random graph's best cut can fall.
RANDOM_CUT = 1.7


def undo_chance_cuts(indptr: Ints, indices: Ints, labels: Ints, resolution: float) -> Ints:
    """Each round joins pairs, the closest first. Only the first round reads the ties themselves.

    Among very few ties any cut could be chance, so two groups stay apart if modularity at `resolution` would
    leave them so, were they the whole graph.
    """
    sizes = np.bincount(labels).astype(float)
    links = _links(indptr, indices, labels, labels.argsort(kind="stable"), len(sizes))
    merged = np.arange(len(sizes))
    while True:
        pairs, apart = _close_pairs(links, sizes, resolution)
        if not len(pairs):
            return merged[labels]
        keys = _join(links, pairs[apart.argsort()], merged, sizes)
        links = _summed(links, keys.argsort(), len(sizes))


@kernel
def _links(indptr: Ints, indices: Ints, labels: Ints, order: Ints, groups: int) -> Ints:
    """A row for each group and each that it is tied to, itself included: both, their ties and the first's slot.

    `order` has the nodes group by group. The slot keeps the rows in an order that does not depend on the rounds.
    """
    links, found = np.empty((min(len(indices), groups**2), 4), np.int64), 0
    last = np.full(groups, -1)
    for node in order:
        for slot in range(indptr[node], indptr[node + 1]):
            label, other = labels[node], labels[indices[slot]]
            if last[other] < 0 or links[last[other], 0] != label:
                links[found, 0], links[found, 1], links[found, 2], links[found, 3] = label, other, 0, slot
                last[other] = found
                found += 1
            links[last[other], 2] += 1
    return links[:found]


@kernel
def _close_pairs(links: Ints, sizes: Floats, resolution: float) -> tuple[Ints, Floats]:
    """The rows whose two groups a cut by chance could have parted, and how far apart those are."""
    inner = np.zeros(len(sizes))
    for row in range(len(links)):
        inner[links[row, 0]] += links[row, 2] * (links[row, 0] == links[row, 1])
    pairs, apart, found = np.empty(len(links), np.int64), np.empty(len(links)), 0
    for row in range(len(links)):
        first, second, between = links[row, 0], links[row, 1], links[row, 2]
        if first < second:
            ends = inner[first] + inner[second] + 2 * between
            mixing = between * ends / ((inner[first] + between) * (inner[second] + between))
            pairs[found], apart[found] = row, (1 - mixing) * math.sqrt(ends / (sizes[first] + sizes[second]))
            found += apart[found] < RANDOM_CUT and mixing > resolution
    return pairs[:found], apart[:found]


@kernel
def _join(links: Ints, pairs: Ints, merged: Ints, sizes: Floats) -> Ints:
    """Joins each pair in turn, unless one of the two has just been joined. Returns keys that sort the rows."""
    joined, taken = np.arange(len(sizes)), np.zeros(len(sizes), np.bool_)
    for row in pairs:
        first, second = links[row, 0], links[row, 1]
        if not (taken[first] or taken[second]):
            joined[second], taken[first], taken[second] = first, True, True
            sizes[first] += sizes[second]
    for group in range(len(merged)):
        merged[group] = joined[merged[group]]
    keys = np.empty(len(links), np.int64)
    for row in range(len(links)):
        links[row, 0], links[row, 1] = joined[links[row, 0]], joined[links[row, 1]]
        keys[row] = links[row, 0] << 36 | links[row, 3]
    return keys


@kernel
def _summed(links: Ints, order: Ints, groups: int) -> Ints:
    """Adds up the rows of the same two groups. In `order`, those of each first group lie together."""
    summed, last, kept = np.empty_like(links), np.full(groups, -1), 0
    for row in order:
        earlier = last[links[row, 1]]
        if earlier >= 0 and summed[earlier, 0] == links[row, 0]:
            summed[earlier, 2] += links[row, 2]
        else:
            last[links[row, 1]] = kept
            for column in range(4):
                summed[kept, column] = links[row, column]
            kept += 1
    return summed[:kept]

"""A fine scale cuts even a random graph in pieces. This joins the groups that are no further apart than those."""

from __future__ import annotations

import numpy as np

from coterie.graph import Ints
from coterie.jit import kernel

# Over the root of the mean degree: how far below chance the ties across a random graph's best cut can fall.
RANDOM_CUT = 1.7


def undo_chance_cuts(indptr: Ints, indices: Ints, labels: Ints, resolution: float) -> Ints:
    """Each round joins pairs, the closest first. Only the first round reads the ties themselves.

    Among very few ties any cut could be chance, so two groups stay apart if modularity at `resolution` would
    leave them so, were they the whole graph.
    """
    links = _links(indptr, indices, labels, labels.argsort(kind="stable"))
    sizes = np.bincount(labels).astype(float)
    merged = groups = np.arange(len(sizes))
    while True:
        first, second, between, _ = links
        inner = np.bincount(first, between * (first == second), len(sizes))
        first, second, between, _ = links[:, first < second]
        ends = inner[first] + inner[second] + 2 * between
        mixing = between * ends / ((inner[first] + between) * (inner[second] + between))
        apart = (1 - mixing) * np.sqrt(ends / (sizes[first] + sizes[second]))
        pairs = np.flatnonzero((apart < RANDOM_CUT) & (mixing > resolution))
        if not len(pairs):
            return merged[labels]
        pairs = pairs[apart[pairs].argsort()]
        joined = _matched(first[pairs], second[pairs], groups.copy())
        merged, sizes = joined[merged], np.bincount(joined, sizes, len(sizes))
        links[:2] = joined[links[:2]]
        links = _summed(links[:, np.lexsort((links[3], links[0]))], len(sizes))


@kernel
def _links(indptr: Ints, indices: Ints, labels: Ints, order: Ints) -> Ints:
    """A column for each group and each that it is tied to, itself included: both, their ties and the first's slot.

    `order` has the nodes group by group. The slot keeps the columns in an order that does not depend on the rounds.
    """
    columns, last = [(0, 0, 0)][:0], np.full(len(labels), -1)
    counts = [0][:0]
    for node in order:
        for slot in range(indptr[node], indptr[node + 1]):
            other = labels[indices[slot]]
            if last[other] < 0 or columns[last[other]][0] != labels[node]:
                last[other] = len(columns)
                columns.append((labels[node], other, slot))
                counts.append(0)
            counts[last[other]] += 1
    links = np.empty((4, len(columns)), np.int64)
    for place, (label, other, slot) in enumerate(columns):
        links[0, place], links[1, place], links[2, place], links[3, place] = label, other, counts[place], slot
    return links


@kernel
def _summed(links: Ints, groups: int) -> Ints:
    """Adds up the columns of the same two groups. Those of each first group lie together."""
    last, kept = np.full(groups, -1), 0
    for place in range(links.shape[1]):
        earlier = last[links[1, place]]
        if earlier >= 0 and links[0, earlier] == links[0, place]:
            links[2, earlier] += links[2, place]
        else:
            last[links[1, place]] = kept
            for row in range(4):
                links[row, kept] = links[row, place]
            kept += 1
    return np.ascontiguousarray(links[:, :kept])


@kernel
def _matched(firsts: Ints, seconds: Ints, joined: Ints) -> Ints:
    """Joins each pair in turn, unless one of the two has just been joined to another."""
    taken = np.zeros(len(joined), np.bool_)
    for place in range(len(firsts)):
        if not (taken[firsts[place]] or taken[seconds[place]]):
            joined[seconds[place]] = firsts[place]
            taken[firsts[place]] = taken[seconds[place]] = True
    return joined

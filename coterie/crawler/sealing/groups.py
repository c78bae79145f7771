"""Splits fetched accounts into groups by modularity, although most of the network is unseen."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from coterie.analysis.kernels.level import NO_WEIGHTS, Level, Scratch
from coterie.analysis.kernels.multilevel import climb
from coterie.analysis.kernels.rules import UNIT
from coterie.crawler.sealing.census import Census
from coterie.graph import Bools, Floats, Ints
from coterie.jit import kernel
from coterie.known import KnownGraph

# Two groups join if the ties between them are this dense, relative to the ties of the whole region.
RESOLUTIONS = (1, 1 / 2, 1 / 4)
MEDIUM, COARSE = RESOLUTIONS[1:]
# A member has at least this much of its group's usual share of ties inside.
MEMBERSHIP = 0.4
# Over the root of the mean degree: how far below chance the ties across a random graph's best cut can fall.
RANDOM_CUT = 1.7


class Region:
    """Some fetched accounts, in ascending order, with their true degrees and the ties among them."""

    def __init__(self, known: KnownGraph, census: Census, accounts: Ints, starts: Sequence[int]) -> None:
        """Each of `starts` goes with the group that holds most of its friends, however loosely it is tied."""
        self._accounts, self._degrees = accounts, census.degrees(known, accounts)
        self._indptr, self._indices = known.adjacency(accounts)
        self._start_rows = np.flatnonzero(np.isin(accounts, starts))
        # The region's own density sets the scale, so groups grow with the crawl whatever the network's size.
        # At MEDIUM they are never coarser than modularity would make them in the whole network.
        self._scale = max(len(self._indices) / self._degrees.sum() ** 2, 1 / (MEDIUM * census.volume))

    def groups(self, resolution: float, least: int, rng: np.random.Generator) -> Iterator[Ints]:
        """The groups of at least `least` members, and those of the starts."""
        labels = leiden(self._indptr, self._indices, self._degrees, resolution * self._scale, rng)
        labels = self._undo_chance_cuts(labels)
        for row in self._start_rows:
            if len(friends := self._indices[self._indptr[row] : self._indptr[row + 1]]):
                labels[row] = np.bincount(labels[friends]).argmax()
        kept = np.ones(len(labels), np.bool_)
        for _ in range(2):
            inside = ties_inside(self._indptr, self._indices, labels, kept)
            cohesion = np.bincount(labels, inside) / np.maximum(np.bincount(labels, self._degrees * kept), 1)
            kept &= inside >= MEMBERSHIP * cohesion[labels] * self._degrees
            kept[self._start_rows] = True
        sizes = np.bincount(labels, kept).astype(np.int64)
        wanted = sizes >= least
        wanted[labels[self._start_rows]] = True
        members, ends = self._accounts[kept][labels[kept].argsort(kind="stable")], sizes.cumsum()
        for label in np.flatnonzero(wanted):
            yield members[ends[label] - sizes[label] : ends[label]]

    def _undo_chance_cuts(self, labels: Ints) -> Ints:
        """A fine scale cuts even a random graph in pieces. Join the groups that are no further apart than those."""
        while True:
            sizes = np.bincount(labels)
            first, second, between = _ties_between(
                self._indptr, self._indices, labels, labels.argsort(kind="stable")
            )
            inner = np.bincount(
                labels, ties_inside(self._indptr, self._indices, labels, np.ones(len(labels), np.bool_))
            )
            ends = inner[first] + inner[second] + 2 * between
            mixing = between * ends / ((inner[first] + between) * (inner[second] + between))
            apart = (1 - mixing) * np.sqrt(ends / (sizes[first] + sizes[second]))
            # Among very few ties any cut could be chance, so those that are next to untied stay apart.
            pairs = np.flatnonzero((apart < RANDOM_CUT) & (mixing > COARSE))
            if not len(pairs):
                return labels
            joined, free = np.arange(len(sizes)), np.ones(len(sizes), np.bool_)
            for pair in pairs[apart[pairs].argsort()]:
                if free[first[pair]] and free[second[pair]]:
                    joined[second[pair]] = first[pair]
                    free[[first[pair], second[pair]]] = False
            labels = joined[labels]


def leiden(
    indptr: Ints, indices: Ints, degrees: Floats | Ints, scale: float, rng: np.random.Generator
) -> Ints:
    """Two groups join if more ties run between them than `scale` times the product of their summed `degrees`."""
    size, counts = len(degrees), np.diff(indptr).astype(np.uint32)
    level = Level(indptr[:-1], counts, indices.view(np.uint32), NO_WEIGHTS, (degrees * UNIT).astype(np.int64))
    return climb(level, np.arange(size, dtype=np.uint32), scale / UNIT, rng, Scratch.of(size)).astype(
        np.int64
    )


@kernel
def _ties_between(indptr: Ints, indices: Ints, labels: Ints, order: Ints) -> tuple[Ints, Ints, Ints]:
    """Each two groups that are tied, and by how many ties. `order` has the nodes group by group."""
    firsts, seconds, counts, ties, done = [0][:0], [0][:0], [0][:0], np.zeros(len(labels), np.int64), 0
    for place, node in enumerate(order):
        label = labels[node]
        for slot in range(indptr[node], indptr[node + 1]):
            other = labels[indices[slot]]
            if other > label:
                if not ties[other]:
                    firsts.append(label)
                    seconds.append(other)
                ties[other] += 1
        if place + 1 == len(order) or labels[order[place + 1]] != label:
            for other in seconds[done:]:
                counts.append(ties[other])
                ties[other] = 0
            done = len(seconds)
    return np.array(firsts), np.array(seconds), np.array(counts)


@kernel
def ties_inside(indptr: Ints, indices: Ints, labels: Ints, kept: Bools) -> Ints:
    """Each kept node's ties to the kept nodes of its own group."""
    ties = np.zeros(len(labels), np.int32)
    for node in range(len(labels)):
        if kept[node]:
            for slot in range(indptr[node], indptr[node + 1]):
                ties[node] += kept[indices[slot]] & (labels[indices[slot]] == labels[node])
    return ties

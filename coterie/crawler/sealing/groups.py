"""Splits fetched accounts into groups by modularity, although most of the network is unseen."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from coterie.analysis.kernels.level import NO_WEIGHTS, Level, Scratch
from coterie.analysis.kernels.multilevel import climb
from coterie.analysis.kernels.rules import UNIT
from coterie.crawler.sealing.census import Census
from coterie.crawler.sealing.cuts import undo_chance_cuts
from coterie.graph import Bools, Floats, Ints
from coterie.jit import kernel
from coterie.known import KnownGraph

# Two groups join if the ties between them are this dense, relative to the ties of the whole region.
RESOLUTIONS = (1, 1 / 2, 1 / 4)
MEDIUM, COARSE = RESOLUTIONS[1:]
# A member has at least this much of its group's usual share of ties inside.
MEMBERSHIP = 0.4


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
        labels = undo_chance_cuts(self._indptr, self._indices, labels, COARSE)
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
def ties_inside(indptr: Ints, indices: Ints, labels: Ints, kept: Bools) -> Ints:
    """Each kept node's ties to the kept nodes of its own group."""
    ties = np.zeros(len(labels), np.int32)
    for node in range(len(labels)):
        if kept[node]:
            for slot in range(indptr[node], indptr[node + 1]):
                ties[node] += kept[indices[slot]] & (labels[indices[slot]] == labels[node])
    return ties

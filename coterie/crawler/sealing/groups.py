"""Splits the open region into groups by modularity, although most of the network is unseen."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from coterie.analysis.kernels.level import NO_WEIGHTS, Level, Scratch
from coterie.analysis.kernels.multilevel import climb
from coterie.analysis.kernels.rules import UNIT
from coterie.graph import Bools, Floats, Ints
from coterie.jit import kernel
from coterie.known import KnownGraph, State

# A tie to an unfetched account stands for this much volume that its group may yet gain. Without it a
# half-fetched community looks small, and modularity hands it to its neighbour.
UNSEEN_VOLUME = 4
# A member has at least this much of its group's usual share of ties inside.
MEMBERSHIP = 0.48

_LAST_UNFINISHED = State.TAKEN.value


@dataclass(frozen=True, eq=False, slots=True)
class Group:
    accounts: Ints  # all that modularity put together
    members: Ints  # those of them that are well tied to the rest
    volume: float  # the members' degrees
    inside: float  # the ends of their ties to each other
    noise: float  # the sum of the roots of their degrees, with which chance cohesion grows

    @property
    def cohesion(self) -> float:
        return self.inside / max(self.volume, 1)


class Grouping:
    """Groups are numbered from 0, and `labels` runs parallel to `accounts`."""

    def __init__(
        self, known: KnownGraph, accounts: Ints, degrees: Floats, scale: float, rng: np.random.Generator
    ) -> None:
        """Two groups join if more ties run between them than `scale` times the product of their volumes."""
        indptr, indices = known.adjacency(accounts)
        counts = np.diff(indptr).astype(np.uint32)
        unseen = _ties_to_unfinished(accounts, known.offsets, known.counts, known.pool, known.states)
        strengths = ((degrees + UNSEEN_VOLUME * unseen) * UNIT).astype(np.int64)
        level = Level(indptr[:-1], counts, indices.view(np.uint32), NO_WEIGHTS, strengths)
        singletons = np.arange(len(accounts), dtype=np.uint32)
        labels = climb(level, singletons, scale / UNIT, rng, Scratch.of(len(accounts))).astype(np.int64)

        kept = np.ones(len(accounts), np.bool_)
        for _ in range(2):
            inside = _ties_inside(indptr, indices, labels, kept)
            cohesion = np.bincount(labels, inside) / np.maximum(np.bincount(labels, degrees * kept), 1)
            kept &= inside >= MEMBERSHIP * cohesion[labels] * degrees
        self.labels = labels
        self.sizes = np.bincount(labels, kept)
        self.inside = np.bincount(labels, _ties_inside(indptr, indices, labels, kept))
        self._accounts, self._degrees, self._kept = accounts, degrees, kept

    def groups(self, labels: Ints) -> Iterator[tuple[int, Group]]:
        order = self.labels.argsort(kind="stable")
        bounds = self.labels[order].searchsorted([labels, labels + 1])
        for label, first, last in zip(labels.tolist(), *bounds.tolist(), strict=True):
            rows = order[first:last]
            kept = rows[self._kept[rows]]
            degrees = self._degrees[kept]
            yield (
                label,
                Group(
                    self._accounts[rows],
                    self._accounts[kept],
                    float(degrees.sum()),
                    float(self.inside[label]),
                    float(np.sqrt(degrees).sum()),
                ),
            )


@kernel
def _ties_to_unfinished(accounts: Ints, offsets: Ints, counts: Ints, pool: Ints, states: Ints) -> Ints:
    ties = np.zeros(len(accounts), np.int32)
    for row in range(len(accounts)):
        first = offsets[accounts[row]]
        for slot in range(first, first + counts[accounts[row]]):
            ties[row] += states[pool[slot]] <= _LAST_UNFINISHED
    return ties


@kernel
def _ties_inside(indptr: Ints, indices: Ints, labels: Ints, kept: Bools) -> Ints:
    """Each kept node's ties to the kept nodes of its own group."""
    ties = np.zeros(len(labels), np.int32)
    for node in range(len(labels)):
        if kept[node]:
            for slot in range(indptr[node], indptr[node + 1]):
                ties[node] += kept[indices[slot]] & (labels[indices[slot]] == labels[node])
    return ties

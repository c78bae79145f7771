"""One level of a multilevel method: a weighted graph whose nodes stand for groups of the level below."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.analysis.kernels.memory import look_ahead
from coterie.analysis.kernels.rules import UNIT
from coterie.errors import CoterieError
from coterie.graph import Graph, Ints
from coterie.jit import inlined, kernel, parallel_kernel, prange

# Node numbers are unsigned in the kernels, which spares numba a test for a negative index at every access.
Nodes = NDArray[Any]
NO_WEIGHTS = np.zeros(0, np.int64)
TOTAL_WEIGHT = 1 << 48


class Level(NamedTuple):
    """The arcs of a node are `offsets[node]` and the `counts[node] - 1` after it. There may be gaps."""

    offsets: Ints  # int64
    counts: Nodes  # uint32
    neighbours: Nodes  # uint32
    weights: Ints  # int64 and positive; empty if every arc weighs UNIT
    strengths: Ints  # int64; includes the weight inside a node, which has no arc

    @classmethod
    def of(cls, graph: Graph) -> Level:
        offsets = np.ascontiguousarray(graph.indptr, np.int64)
        counts = offsets[1:] - offsets[:-1]
        neighbours = np.ascontiguousarray(graph.indices, np.int32).view(np.uint32)
        weights = integer_weights(graph)
        strengths = np.diff(np.append(0, np.cumsum(weights))[offsets] if len(weights) else offsets * UNIT)
        return cls(offsets[:-1], counts.astype(np.uint32), neighbours, weights, strengths)

    @property
    def size(self) -> int:
        return len(self.counts)


class Scratch(NamedTuple):
    """A row for each worker, in which it sums one node's weight to each community."""

    links: Ints  # by community; all zero between nodes
    seen: Nodes  # the communities whose link is not zero

    @classmethod
    def of(cls, size: int, workers: int = 1) -> Scratch:
        return cls(np.zeros((workers, size), np.int64), np.empty((workers, size + 1), np.uint32))

    def first(self, workers: int) -> Scratch:
        return Scratch(self.links[:workers], self.seen[:workers])


class Room(NamedTuple):
    """Space for a level's arcs. Each worker fills the head of its own stretch; the rest takes no memory."""

    neighbours: Nodes
    weights: Ints

    @classmethod
    def of(cls, arcs: int) -> Room:
        """One block, which the C allocator keeps for the next call, where it would hand two back to the system."""
        block = np.empty(arcs + arcs // 2 + 1, np.int64)
        return cls(block[arcs:].view(np.uint32)[:arcs], block[:arcs])


class Groups(NamedTuple):
    """Group `g` is `members[bounds[g]:bounds[g + 1]]`, and the groups before it have `arcs[g]` arcs."""

    members: Nodes
    bounds: Ints
    arcs: Ints

    @classmethod
    def of(cls, level: Level, labels: Nodes, count: int, order: Nodes) -> Groups:
        """Members keep their `order`."""
        groups = cls(np.empty_like(order), np.zeros(count + 2, np.int64), np.zeros(count + 1, np.int64))
        _sort_by_label(order, labels, level.counts, *groups)
        return groups

    def shares(self, workers: int) -> Ints:
        """Bounds that deal the groups out to workers, with about as many arcs for each."""
        cuts: Ints = self.arcs.searchsorted(np.arange(workers + 1) * (self.arcs[-1] // workers))
        cuts[-1] = len(self.arcs) - 1
        return cuts


def integer_weights(graph: Graph) -> Ints:
    """The weights scaled to positive integers that sum to about TOTAL_WEIGHT."""
    if graph.weights is None or not len(graph.weights):
        return NO_WEIGHTS
    if not (np.isfinite(graph.weights).all() and graph.weights.min() >= 0):
        raise CoterieError("Edge weights must be finite and not negative. Mend them, or leave them out.")
    if not graph.weights.any():
        raise CoterieError("Every edge weighs 0. Mend the weights, or leave them out.")
    relative = np.divide(graph.weights, graph.weights.max(), dtype=np.float64)
    relative *= TOTAL_WEIGHT // relative.sum()
    weights: Ints = np.maximum(relative.astype(np.int64), 1)
    return weights


def renumber(labels: Nodes, order: Nodes, limit: int) -> int:
    """Number labels, all under `limit`, from 0 as they appear in `order`. Returns how many there are."""
    return _renumber(labels, order, np.zeros(limit, np.uint32))


def aggregate(level: Level, labels: Nodes, groups: Groups, scratch: Scratch, room: Room) -> Level:
    """The level with one node for each group. Its arcs go in the first `groups.arcs[-1]` places of `room`."""
    size = len(groups.arcs) - 1
    coarse = Level(np.empty(size, np.int64), np.empty(size, np.uint32), *room, np.empty(size, np.int64))
    workers = len(scratch.links)
    if workers == 1:
        _contract(0, size, *level, labels, *groups, scratch.links[0], scratch.seen[0], *coarse)
    else:
        _contract_shares(groups.shares(workers), *level, labels, *groups, *scratch, *coarse)
    return coarse


@inlined
def tally(
    start: int,
    count: int,
    neighbours: Nodes,
    weights: Ints,
    labels: Nodes,
    links: Ints,
    seen: Nodes,
    found: int,
) -> int:
    """Add a node's arcs to `links` by label, list new labels in `seen`, and return how many are now `found`.

    There is no branch on whether a label is new, since the processor could not predict it.
    """
    weighted = len(weights) > 0
    for arc in range(np.uint64(start), np.uint64(start + count)):
        label = labels[neighbours[arc]]
        link = links[label]
        seen[np.uint64(found)] = label
        found += link == 0
        links[label] = link + (weights[arc] if weighted else UNIT)
    return found


@kernel
def _renumber(labels: Nodes, order: Nodes, numbers: Nodes) -> int:
    count = 0
    for position in range(len(order)):
        node = order[position]
        label = labels[node]
        known = numbers[label]
        count += known == 0
        number = count if known == 0 else known
        numbers[label] = number
        labels[node] = number - 1
    return count


@kernel
def _sort_by_label(
    order: Nodes, labels: Nodes, counts: Nodes, members: Nodes, bounds: Ints, arcs: Ints
) -> None:
    for position in range(len(order)):
        node = order[position]
        bounds[labels[node] + 2] += 1
        arcs[labels[node] + 1] += counts[node]
    for group in range(1, len(arcs)):
        bounds[group + 1] += bounds[group]
        arcs[group] += arcs[group - 1]
    for position in range(len(order)):
        node = order[position]
        slot = labels[node] + 1
        members[bounds[slot]] = node
        bounds[slot] += 1


@kernel
def _contract(
    first: int, last: int,
    offsets: Ints, counts: Nodes, neighbours: Nodes, weights: Ints, strengths: Ints,
    labels: Nodes, members: Nodes, bounds: Ints, arcs: Ints, links: Ints, seen: Nodes,
    new_offsets: Ints, new_counts: Nodes, new_neighbours: Nodes, new_weights: Ints, new_strengths: Ints,
) -> None:  # fmt: skip
    filled = arcs[first]
    for group in range(first, last):
        found = strength = 0
        links[group] = 1  # so that it is never listed as its own neighbour
        for position in range(bounds[group], bounds[group + 1]):
            look_ahead(members, position, offsets, counts, neighbours, strengths, labels)
            node = members[position]
            strength += strengths[node]
            found = tally(offsets[node], counts[node], neighbours, weights, labels, links, seen, found)
        links[group] = 0
        new_offsets[group], new_counts[group], new_strengths[group] = filled, found, strength
        for slot in range(found):
            other = seen[slot]
            new_neighbours[filled + slot], new_weights[filled + slot] = other, links[other]
            links[other] = 0
        filled += found


@parallel_kernel
def _contract_shares(
    shares: Ints,
    offsets: Ints, counts: Nodes, neighbours: Nodes, weights: Ints, strengths: Ints,
    labels: Nodes, members: Nodes, bounds: Ints, arcs: Ints, links: Ints, seen: Nodes,
    new_offsets: Ints, new_counts: Nodes, new_neighbours: Nodes, new_weights: Ints, new_strengths: Ints,
) -> None:  # fmt: skip
    for worker in prange(len(links)):
        _contract(
            shares[worker], shares[worker + 1], offsets, counts, neighbours, weights, strengths,
            labels, members, bounds, arcs, links[worker], seen[worker],
            new_offsets, new_counts, new_neighbours, new_weights, new_strengths,
        )  # fmt: skip

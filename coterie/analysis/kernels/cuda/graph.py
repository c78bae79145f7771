"""A graph in a card's memory. Arrays are handled only by calls that NumPy and CuPy share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from coterie.analysis.kernels.cuda import kernels
from coterie.analysis.kernels.cuda.hardware import Hardware
from coterie.analysis.kernels.cuda.kernels import NO_GAIN, NONE
from coterie.analysis.kernels.level import integer_weights
from coterie.analysis.kernels.resident import Array
from coterie.analysis.kernels.rules import UNIT, batch_of, outranks
from coterie.graph import Graph, Ints


class CardGraph:
    """Implements `Resident`. `owners` and `neighbours` are int32 and sorted; `weights` are int64."""

    def __init__(
        self, card: Hardware, indptr: Array, owners: Array, neighbours: Array, weights: Array
    ) -> None:
        self.card, self.xp = card, card.xp
        self.indptr, self.owners, self.neighbours, self.weights = indptr, owners, neighbours, weights
        self.size = len(indptr) - 1
        self.degrees = (indptr[1:] - indptr[:-1]).astype(np.int32)

    @classmethod
    def of(cls, card: Hardware, graphs: Sequence[Graph]) -> CardGraph:
        """The graphs side by side, as one."""
        xp = card.xp
        offsets = np.cumsum([0, *(graph.node_count for graph in graphs)])[:-1].tolist()
        lists = [graph.indices + offset for graph, offset in zip(graphs, offsets, strict=True)]
        neighbours = card.send(np.concatenate(lists, dtype=np.int32))
        indptr = card.send(np.concatenate([[0], *(graph.degrees for graph in graphs)]).cumsum())
        owners = xp.searchsorted(indptr[1:], xp.arange(len(neighbours)), side="right").astype(np.int32)
        if all(graph.weights is None for graph in graphs):
            weights = xp.full(len(neighbours), UNIT, np.int64)
        else:
            weights = card.send(np.concatenate([_weights(graph) for graph in graphs]))
        return cls(card, indptr, owners, neighbours, weights)

    def triangles_by_node(self) -> Array:
        upward, triangles = self._upward_triangles()
        ends = self.owners[upward], self.neighbours[upward]
        return (self.add_by(ends[0], triangles) + self.add_by(ends[1], triangles)) // 2

    def triangles_by_arc(self) -> Array:
        xp = self.xp
        upward, triangles = self._upward_triangles()
        downward = xp.flatnonzero(~upward)
        # Sorted by their far end, the downward arcs line up with their reverses.
        reverses = xp.argsort(self.neighbours[downward].astype(np.int64) << 32 | self.owners[downward])
        common = xp.empty(len(upward), np.int32)
        common[xp.flatnonzero(upward)] = triangles
        common[downward[reverses]] = triangles
        return common

    def largest(self, values: Array) -> Array:
        return self.max_by(self.owners, values)

    def total(self, values: Array) -> Array:
        return self.add_by(self.owners, values)

    def add_by(self, groups: Array, values: Array) -> Array:
        totals = self.xp.zeros(self.size, np.int64)
        self.card.launch(kernels.add_by, groups, values.astype(np.int64, copy=False), totals)
        return totals

    def max_by(self, groups: Array, values: Array) -> Array:
        maxima = self.xp.full(self.size, NONE, np.int32)
        self.card.launch(kernels.max_by, groups, values, maxima)
        return maxima

    def sweep(self, labels: Array, waiting: Array, salt: int, spreading: bool) -> Array:
        """Label propagation is local moving in which size costs nothing."""
        nothing = self.xp.zeros(self.size, np.int64)
        return self.move(labels, waiting, salt, nothing, nothing.astype(np.float64), nothing, spreading)

    def move(
        self, labels: Array, waiting: Array, salt: int, strengths: Array, pulls: Array, volumes: Array,
        spreading: bool = True,
    ) -> Array:  # fmt: skip
        """One sweep of local moving, in place. Returns who must choose again."""
        before, turns = labels.copy(), self.turns(waiting, salt)
        no_walls = self.xp.zeros_like(labels)
        for targets in self.proposals(turns, salt, labels, no_walls, strengths, pulls, volumes):
            self.card.launch(kernels.move, targets, strengths, labels, volumes)
        woken = self.xp.zeros_like(waiting)
        self.card.launch(kernels.wake, self.owners, self.neighbours, before, labels, turns, spreading, woken)
        return woken

    def turns(self, waiting: Array, salt: int) -> Array:
        """The batch in which each node chooses, or NONE."""
        return self.xp.where(waiting, batch_of(self.xp.arange(self.size), salt), NONE).astype(np.int8)

    def proposals(
        self,
        turns: Array,
        salt: int,
        labels: Array,
        walls: Array,
        strengths: Array,
        pulls: Array,
        volumes: Array,
    ) -> Iterator[Array]:
        """For each batch in turn, the label that each node wants. Arcs count only between equal `walls`."""
        xp, launch = self.xp, self.card.launch
        home_links, best_gains = xp.zeros(self.size, np.int64), xp.full(self.size, NO_GAIN, np.int64)
        picks, targets = xp.zeros(self.size, np.int64), xp.empty(self.size, np.int32)
        batch_sizes = self.card.fetch(xp.bincount(turns.astype(np.int32) + 1))[1:]
        for turn in np.flatnonzero(batch_sizes).tolist():
            batch, tables = (self.owners, turns, turn, self.indptr), self._tables
            launch(kernels.tally, *batch, self.neighbours, self.weights, labels, walls, home_links, *tables)
            launch(kernels.rate, *batch, pulls, volumes, *tables, best_gains)
            launch(kernels.pick, *batch, salt, *tables, best_gains, picks)
            launch(
                kernels.decide,
                turns,
                turn,
                labels,
                strengths,
                pulls,
                volumes,
                home_links,
                best_gains,
                picks,
                targets,
            )
            yield targets

    def contract(self, groups: Array, count: int) -> CardGraph:
        """The graph with a node for each group: sort the arcs by their ends' groups, and sum the runs."""
        xp = self.xp
        self.__dict__.pop("_tables", None)  # make room for the sort
        tails, heads = groups[self.owners], groups[self.neighbours]
        between = xp.flatnonzero(tails != heads)
        keys = tails[between].astype(np.int64) << 32 | heads[between]
        del tails, heads
        order = xp.argsort(keys)
        keys, running = keys[order], xp.cumsum(self.weights[between[order]])
        ends = xp.ones(len(keys), np.bool_)
        ends[:-1] = keys[1:] != keys[:-1]
        keys, running = keys[ends], running[ends]
        weights = xp.concatenate([running[:1], running[1:] - running[:-1]])  # right even if the sum wrapped
        indptr = xp.searchsorted(keys, xp.arange(count + 1) << 32)
        return CardGraph(
            self.card, indptr, (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32), weights
        )

    @cached_property
    def _tables(self) -> tuple[Array, Array, Array]:
        xp, arcs = self.xp, len(self.owners)
        return xp.full(2 * arcs, NONE, np.int32), xp.zeros(2 * arcs, np.int64), xp.empty(arcs, np.int32)

    def _upward_triangles(self) -> tuple[Array, Array]:
        """Which arcs point up in degree, and the triangles on each of those."""
        xp, owners, neighbours = self.xp, self.owners, self.neighbours
        upward = outranks(neighbours, self.degrees[neighbours], owners, self.degrees[owners])
        arcs = xp.flatnonzero(upward)
        triangles = xp.zeros(len(arcs), np.int32)
        indptr = xp.searchsorted(arcs, self.indptr)
        self.card.launch(kernels.close_triangles, owners[arcs], neighbours[arcs], indptr, triangles)
        return upward, triangles


def _weights(graph: Graph) -> Ints:
    return np.full(len(graph.indices), UNIT, np.int64) if graph.weights is None else integer_weights(graph)

"""A graph held on a device, with the operations that methods are written in, once, for every device."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from coterie.analysis.kernels import multilevel, triangles, voting
from coterie.analysis.kernels.level import Level, Scratch
from coterie.analysis.kernels.threads import workers_for
from coterie.graph import Graph, Ints

Array = Any  # NumPy's on the CPU, CuPy's on a card


class Resident(Protocol):
    """Labels are int32 and under the number of nodes. Values by arc run parallel to `Graph.indices`."""

    @property
    def xp(self) -> Any:
        """The module that makes this device's arrays."""

    @property
    def degrees(self) -> Array: ...

    @property
    def owners(self) -> Array:
        """The node that each arc leaves."""

    @property
    def neighbours(self) -> Array:
        """The node that each arc reaches."""

    def triangles_by_node(self) -> Array: ...

    def triangles_by_arc(self) -> Array: ...

    def largest(self, values: Array) -> Array:
        """For each node, the largest of the int32 `values` on its arcs, and at least -1."""

    def total(self, values: Array) -> Array:
        """For each node, the sum of the int32 `values` on its arcs."""

    def sweep(self, labels: Array, waiting: Array, salt: int, spreading: bool) -> Array:
        """Give each waiting node the label that weighs most around it. Returns who must choose again."""


class Device(Protocol):
    name: str

    def hold(self, graph: Graph) -> Resident: ...

    def fetch(self, array: Array) -> Ints:
        """A device's array as NumPy's."""

    def optimize(
        self,
        graphs: Sequence[Graph],
        initials: Sequence[Ints],
        goal: multilevel.Goal,
        rng: np.random.Generator,
    ) -> list[Ints]:
        """Leiden's or Louvain's labels for each graph, from the labels in `initials`."""


class Cpu:
    name = "cpu"

    def hold(self, graph: Graph) -> Resident:
        return CpuGraph(graph)

    def fetch(self, array: Array) -> Ints:
        return np.asarray(array)

    def optimize(
        self,
        graphs: Sequence[Graph],
        initials: Sequence[Ints],
        goal: multilevel.Goal,
        rng: np.random.Generator,
    ) -> list[Ints]:
        return [multilevel.optimize(*pair, goal, rng) for pair in zip(graphs, initials, strict=True)]


class CpuGraph:
    xp = np

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._workers = workers_for(len(graph.indices))
        self._indptr = np.ascontiguousarray(graph.indptr, np.int64)
        self.degrees = graph.degrees.astype(np.int32)
        self.neighbours = np.ascontiguousarray(graph.indices, np.int32)
        self._lists = (self._indptr, self.neighbours.view(np.uint32), self.degrees.view(np.uint32))

    @cached_property
    def owners(self) -> Array:
        return np.repeat(np.arange(len(self.degrees), dtype=np.int32), self.degrees)

    def triangles_by_node(self) -> Array:
        return triangles.triangles_by_node(*self._lists, self._workers)

    def triangles_by_arc(self) -> Array:
        return triangles.triangles_by_arc(*self._lists, self._workers)

    def largest(self, values: Array) -> Array:
        return self._reduce(np.maximum, values, np.full(len(self.degrees), -1, np.int32))

    def total(self, values: Array) -> Array:
        return self._reduce(np.add, values, np.zeros(len(self.degrees), np.int64))

    def sweep(self, labels: Array, waiting: Array, salt: int, spreading: bool) -> Array:
        level, scratch = self._voters
        return voting.sweep(level, labels.view(np.uint32), waiting, salt, spreading, scratch)

    @cached_property
    def _voters(self) -> tuple[Level, Scratch]:
        return Level.of(self._graph), Scratch.of(len(self.degrees), self._workers)

    def _reduce(self, operation: np.ufunc, values: Array, result: Array) -> Array:
        tied = self.degrees > 0
        result[tied] = operation.reduceat(values, self._indptr[:-1][tied], dtype=result.dtype)
        return result

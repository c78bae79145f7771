"""The short distances of a graph, kept current while edges are added and deleted, with undo.

`table[a, b]` is the distance, or `hops + 1` for anything longer. An edit to the edge (a, b) can change only
the pairs with one node nearer to a and the other nearer to b, and only those are looked at.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.graph import Graph, Ints
from coterie.jit import kernel

Table = NDArray[Any]  # uint8, nodes by nodes


class Distances:
    """A pair within `near` hops in either graph, true or edited, must be within `hops` in the other."""

    def __init__(self, graph: Graph, hops: int, near: int, most_edits: int) -> None:
        size = graph.node_count
        self.hops, self.near = hops, near
        self.true = np.full((size, size), hops + 1, np.uint8)
        self._sides = np.empty((2, size + 1), np.int32)
        _search_from_each(graph.indptr, graph.indices, hops, self.true, self._sides[0])
        self.table = self.true.copy()
        # Rows of (node, node, former distance). The pages that are never written take no memory.
        self._log = np.empty((most_edits * (size * size // 4 + 1), 3), np.int32)
        self.logged = 0

    def toggle(self, first: int, second: int) -> None:
        """Add the edge if it is absent, and delete it otherwise."""
        self.logged = _toggle(self.table, self.hops, first, second, self._sides, self._log, self.logged)

    def undo(self, logged: int) -> None:
        _undo(self.table, self._log[logged : self.logged])
        self.logged = logged

    def commit(self) -> None:
        self.logged = 0

    def broken_pair(self) -> tuple[int, int] | None:
        """A pair that the edits since the last commit have left too far apart or too close."""
        row = _first_broken(self.table, self.true, self.hops, self.near, self._log[: self.logged])
        return None if row < 0 else (int(self._log[row, 0]), int(self._log[row, 1]))

    def bridges(self, first: int, second: int, *, last: bool) -> Ints:
        """False edges that bring a pair within reach. If the edit is the `last`, they must mend every pair."""
        origins, ends = (np.flatnonzero(self.table[node] < self.hops) for node in (first, second))
        found = np.empty((len(origins) * len(ends), 2), np.int32)
        others = self._log[: self.logged if last else 0]
        count = _bridges(
            self.table, self.true, self.hops, self.near, first, second, origins, ends, others, found
        )
        return found[:count]

    def shortcuts(self, first: int, second: int) -> Ints:
        """True edges on one shortest path between a pair."""
        path = [first]
        while path[-1] != second:
            closer = self.table[second] < self.table[second, path[-1]]
            path.append(int(np.argmax(closer & (self.table[path[-1]] == 1))))
        edges = np.column_stack([path[:-1], path[1:]])
        return np.compress(self.true[edges[:, 0], edges[:, 1]] == 1, edges, axis=0)

    def first_harmless(self, candidates: Ints) -> int:
        """The first of these absent edges that brings no pair too close, or -1."""
        return _first_harmless(self.table, self.true, self.hops, self.near, candidates, self._sides)


@kernel
def _search_from_each(indptr: Ints, indices: Ints, hops: int, table: Table, queue: Ints) -> None:
    for source in range(len(table)):
        row = table[source]
        row[source], queue[0] = 0, source
        head, tail = 0, 1
        while head < tail and row[queue[head]] < hops:
            node = queue[head]
            head += 1
            for arc in range(indptr[node], indptr[node + 1]):
                if row[indices[arc]] > hops:
                    row[indices[arc]] = row[node] + 1
                    queue[tail] = indices[arc]
                    tail += 1


@kernel
def _side(here: Table, there: Table, radius: int, margin: int, nodes: Ints) -> int:
    """List the nodes within `radius` of one end, and nearer to it by over `margin`. Nearest first."""
    count = 0
    for distance in range(radius + 1):
        for node in range(len(here)):
            if here[node] == distance and there[node] > distance + margin:
                nodes[count] = node
                count += 1
    return count


@kernel
def _toggle(table: Table, hops: int, first: int, second: int, sides: Ints, log: Ints, logged: int) -> int:
    adding = table[first, second] != 1
    left_count = _side(table[first], table[second], hops - 1, int(adding), sides[0])
    right_count = _side(table[second], table[first], hops - 1, int(adding), sides[1])
    start = logged
    for left in sides[0, :left_count]:
        for right in sides[1, :right_count]:
            through = int(table[first, left]) + 1 + int(table[second, right])
            if through > hops:
                break
            if through < table[left, right] if adding else through == table[left, right]:
                log[logged, 0], log[logged, 1], log[logged, 2] = left, right, table[left, right]
                logged += 1
                table[left, right] = table[right, left] = through if adding else hops + 1
    if not adding:
        # The pairs that lost a shortest path look for another, the shortest distances first.
        for distance in range(2, hops + 1):
            for row in range(start, logged):
                left, right = log[row, 0], log[row, 1]
                if log[row, 2] <= distance < table[left, right] and _meet(
                    table[left], table[right], distance
                ):
                    table[left, right] = table[right, left] = distance
    return logged


@kernel
def _meet(left: Table, right: Table, distance: int) -> bool:
    # No early exit, so that the loop compiles to vector instructions.
    found, before, one = False, np.uint8(distance - 1), np.uint8(1)
    for node in range(len(left)):
        found |= (left[node] == before) & (right[node] == one)
    return found


@kernel
def _undo(table: Table, log: Ints) -> None:
    for row in range(len(log) - 1, -1, -1):
        table[log[row, 0], log[row, 1]] = table[log[row, 1], log[row, 0]] = log[row, 2]


@kernel
def _first_broken(table: Table, true: Table, hops: int, near: int, log: Ints) -> int:
    for row in range(len(log)):
        now, truly = table[log[row, 0], log[row, 1]], true[log[row, 0], log[row, 1]]
        if min(now, truly) <= near and max(now, truly) > hops:
            return row
    return -1


@kernel
def _bridges(
    table: Table, true: Table, hops: int, near: int, first: int, second: int, origins: Ints, ends: Ints,
    others: Ints, found: Ints,
) -> int:  # fmt: skip
    count = 0
    for start in origins:
        for end in ends:
            if table[first, start] + table[second, end] >= hops or not 1 < true[start, end] <= hops:
                continue
            for row in range(len(others)):
                left, right = others[row, 0], others[row, 1]
                if table[left, right] > hops and true[left, right] <= near:
                    one_way = table[start, left] + table[end, right]
                    if min(one_way, table[end, left] + table[start, right]) >= hops:
                        break
            else:
                found[count, 0], found[count, 1] = start, end
                count += 1
    return count


@kernel
def _first_harmless(table: Table, true: Table, hops: int, near: int, candidates: Ints, sides: Ints) -> int:
    for index in range(len(candidates)):
        first, second = table[candidates[index, 0]], table[candidates[index, 1]]
        if first[candidates[index, 1]] == 1:
            continue
        left_count = _side(first, second, near - 1, 1, sides[0])
        right_count = _side(second, first, near - 1, 1, sides[1])
        harmless = True
        for left in sides[0, :left_count]:
            for right in sides[1, :right_count]:
                if not harmless or first[left] + second[right] >= near:
                    break
                harmless = true[left, right] <= hops
        if harmless:
            return index
    return -1

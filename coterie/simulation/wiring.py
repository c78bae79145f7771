"""Wire free slots into edges, inside or between communities. The nodes of a community are consecutive."""

import numpy as np

from coterie.graph import Bools, Floats, Ints
from coterie.jit import kernel

ROUNDS = 32


class Wiring:
    """Both ends of an edge are drawn in proportion to their free slots.

    A source makes all its edges of a round in one go, and a target that it cannot take is set aside until
    it is done. So a hub that is tied to all the other hubs does not go on drawing them.
    """

    def __init__(self, slots: Ints, bounds: Ints, edges: int, rng: np.random.Generator) -> None:
        self.free = slots.astype(np.int64)
        self.ends = np.empty((edges, 2), np.int32)
        self._placed = 0
        self._rng = rng
        sizes = np.diff(bounds)
        self._first, self._beyond = np.repeat(bounds[:-1], sizes), np.repeat(bounds[1:], sizes)
        self._taken = np.zeros(2 * edges + 1, np.int64)
        self._has_partners = {inside: np.ones(len(slots), np.bool_) for inside in (True, False)}
        self._batch = edges // ROUNDS + 1
        # A Fenwick tree over the free slots.
        totals, places = np.append(0, np.cumsum(self.free)), np.arange(len(slots) + 1)
        self._tree = totals - totals[places & (places - 1)]

    def add(self, count: int, *, inside: bool) -> bool:
        """Add edges of one kind. False if the free slots allow no more of them."""
        goal = self._placed + count
        has_partners = self._has_partners[inside]
        while self._placed < goal:
            weights = self.free * has_partners
            if not weights.any():
                return False
            draws = min(self._batch, max(goal - self._placed, len(weights) // 16 + 1))
            turns = self._rng.multinomial(draws, weights / weights.sum())
            sources = self._rng.permutation(np.flatnonzero(turns))
            self._placed = _wire(
                sources, turns, inside, self._first, self._beyond, self.free, self._tree, has_partners,
                self._taken, self.ends, self._placed, goal, self._rng.random(draws), np.empty_like(turns),
            )  # fmt: skip
        return True


@kernel
def _wire(
    sources: Ints, turns: Ints, inside: bool, first: Ints, beyond: Ints, free: Ints, tree: Ints,
    has_partners: Bools, taken: Ints, ends: Ints, placed: int, goal: int, uniforms: Floats, aside: Ints,
) -> int:  # fmt: skip
    """Give each source up to `turns[source]` edges, and return how many `ends` now holds."""
    size = len(free)
    used = 0
    for source in sources:
        _change(tree, source, -free[source])
        aside_count = 0
        for _ in range(turns[source]):
            if placed == goal or free[source] == 0 or not has_partners[source]:
                break
            uniform = uniforms[used]
            used += 1
            while True:
                before = _total(tree, first[source])
                within = _total(tree, beyond[source]) - before
                choices = within if inside else _total(tree, size) - within
                if choices == 0:
                    has_partners[source] = False
                    break
                slot = int(uniform * choices)
                if inside:
                    slot += before
                elif slot >= before:
                    slot += within
                target = _owner(tree, slot)
                _change(tree, target, -free[target])
                aside[aside_count] = target
                aside_count += 1
                if _claim(taken, source * size + target if source < target else target * size + source):
                    ends[placed, 0], ends[placed, 1] = source, target
                    placed += 1
                    free[source] -= 1
                    free[target] -= 1
                    break
                uniform = _next_uniform(uniform)
        _change(tree, source, free[source])
        for index in range(aside_count):
            _change(tree, aside[index], free[aside[index]])
    return placed


@kernel
def _next_uniform(uniform: float) -> float:
    """One step of a linear congruential generator on a double's 53 bits."""
    return ((int(uniform * 2.0**53) * 6364136223846793005 + 1442695040888963407) & (2**53 - 1)) / 2.0**53


@kernel
def _claim(table: Ints, key: int) -> bool:
    """Put a positive key in an open-addressed table. False if it was there."""
    place = (key * 6364136223846793005 >> 16) % len(table)
    while table[place] != 0:
        if table[place] == key:
            return False
        place = (place + 1) % len(table)
    table[place] = key
    return True


@kernel
def _change(tree: Ints, node: int, amount: int) -> None:
    place = node + 1
    while place < len(tree):
        tree[place] += amount
        place += place & -place


@kernel
def _total(tree: Ints, count: int) -> int:
    """Free slots of the first `count` nodes."""
    total = 0
    while count > 0:
        total += tree[count]
        count &= count - 1
    return total


@kernel
def _owner(tree: Ints, slot: int) -> int:
    step = 1
    while 2 * step < len(tree):
        step *= 2
    node = 0
    while step > 0:
        if node + step < len(tree) and tree[node + step] <= slot:
            node += step
            slot -= tree[node]
        step >>= 1
    return node

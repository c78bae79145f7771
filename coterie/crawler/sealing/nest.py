"""How sealed communities lie in each other, and where a new one would fit."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from coterie.graph import Ints
from coterie.growing import grown
from coterie.known import KnownGraph

# A wider community is at least this many times as large as the one that it widens.
WIDER = 1.3
WITHHELD = -1  # the level of a community under the minimum size: it is never sealed, but counts as a part

_LOOSE = 0


def is_about(size: int, goal: int) -> bool:
    """Or more. Levels are at least WIDER apart, so one within its root of the goal is as near as any will be."""
    return bool(size * WIDER**0.5 >= goal)


class Placement(NamedTuple):
    members: Ints  # without those that a community of this level or above holds
    level: int
    parts: Ints  # the places in the nest of the communities that lie mostly in it
    largest: int  # the size of the largest of those


class Nest:
    """Remembers each account's widest community. No two communities of one level share an account."""

    def __init__(self, known: KnownGraph, sealed: Iterable[tuple[int, int, Ints]]) -> None:
        """`sealed` has the id, level and members of each community, the lower levels first."""
        self._known = known
        self._widest: Ints = np.zeros(0, np.int32)  # by account, a place in the table
        self._table: Ints = np.array([[-1, WITHHELD, 0]])  # id, level and size; place 0 is for the loose
        self._count = 1
        for community in sealed:
            self.add(*community)

    @property
    def count(self) -> int:
        return self._count - 1

    def add(self, community: int, level: int, members: Ints) -> None:
        if self._count == len(self._table):
            self._table = np.concatenate([self._table, self._table])
        self._table[self._count] = community, level, len(members)
        self._reserve()
        self._widest[members] = self._count
        self._count += 1

    def widest(self, accounts: Ints) -> Ints:
        """The same number for accounts with the same widest community, and 0 for loose ones."""
        self._reserve()
        return self._widest[accounts]

    def reach(self, account: int) -> int:
        """The size of an account's widest sealed community, or 0."""
        self._reserve()
        _, level, size = self._table[self._widest[account]].tolist()
        return int(size if level != WITHHELD else 0)

    def place(self, members: Ints, start: int | None) -> Placement | None:
        """None if the group would add nothing to what is sealed. `start` is a start among the members."""
        widest = self.widest(members)
        if not widest.any():
            return Placement(members, 0, widest[:0], 0)
        places, counts = np.unique(widest[widest != _LOOSE], return_counts=True)
        _, levels, sizes = self._table[places].T
        is_part = 2 * counts > sizes
        level, largest = int(levels[is_part].max(initial=WITHHELD)) + 1, int(sizes[is_part].max(initial=0))
        free = members[self._table[widest, 1] < level]
        if not is_about(len(free), len(members)) or (start is not None and start not in free):
            if start is None:
                return None
            # A start's community may cut across earlier ones, and then lies above them all.
            free, level = members, int(levels.max()) + 1
        if len(free) < WIDER * (largest if start is None else self.reach(start)):
            return None
        return Placement(free, level, places[is_part], largest)

    def around(self, place: int, members: Ints) -> Placement:
        """A community just above the one at `place`, which has these members."""
        return Placement(members, self._table.item(place, 1) + 1, np.array([place]), len(members))

    def units(self, members: Ints, parts: Ints) -> Ints:
        """The same number for the members of each part, and one of its own for every other."""
        widest = self.widest(members)
        return np.where(np.isin(widest, parts), -widest, members)

    def ids(self, parts: Ints) -> tuple[int, ...]:
        communities, levels, _ = self._table[parts].T
        return tuple(communities[levels != WITHHELD].tolist())

    def _reserve(self) -> None:
        if self._known.size > len(self._widest):
            self._widest = grown(self._widest, self._known.size)

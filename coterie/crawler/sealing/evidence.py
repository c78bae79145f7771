"""The two questions asked of a group: is it whole, and is it more than chance?"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from coterie.crawler.sealing.census import Census
from coterie.crawler.sealing.groups import MEMBERSHIP, ties_inside
from coterie.graph import Floats, Ints
from coterie.jit import kernel
from coterie.known import LAST_UNFINISHED, KnownGraph, State
from coterie.seal import Candidate, Seal

# An outsider is alike if it is tied to a group as a member must be. For each member, a group with an edge has at
# most BLUR of those. A finished one has at most MISSING that are unfetched, and a nearly finished one NEARLY.
BLUR, MISSING, NEARLY = 0.6, 0.02, 0.25
# The best groups of random graphs stay under this.
STRENGTH = 1.3

_CENTRAL = 3


class Evidence:
    """What the known ties say about `members`, which are in ascending order."""

    def __init__(self, known: KnownGraph, census: Census, members: Ints, resolution: float = 1) -> None:
        """A `resolution` under 1 lets fainter outsiders count as alike, so that a group has to grow further."""
        self.members, self._known, self._census = members, known, census
        near, ties = known.neighbours(members)
        outside = ~known.is_among(near, members)
        self._degrees = census.degrees(known, members)
        self._inside, volume = int(ties[~outside].sum()), float(self._degrees.sum())
        self._central = near[~outside][(-ties[~outside]).argsort(kind="stable")[:_CENTRAL]]
        self._share = volume / max(census.volume, volume)
        self.cohesion = self._inside / volume
        self.strength = _strength(self._inside, self._degrees, self._share, self._share)

        self._leaving = int(ties.sum()) - self._inside
        # Every outsider was found through one tie, so only its others are evidence.
        telling = outside & (ties > 1)
        near, ties = near[telling], ties[telling]
        shares, unfetched = (ties - 1) / census.degrees(known, near), known.states[near] <= LAST_UNFINISHED
        self._alike_share = MEMBERSHIP * self.cohesion * min(resolution, 1)
        alike = shares > self._alike_share
        self.missing = int(np.count_nonzero(alike & unfetched))
        self.alike = int(np.count_nonzero(alike))
        self.returns = float((ties * shares)[unfetched].sum())  # its ties that lead back in one more step

    @cached_property
    def _outsiders(self) -> tuple[Ints, Ints, Floats]:
        """Each one, its ties to the group and its degree. They are many, and only an accepted group needs them all."""
        near, ties = self._known.neighbours(self.members)
        outside = ~self._known.is_among(near, self.members)
        return near[outside], ties[outside], self._census.degrees(self._known, near[outside])

    @property
    def stragglers(self) -> Ints:
        near, ties, degrees = self._outsiders
        near = near[((ties - 1) / degrees > self._alike_share) | (ties > MEMBERSHIP * degrees)]
        return near[self._known.states[near] <= LAST_UNFINISHED]

    @property
    def dependents(self) -> Ints:
        """The outsiders that are tied to nobody else."""
        near, ties, degrees = self._outsiders
        return near[ties >= degrees]

    @property
    def finished(self) -> bool:
        return self.missing <= MISSING * len(self.members)

    @property
    def nearly_finished(self) -> bool:
        return self.missing <= NEARLY * len(self.members)

    @property
    def is_lone_clique(self) -> bool:
        """Over half of its pairs are tied, and no tie leaves it, so it has no rest to differ from."""
        size = len(self.members)
        return not self._leaving and 2 * self._inside > size * (size - 1)

    def strength_between(self, units: Ints) -> float:
        """The strength if members with the same number in `units` were one account.

        Communities that only lie side by side have none, however strong each is. A loose member that one of
        them merely missed must not pass for a tie between them, so it goes with that one.
        """
        units, ties = np.unique(units, return_inverse=True)[1], self._known.adjacency(self.members)
        if np.count_nonzero(np.bincount(units) > 1) > 1:
            units = np.unique(_with_majorities(*ties, units, np.bincount(units)), return_inverse=True)[1]
        within = ties_inside(*ties, units, np.ones(len(units), np.bool_))
        degrees = np.bincount(units, self._degrees - within).astype(float)
        chance = self._share * (1 - np.square(degrees).sum() / max(degrees.sum() ** 2, 1))
        return _strength(self._inside - int(within.sum()), degrees, chance, self._share)

    def with_fetched(self, stragglers: Ints, census: Census) -> Ints:
        """The members, and those of `stragglers` that belong now that their degrees are known."""
        near, ties = self._known.neighbours(self.members)
        awaited = self._known.is_among(near, stragglers)
        near, ties = near[awaited], ties[awaited]
        belongs = ties >= MEMBERSHIP * self.cohesion * census.degrees(self._known, near)
        belongs &= self._known.states[near] > LAST_UNFINISHED
        return np.union1d(self.members, near[belongs])

    def candidate(self) -> Candidate:
        return Candidate(len(self.members), self.missing, self.strength, tuple(self._central.tolist()))

    def seal(self, community: int, level: int, parts: tuple[int, ...] = ()) -> Seal:
        _, ties, degrees = self._outsiders
        return Seal(
            community,
            self.members,
            self._leaving / max(self._leaving + self._inside, 1),
            float((ties / degrees).max(initial=0)),
            int(np.count_nonzero(self._known.states[self.members] != State.FETCHED.value)),
            level,
            parts,
            self.strength,
            self.missing,
        )


@kernel
def _with_majorities(indptr: Ints, indices: Ints, units: Ints, sizes: Ints) -> Ints:
    """Each node that is alone in its unit moves to the one that has over half of its ties, if any has."""
    moved = units.copy()
    for node in range(len(units)):
        if sizes[units[node]] == 1 and indptr[node + 1] > indptr[node]:
            around = np.sort(units[indices[indptr[node] : indptr[node + 1]]])
            middle = around[len(around) // 2]
            if 2 * np.count_nonzero(around == middle) > len(around):
                moved[node] = middle
    return moved


def _strength(inside: int, degrees: Floats, chance: float, share: float) -> float:
    """The tie ends inside beyond those that come free, in units of what optimizing finds by chance.

    One end a member is free, since the crawl reached it through a tie, and so is the share `chance` of all ends.
    The unit grows with the root of each degree, as a count that varies by chance does. It shrinks as the
    group's `share` of the network grows, but only to a half: the core of any network beats its fringe.
    """
    noise = float(np.sqrt(degrees).sum()) * math.sqrt(1 - min(share, 1 / 2))
    return (inside - len(degrees) - chance * float(degrees.sum())) / noise if noise else 0.0

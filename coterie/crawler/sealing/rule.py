"""Seals the groups that have an edge, are more than chance, and are new."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coterie.crawler.sealing.census import Census
from coterie.crawler.sealing.evidence import BLUR, STRENGTH, Evidence
from coterie.crawler.sealing.nest import WIDER, WITHHELD, Nest, Placement
from coterie.crawler.sealing.searches import Searches
from coterie.graph import Ints
from coterie.known import KnownGraph, State
from coterie.seal import Seal


@dataclass(eq=False)
class Rule:
    known: KnownGraph
    census: Census
    nest: Nest
    searches: Searches
    min_size: int
    resolution: float
    seal_failed: bool
    next_community: int

    def weigh(self, members: Ints) -> Evidence:
        return Evidence(self.known, self.census, members, self.resolution)

    def place(self, members: Ints) -> Placement | None:
        starts = self.searches.tried_among(members)
        return self.nest.place(members, min(starts, key=self.nest.reach, default=None))

    def accepts(self, group: Evidence, placement: Placement | None) -> bool:
        """A wider community must also leave out fewer alike accounts than it takes in."""
        if placement is None:
            return False
        new = len(group.members) - (0 if self._adopts_start(group, placement) else placement.largest)
        return group.alike <= min(BLUR * len(group.members), new) and self.is_real(group, placement)

    def is_real(self, group: Evidence, placement: Placement) -> bool:
        if not len(placement.parts) and group.is_lone_clique:
            return True
        if self._adopts_start(group, placement):
            return True
        if group.strength < STRENGTH or not len(placement.parts):
            return group.strength >= STRENGTH
        return group.strength_between(self.nest.units(group.members, placement.parts)) >= STRENGTH

    def seal(self, members: Ints) -> list[Seal]:
        """Seal an accepted group with the accounts that are tied to nobody else, if it is still new."""
        members = self._sealable(members)
        placement = self.place(members) if len(members) else None
        return self._add(placement) if placement else []

    def gather_dependents(self, accounts: Ints) -> list[Seal]:
        """Seal each loose account of `accounts` whose ties all lie in one community, around that one.

        Only an overstated or unknown degree lets such an account miss the seal.
        """
        widest, places = self.nest.widest(accounts), set()
        for account in self._sealable(accounts[widest == 0]).tolist():
            around = self.nest.widest(self.known.friends(account))
            if around.min() == around.max() and self.nest.reach(self.known.friends(account).item(0)):
                places.add(around.item(0))
        return [
            seal
            for place in sorted(places)
            for seal in self._add(self.nest.around(place, accounts[widest == place]))
        ]

    def _add(self, placement: Placement) -> list[Seal]:
        group = self.weigh(placement.members)
        while len(joining := self._sealable(group.dependents[self.nest.widest(group.dependents) == 0])):
            group = self.weigh(np.union1d(group.members, joining))
        if len(group.members) < self.min_size:
            if not placement.level:
                self.nest.add(-1, WITHHELD, group.members)
            return []
        seal = group.seal(self.next_community, placement.level, self.nest.ids(placement.parts))
        self.next_community += 1
        self.nest.add(seal.community, seal.level, seal.members)
        self.searches.join(seal.members)
        if not seal.level:
            self.known.sealed[seal.members] = seal.community
        return [seal]

    def _adopts_start(self, group: Evidence, placement: Placement) -> bool:
        """Whether it is an earlier community, but for a start that was left out of it."""
        if len(group.members) >= WIDER * placement.largest:
            return False
        return not all(map(self.nest.reach, self.searches.tried_among(group.members)))

    def _sealable(self, accounts: Ints) -> Ints:
        states = self.known.states[accounts]
        return accounts[
            (states > State.TAKEN) & (states < (State.ERASED if self.seal_failed else State.FAILED))
        ]

"""The starts, whose turn it is, and when each has its answer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from coterie.crawler.sealing import DEFAULT_MIN_SIZE, SEARCH
from coterie.crawler.sealing.evidence import STRENGTH, Evidence
from coterie.crawler.sealing.nest import Nest, is_about
from coterie.graph import Ints
from coterie.known import KnownGraph, State
from coterie.seal import Candidate

# A region is examined again once it has grown by this share and a smallest community, so all examinations of
# it together cost a fixed multiple of the last.
GROWTH = 0.25

NOBODY: Ints = np.zeros(0, np.int32)


def growth(size: int) -> int:
    return DEFAULT_MIN_SIZE + int(GROWTH * size)


@dataclass(eq=False)
class Search:
    """The crawl around one start, or around several that have turned out to share a community."""

    start: int
    region: Ints = field(default_factory=NOBODY.copy)  # as last examined
    arrivals: list[Ints] = field(default_factory=list)  # fetched in its turns since then
    wait: int = 0  # accounts until it is examined again
    home: Ints = field(default_factory=NOBODY.copy)  # the start's group
    finished: bool = False  # whether `home` lacks hardly anyone
    introduced: bool = False  # whether the start's first friends have been asked for
    spent: int = 0  # accounts fetched for its sake since the crawl was last started
    latest: Candidate | None = None
    best: Candidate | None = None  # since its last seal

    def note(self, region: Ints, home: Evidence, unsealed: Sequence[Evidence]) -> None:
        """Remember an examination, in which the start's group was `home`, and its `unsealed` ones were new."""
        self.region, self.arrivals, self.wait = region, [], growth(len(region))
        self.home, self.finished = home.members, home.finished
        candidates = [group.candidate() for group in unsealed]
        self.latest = candidates[-1] if candidates else None
        rivals = filter(None, [self.best, *candidates])
        self.best = max(rivals, key=lambda one: one.found * min(one.strength, STRENGTH), default=None)


class Searches:
    def __init__(self, known: KnownGraph, nest: Nest, goal: int) -> None:
        """A start has its answer once it is in a sealed community of about `goal` members or more."""
        self._known, self._nest, self._goal = known, nest, goal
        self._limit = SEARCH + 3 * (goal - 1)
        self._of: dict[int, Search] = {}
        self.tried: dict[int, Search] = {}  # by start: those that have had a turn
        self.current: Search | None = None
        self._reach_at_turn = self._turn_ends = 0

    def add(self, start: int) -> Search:
        if start not in self._of:
            self._of[start] = Search(start)
            self._turn_ends = 0  # so that it does not wait for another's long turn
        return self._of[start]

    def is_start(self, account: int) -> bool:
        return account in self._of

    def tried_among(self, accounts: Ints) -> list[int]:
        return list(filter(self.tried.__contains__, accounts.tolist()))

    def reached(self, start: int) -> bool:
        return is_about(self._nest.reach(start), self._goal)

    def resolved(self, start: int) -> bool:
        """Whether it has its answer, or the search for one has been given up."""
        if start not in self._of or (self._is_finished(start) and not self._known.counts[start]):
            return True
        return self._of[start].spent >= self._limit or self.reached(start)

    def credit(self, arrivals: Ints) -> None:
        if self.current:
            self.current.arrivals.append(arrivals)
            self.current.wait -= len(arrivals)
            self.current.spent += len(arrivals)

    def allowance(self) -> float:
        """The accounts that may yet be fetched before the current search is given up, if it can be."""
        search = self.current
        return self._limit - search.spent if search and not self.resolved(search.start) else math.inf

    def share(self, group: Ints) -> None:
        """What is fetched for the current start counts for the other starts in its `group` too."""
        for search in filter(None, map(self._of.get, group.tolist())):
            search.spent = max(search.spent, self.current.spent if self.current else 0)

    def join(self, members: Ints) -> None:
        """The starts in a new seal are one search from now on. Any that it leaves behind searches alone again."""
        starts = set(filter(self.is_start, members.tolist()))
        leaders = {start for start in starts if self._of[start].start == start}
        if not leaders:
            return
        kept = self.current if self.current and self.current.start in leaders else self._of[min(leaders)]
        kept.latest = kept.best = None
        for start, search in self._of.items():
            if search.start in leaders and start != kept.start:
                self.tried.pop(start, None)
                self._of[start] = (
                    kept if start in starts else Search(start, search.region, spent=search.spent)
                )

    def take_turns(self) -> Search | None:
        """Starts without an answer go first, and of those whichever has had least."""
        if self.turn_is_over():
            ready = filter(self._is_ready, self._of)
            start = min(ready, key=lambda start: (self.resolved(start), self._of[start].spent), default=None)
            self.current = None if start is None else self._of[start]
            if self.current:
                self.tried[self.current.start] = self.current
                self._reach_at_turn = self._nest.reach(self.current.start)
                self._turn_ends = self.current.spent + growth(self.current.spent + SEARCH // 4)
        return self.current

    def turn_is_over(self) -> bool:
        """A turn ends with a seal, or after a few hundred accounts; later turns are longer."""
        search = self.current
        if search is None or not self._is_ready(search.start):
            return True
        if len(self._of) == 1:
            return False
        return self._nest.reach(search.start) != self._reach_at_turn or search.spent >= self._turn_ends

    def end(self) -> None:
        """Nothing is left to fetch, so every search has come as far as it will."""
        self.take_turns()
        for start in filter(self._is_ready, self._of):
            self.tried[start] = self._of[start]
            self._of[start].spent = max(self._of[start].spent, self._limit)

    def _is_ready(self, start: int) -> bool:
        return self._of[start].start == start and self._is_finished(start) and bool(self._known.counts[start])

    def _is_finished(self, start: int) -> bool:
        return bool(self._known.states[start] > State.TAKEN)

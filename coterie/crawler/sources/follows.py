"""Ties from directed follows, for as few requests as the service allows.

A mutual tie is in both of an account's lists. The shorter list is read first. Its members that the crawl has
fetched are decided already, since their own lists showed whether the tie is there. For the rest, either the longer
list is read until all are found, or the service is asked about each, whichever takes fewer requests. So a celebrity
costs what its few follows cost, and the last members of a community cost one list.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from coterie.crawler.sources.base import Account, Page, Source
from coterie.crawler.sources.memory import Memory
from coterie.crawler.sources.walk import Direction, Walk, digest, opposite

_CHECKS_PER_STEP = 25  # requests that a crash may cost


class FollowCounts(NamedTuple):
    """As a profile states them. They choose the cheaper way, and never end a list."""

    following: int | None = None
    followers: int | None = None

    def of(self, direction: Direction) -> int | None:
        return self.following if direction == "following" else self.followers


class FollowSource(Source):
    page_size = 100
    omits_gone = True
    check_cost = 1.0  # requests that `confirm` spends on one account; infinite if it cannot

    def __init__(self, ties: str, max_degree: int | None) -> None:
        self._mutual = ties == "mutual"
        self._max_degree = max_degree
        self.is_erased: Callable[[str, str | None], bool] = lambda id_, handle: False  # set by the crawl
        # Set while a crawl runs: whether an id is tied to each of some others, or None where it cannot tell yet.
        self.known_ties: Callable[[str, Sequence[str]], list[bool | None]] | None = None
        self._undecided: Memory[list[Account]] = Memory(
            size=256
        )  # to check them without reading a list again

    @abstractmethod
    async def counts(self, account: Account) -> FollowCounts:
        """The lengths of the account's lists, or `UnreadableError`."""

    @abstractmethod
    async def read(self, account: Account, direction: Direction, cursor: str | None) -> Page:
        """One page of one list, under the service's own cursor."""

    @abstractmethod
    async def confirm(self, account: Account, direction: Direction, others: Sequence[Account]) -> Page:
        """Those of `others` that are in one of the account's lists, found without reading that list."""

    def counts_cost_extra(self, account: Account) -> bool:
        """Whether `counts` would send a request that reading the lists does not need."""
        return False

    def degree(self, counts: FollowCounts) -> int | None:
        """The nearest that counts come to a degree: a ceiling for mutual ties, a floor for any."""
        known = [count for count in counts if count is not None]
        return (min if self._mutual else max)(known) if known else None

    async def friends(self, account: Account, cursor: str | None) -> Page:
        walk, page = Walk.load(cursor) if cursor else None, None
        if walk is None:
            walk, page = await self._plan(account)
        elif walk.step == "check":
            page = self._remembered(account, walk)
        page = page or await self.read(account, walk.direction, walk.cursor)
        if walk.step == "check":
            result, more = await self._check(account, walk, page)
        elif walk.step == "first":
            result, more = self._first(account, walk, page)
        else:
            result, more = self._second(account, walk, page)
        walk.partial = walk.partial or result.partial or page.partial
        opted_out = [*page.opted_out, *result.opted_out]
        if more:  # the cursor carries `partial` to the last page
            return Page(result.friends, walk.dump(), None, opted_out, page.profiles)
        return Page(result.friends, None, walk.partial, opted_out, page.profiles)

    async def _plan(self, account: Account) -> tuple[Walk, Page | None]:
        """Which list to read first, and its first page if that was read to decide."""
        page = None
        if not self._mutual:
            return Walk("first", "following"), None
        if self.counts_cost_extra(account):
            page = await self.read(account, "following", None)
            if len(page.friends) < self.page_size / 2 or page.cursor is None:
                return Walk("first", "following"), page
        following, followers = await self.counts(account)
        if following is None or followers is None:
            return Walk("first", "following"), page
        if following <= max(followers, self.page_size if page else 0):
            return Walk("first", "following", other_length=followers), page
        return Walk("first", "followers", other_length=following), None

    def _first(self, account: Account, walk: Walk, page: Page) -> tuple[Page, bool]:
        others = [other for other in page.friends if other.id != account.id]
        found, undecided = self._decide(account, walk, others) if self._mutual else (others, others)
        walk.members.update(digest(account.id, other.id) for other in undecided)
        partial = walk.advance(page.cursor, len(page.friends), self._max_degree if self._mutual else None)
        if walk.cursor is not None:
            return Page(found, partial=partial), True
        checks = self._checks(len(walk.members)) if self._mutual else math.inf
        if math.isfinite(checks):
            # Counts may be missing or false, so the second list is dropped once checks would be cheaper.
            walk.patience = int(checks) + 1
        walk.turn("second")
        # One batch of checks is never worse than a list of unknown length.
        unknown_pages = 2 if self.check_cost < 1 else 1
        if checks < (math.ceil(walk.other_length / self.page_size) or unknown_pages):
            walk.turn("check")
        return Page(found, partial=partial), not self._mutual or bool(walk.members)

    def _decide(
        self, account: Account, walk: Walk, others: list[Account]
    ) -> tuple[list[Account], list[Account]]:
        """Those of `others` who are known to be friends, and those of whom nothing is known."""
        tied = self.known_ties(account.id, [other.id for other in others]) if self.known_ties else None
        verdicts = list(zip(others, tied or [None] * len(others), strict=True))
        undecided = [other for other, verdict in verdicts if verdict is None]
        earlier = self._undecided.get(account.id) if walk.cursor else None
        self._undecided.put(account.id, [*(earlier or ()), *undecided])
        return [other for other, verdict in verdicts if verdict], undecided

    def _remembered(self, account: Account, walk: Walk) -> Page | None:
        """All who are still to be checked, unless a restart has come between."""
        others = self._undecided.get(account.id) or []
        return Page(others) if walk.members <= {digest(account.id, other.id) for other in others} else None

    def _second(self, account: Account, walk: Walk, page: Page) -> tuple[Page, bool]:
        found = []
        for other in page.friends:
            key = digest(account.id, other.id)
            if (key in walk.members) == self._mutual and other.id != account.id:
                found.append(other)
                if self._mutual:
                    walk.members.remove(key)
        if self._mutual and not walk.members:
            return Page(found), False
        partial = walk.advance(page.cursor, len(page.friends), None)
        more = walk.cursor is not None
        if more and 0 < walk.patience <= len(walk.cursors):
            walk.turn("check")
        return Page(found, partial=partial), more

    async def _check(self, account: Account, walk: Walk, page: Page) -> tuple[Page, bool]:
        keyed = {digest(account.id, other.id): other for other in page.friends}
        waiting = [key for key in keyed if key in walk.members]
        now = waiting[: math.ceil(_CHECKS_PER_STEP / self.check_cost)]
        asked = [other for other in map(keyed.__getitem__, now) if not self.is_erased(other.id, other.handle)]
        result = await self.confirm(account, opposite(walk.direction), asked)
        if math.isinf(self.check_cost):  # the server turns out not to take such questions
            walk.turn("second")
            walk.patience = 0
            return Page(()), True
        walk.members.difference_update(now)
        if len(now) < len(waiting) or not walk.members:
            return result, bool(walk.members)
        partial = walk.advance(page.cursor, len(page.friends), self._max_degree)
        return replace(result, partial=partial or result.partial), walk.cursor is not None

    def _checks(self, accounts: int) -> float:
        return math.ceil(accounts * self.check_cost) if math.isfinite(self.check_cost) else math.inf

"""Examines the fetched accounts as they grow, and says whose friends to fetch next."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from coterie.crawler.sealing import DEFAULT_MIN_SIZE
from coterie.crawler.sealing.census import Census, take_census
from coterie.crawler.sealing.evidence import MISSING, Evidence
from coterie.crawler.sealing.groups import COARSE, RESOLUTIONS, Region
from coterie.crawler.sealing.nest import WIDER, Nest
from coterie.crawler.sealing.rule import Rule
from coterie.crawler.sealing.searches import NOBODY, Search, Searches, growth
from coterie.crawler.sealing.shuffles import proven_communities
from coterie.errors import CoterieError
from coterie.graph import Ints, distinct
from coterie.known import LAST_UNFINISHED, KnownGraph
from coterie.seal import Seal

# A sample of this many of a start's friends is fetched first, to learn which of its circles holds most of them.
FIRST_FRIENDS = 40
# A start's region holds its own group and the latest accounts up to this many, which bounds time and memory.
WIDEST = 100_000


class _Pending(NamedTuple):
    """An accepted group whose stragglers are being fetched."""

    group: Evidence
    stragglers: Ints
    confirmed: bool  # accepted again after a first round of them


class Sealer:
    """One rule is applied to two regions: all that was fetched for a start, and the loose accounts fetched lately.

    The first finds the start's levels. The second finishes the communities around them, one at a time.
    """

    def __init__(
        self,
        known: KnownGraph,
        order: Ints,
        starts: Sequence[int],
        wider: Iterable[tuple[int, int, Ints]],
        *,
        min_size: int,
        resolution: float,
        goal: int,
        first_community: int,
        steered: bool,
        seal_failed: bool,
    ) -> None:
        """Only a crawl that is `steered` follows `focus` and `stragglers`. Any other has one region: everything.

        Without `seal_failed`, an account whose fetch failed joins no community: it may turn out to have opted out.
        """
        if min_size < 2:
            raise CoterieError("--min-size must be at least 2.")
        if not 0 < resolution < math.inf:
            raise CoterieError(
                "--resolution must be above 0: above 1 for finer communities, below for coarser."
            )
        self.focus = NOBODY  # the accounts whose friends should be fetched next
        self.stragglers: dict[int, None] = {}  # to be fetched before those
        self._known, self._steered = known, steered
        self._nest = Nest(known, [*((id_, 0, members) for id_, members in known.communities()), *wider])
        self.searches = Searches(known, self._nest, goal)
        first_community = max(first_community, int(known.sealed[: known.size].max(initial=-1)) + 1)
        self._rng = np.random.default_rng(0)
        self._rule = Rule(
            known,
            take_census(known),
            self._nest,
            self.searches,
            min_size,
            resolution,
            seal_failed,
            first_community,
        )
        self._least = min(min_size, DEFAULT_MIN_SIZE)
        self._seals: list[Seal] = []  # not yet handed on
        self._pending: list[_Pending] = []
        self._spare = 0  # stragglers that need not be waited for
        self._arrivals: list[int] = []
        self._nearby = NOBODY  # the group being finished, if it is not the start's
        self._finished = self._finished_at_census = len(order)
        self._patience = 0 if len(order) else 1
        for start in starts:  # of several starts, each finds its region again from its own friends
            self.searches.add(start).region = order if len(starts) == 1 else NOBODY

    @property
    def due(self) -> bool:
        return self._patience <= 0

    @property
    def census(self) -> Census:
        return self._rule.census

    def add(self, account: int) -> None:
        """Take in a finished account."""
        self._finished += 1
        if not self.searches.is_start(account):
            self._arrivals.append(account)
        self._patience -= 1
        self.stop_waiting_for(account)

    def stop_waiting_for(self, account: int) -> None:
        if account in self.stragglers:
            del self.stragglers[account]
            if len(self.stragglers) <= self._spare:
                self._patience = 0

    def add_start(self, account: int) -> None:
        self.searches.add(account)
        if not self.stragglers:
            self._patience = min(self._patience, int(self._known.states[account] <= LAST_UNFINISHED))

    def examine(self, *, stopping: bool = False) -> list[Seal]:
        """A crawl that is `stopping` cannot wait for stragglers, nor for a region to grow."""
        if stopping or self._finished >= self._finished_at_census + growth(self._finished_at_census):
            self._rule.census, self._finished_at_census = take_census(self._known), self._finished
        arrivals, self._arrivals = np.array(self._arrivals, np.int32), []
        self.searches.credit(arrivals)
        waits = self._steered and not stopping
        self._seal_pending(waits)
        self.focus, self._patience = NOBODY, growth(self._finished)
        search = self.searches.take_turns()
        if self._steered:
            self._steer(search, arrivals, waits)
        else:
            self._examine_widely(self._everyone(), search, waits=False)
        if self.stragglers:  # as many again may land first
            self._patience += 2 * len(self.stragglers)
        elif self._steered and search and self.searches.turn_is_over():
            self._patience = 1
        self._patience = int(min(self._patience, self.searches.allowance()))
        return self._hand_on()

    def settle(self) -> list[Seal]:
        """Examine everything, once the frontier is empty."""
        rule, everyone = self._rule, self._everyone()
        self._seal_pending(waits=False)
        rule.census = take_census(self._known)
        self.searches.end()
        self._examine_widely(everyone, self.searches.current, waits=False)
        for members in proven_communities(self._known, rule.resolution, self._rng):
            if not self._nest.widest(members).any():
                self._seals += rule.seal(members)
        self._seals += rule.gather_dependents(everyone)
        return self._hand_on()

    def _steer(self, search: Search | None, arrivals: Ints, waits: bool) -> None:
        if search:
            if waits and self._ask_for_first_friends(search):
                return
            if not waits or search.wait <= 0:
                self._examine_widely(self._region_of(search), search, waits)
            self.focus, self._patience = search.home, search.wait
        if not search or ((self._nest.count or self._pending) and (search.finished or not waits)):
            self._examine_nearby(arrivals, waits)

    def _ask_for_first_friends(self, search: Search) -> bool:
        if search.introduced or self._pending or self._nest.reach(search.start):
            return False
        search.introduced = True
        sample = self._rng.permutation(self._known.friends(search.start))[:FIRST_FRIENDS]
        self.stragglers = dict.fromkeys(sample[self._known.states[sample] <= LAST_UNFINISHED].tolist())
        self._spare = len(self.stragglers) // 4  # the last are the hubs, which cost most and tell least
        self.focus = np.array([search.start], np.int32)
        return bool(self.stragglers)

    def _region_of(self, search: Search) -> Ints:
        """In the order fetched, so that the oldest can be left out."""
        home = np.append(search.home, np.int32(search.start))
        fetched = np.concatenate([search.region, *search.arrivals])
        fetched = np.append(np.setdiff1d(self._with_friends(home), fetched), fetched)[-WIDEST:]
        return self._with_ties(np.append(np.setdiff1d(home, fetched), fetched))

    def _examine_widely(self, accounts: Ints, search: Search | None, waits: bool) -> None:
        """The coarsest of the start's groups is the one to steer by."""
        start = search.start if search else -1
        groups = self._sift(accounts, waits, wide=True, start=start)
        if search:
            homes = [group for group in groups if start in group.members]
            search.note(accounts, homes[-1], [home for home in homes if self._rule.place(home.members)])
            if not search.finished and (placement := self._rule.place(search.home)) and len(placement.parts):
                search.finished = not self._rule.is_real(homes[-1], placement)  # communities side by side
            self.searches.share(search.home)

    def _examine_nearby(self, arrivals: Ints, waits: bool) -> None:
        region = self._with_friends(np.append(self._nearby, arrivals))
        region = region[(self._nest.widest(region) == 0) & ~self._known.is_among(region, self._awaited())]
        groups = [group for group in self._sift(region, waits, wide=False) if not group.finished]
        # By returns alone, rivals take turns and none is finished.
        best = max(groups, key=lambda group: group.returns * group.cohesion**4, default=None)
        self._nearby = best.members if best else NOBODY
        self.focus = best.members if best else self.focus
        self._patience = min(self._patience, growth(len(region)))

    def _sift(self, accounts: Ints, waits: bool, *, wide: bool, start: int = -1) -> list[Evidence]:
        """Seal the groups that the rule accepts, and return those of `start` and all that are not sealed already.

        A group that is not finished will do if a `wide` region reaches well past it.
        """
        if not len(accounts):
            return []
        rule, groups = self._rule, []
        # Among loose accounts alone, a start's sealed friends would not be counted.
        region = Region(
            self._known, rule.census, distinct(accounts), list(self.searches.tried) if wide else []
        )
        early = (
            wide and waits and len(accounts) < 2 * FIRST_FRIENDS
        )  # the start's friends would all be one group
        for resolution in RESOLUTIONS if wide else [COARSE]:
            awaited = self._awaited()
            for members in region.groups(rule.resolution * resolution, self._least, self._rng):
                placement = rule.place(members)
                if not (placement or start in members):
                    continue
                groups.append(group := rule.weigh(members))
                # Only a steered crawl has tried the likeliest outsiders, or can come back for the rest.
                past = wide and self._steered and WIDER * len(members) <= len(accounts)
                whole = (past and (waits or group.nearly_finished)) or (group.finished and not early)
                if whole and not np.isin(members, awaited).any() and rule.accepts(group, placement):
                    self._seal_after(group, group.stragglers if waits else NOBODY, confirmed=False)
        return groups

    def _seal_after(self, group: Evidence, stragglers: Ints, *, confirmed: bool) -> None:
        stragglers = stragglers[self._known.states[stragglers] <= LAST_UNFINISHED]
        if len(stragglers):
            self._pending.append(_Pending(group, stragglers, confirmed))
            self.stragglers.update(dict.fromkeys(stragglers.tolist()))
        else:
            self._seals += self._rule.seal(group.members)

    def _seal_pending(self, waits: bool) -> None:
        """Stragglers may show that a group had no edge after all, or bring stragglers of their own."""
        pending, self._pending, self.stragglers, self._spare = self._pending, [], {}, 0
        for earlier, stragglers, confirmed in pending:
            group = self._rule.weigh(earlier.with_fetched(stragglers, self.census))
            if confirmed or (
                group.nearly_finished and self._rule.accepts(group, self._rule.place(group.members))
            ):
                # Where few fetched outsiders are alike the edge is sharp, so the unfetched ones are members.
                sharp = group.alike - group.missing <= MISSING * len(group.members)
                further = group.stragglers if sharp and not confirmed else group.dependents
                self._seal_after(group, further if waits else NOBODY, confirmed=True)

    def _hand_on(self) -> list[Seal]:
        seals, self._seals = self._seals, []
        return seals

    def _awaited(self) -> Ints:
        return np.concatenate([NOBODY, *(one.group.members for one in self._pending)])

    def _with_friends(self, accounts: Ints) -> Ints:
        return distinct(self._with_ties(np.append(accounts, self._known.finished_friends(accounts))))

    def _everyone(self) -> Ints:
        return self._with_ties(np.flatnonzero(self._known.states[: self._known.size]).astype(np.int32))

    def _with_ties(self, accounts: Ints) -> Ints:
        """Those that are finished and have any."""
        accounts = accounts[self._known.states[accounts] > LAST_UNFINISHED]
        return accounts[self._known.counts[accounts] > 0]

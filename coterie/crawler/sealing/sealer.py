"""Keeps the open region, seals the groups in it that are whole, and picks the one to finish next."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from coterie.crawler.sealing.census import take_census
from coterie.crawler.sealing.evidence import seal_members
from coterie.crawler.sealing.groups import Group, Grouping
from coterie.crawler.sealing.rule import Rule, Verdict
from coterie.crawler.sealing.shuffles import SMALL_NETWORK, beats_shuffles
from coterie.errors import CoterieError
from coterie.graph import Ints, distinct
from coterie.known import KnownGraph, State, grown
from coterie.seal import Seal

# The region is examined again once it has grown by this many accounts and this share, so all examinations
# of it together cost a fixed multiple of the last.
GROWTH, GROWTH_SHARE = 6, 1 / 3
# An account that hardly belongs to the focus suggests that its edge is passed, so it counts for this many.
STRAY_WEIGHT = 3
CENSUS_GROWTH = 1.05
# Makes up for UNSEEN_VOLUME, which alone would split communities that are whole.
COARSENING = 1.7
# A smaller group rests outside the region until the focus comes near it.
SEED_SIZE = 5
# A start's group loses its priority if it is still no more than chance at this size. If most of its ties lead
# outside, such a group may be a slice of a community too large to show yet, and it stays in the focus.
SEARCH_SIZE = 50
# A start in no real group is given up after this many accounts, and this share of the network, without a seal.
SEARCH_LEAST, SEARCH_SHARE = 200, 1 / 3

_NOBODY: Ints = np.zeros(0, np.int32)
_LAST_UNFINISHED = State.TAKEN.value


class _Prospect(NamedTuple):
    """A group that could be the next focus."""

    rank: tuple[float, float, float]
    label: int
    leads: Ints  # whose friends would be fetched
    cohesion: float


class Sealer:
    """The open region is the finished, unsealed accounts that are still worth looking at."""

    def __init__(
        self,
        known: KnownGraph,
        order: Ints,
        min_size: int,
        resolution: float,
        first_community: int,
        steered: bool,
        seal_failed: bool,
    ) -> None:
        """Only a crawl that is `steered` by `focus` comes back to what rests, so only there may anything rest.

        Without `seal_failed`, an account whose fetch failed joins no community: it may turn out to have opted out.
        """
        if min_size < 2:
            raise CoterieError("--min-size must be at least 2.")
        if not 0 < resolution < math.inf:
            raise CoterieError(
                "--resolution must be above 0: above 1 for finer communities, below for coarser."
            )
        self.focus = _NOBODY  # the accounts whose friends should be fetched next
        self.stragglers: dict[int, None] = {}  # to be fetched before those, since seals wait for them
        self.census = take_census(known)
        self._known, self._min_size, self._resolution, self._steered = known, min_size, resolution, steered
        self._seal_failed = seal_failed
        self._next_community = max(first_community, int(known.sealed.max(initial=-1)) + 1)
        self._region = self._only_open(order)
        self._arrivals: list[int] = []
        # Whole communities under the minimum size rest to the end: woken in pieces, they would join others.
        self._withheld = np.zeros(0, np.bool_)
        self._starts: dict[int, None] = {}  # unresolved, in the order given
        self._finished = self._finished_at_census = self._search_began = len(order)
        self._patience = 0 if len(self._region) else GROWTH
        self._cohesion = 0.0  # of the focus
        self._rng = np.random.default_rng(0)

    @property
    def due(self) -> bool:
        return self._patience <= 0

    def add(self, account: int, focus_references: int) -> None:
        """Take in a finished account, with its references from the focus."""
        self._arrivals.append(account)
        self._finished += 1
        if account in self.stragglers:
            del self.stragglers[account]
            if not self.stragglers:
                self._patience = 0
        else:
            stray = focus_references < self._cohesion / 2 * self._known.counts.item(account)
            self._patience -= STRAY_WEIGHT if stray else 1

    def add_start(self, account: int) -> None:
        self._starts[account] = None
        self._search_began = self._finished
        if self._known.states[account] > _LAST_UNFINISHED:
            self._arrivals.append(account)
            self._patience = 0

    def resolved(self, start: int) -> bool:
        known = self._known
        alone = known.states[start] > _LAST_UNFINISHED and known.counts[start] == 0
        return bool(start not in self._starts or known.sealed[start] >= 0 or alone)

    def settle(self) -> list[Seal]:
        """Examine everything that is not sealed, resting or not."""
        self._region = np.arange(self._known.size, dtype=np.int32)
        seals = self.examine(final=True)
        self._starts.clear()
        return seals

    def examine(self, *, final: bool = False) -> list[Seal]:
        known = self._known
        if final or self._finished >= CENSUS_GROWTH * self._finished_at_census:
            self.census, self._finished_at_census = take_census(known), self._finished
        self._starts = {start: None for start in self._starts if not self.resolved(start)}
        self._region = self._grown_region()
        self.focus, self.stragglers, self._cohesion, seals = _NOBODY, {}, 0.0, []
        if len(self._region):
            volume = float(known.counts[self._region].sum())
            scale = self._resolution / (COARSENING * max(self.census.volume, volume))
            grouping = Grouping(
                known, self._region, self.census.degrees(known, self._region), scale, self._rng
            )
            proven = final and known.size <= SMALL_NETWORK and beats_shuffles(known, self._rng)
            seals = self._decide(grouping, Rule(known, self.census, scale, volume, final, proven))
        self._patience = GROWTH + int(GROWTH_SHARE * len(self._region))
        return seals

    def _grown_region(self) -> Ints:
        known, arrivals = self._known, np.array(self._arrivals, np.int32)
        self._arrivals = []
        parts = [self._region, arrivals]
        if self._steered:
            if known.size > len(self._withheld):
                self._withheld = grown(self._withheld, known.size)
            near = known.neighbours(np.concatenate([self.focus, arrivals]))[0]
            parts.append(near[~self._withheld[near]])
        return distinct(self._only_open(np.concatenate(parts)))

    def _only_open(self, accounts: Ints) -> Ints:
        known = self._known
        accounts = accounts[known.states[accounts] > _LAST_UNFINISHED]
        return accounts[(known.sealed[accounts] < 0) & (known.counts[accounts] > 0)]

    def _decide(self, grouping: Grouping, rule: Rule) -> list[Seal]:
        """Seal each group, keep it open or let it rest, and make the most promising open one the focus."""
        starts: dict[int, list[int]] = {}  # by group, the earliest first
        for start in self._starts:
            if self._known.states[start] > _LAST_UNFINISHED:
                starts.setdefault(int(grouping.labels[self._region.searchsorted(start)]), []).append(start)
        turns = {label: turn for turn, label in enumerate(starts)}
        stays = grouping.sizes >= min(SEED_SIZE, self._min_size)
        stays[list(starts)] = True
        judged = stays.copy()
        judged[(-grouping.inside).argsort(kind="stable")[: stays.sum() + 3]] = True  # a few may be seeds

        seals, prospects, slices = [], [], []
        network_size = rule.census.volume / rule.census.mean_degree
        searched = self._finished - self._search_began >= max(SEARCH_LEAST, SEARCH_SHARE * network_size)
        for label, group in grouping.groups(np.flatnonzero(judged)):
            verdict, own = rule.judge(group), starts.get(label, [])
            doubtful = not verdict.real and len(group.accounts) >= SEARCH_SIZE
            if searched and not verdict.real:
                self._resolve(own)
            leads = self._leads_of_starts(own, group, verdict) if own and not doubtful else _NOBODY
            if len(leads):
                # Listed twice, a start puts its own friends before the friends of its friends.
                leads = np.append(leads, np.array(own, np.int32))
                prospects.append(_Prospect((1, -turns[label], 0), label, leads, group.cohesion))
            elif not verdict.whole:
                # By returns alone, rivals take turns and none is finished.
                rank = (0, verdict.returns * group.cohesion**4, verdict.open_ties)
                prospects.append(_Prospect(rank, label, group.members, group.cohesion))
            elif doubtful and group.cohesion < 0.5:
                slices.append(group.accounts)
            elif verdict.real and len(verdict.stragglers):
                if self._steered:
                    self.stragglers.update(dict.fromkeys(verdict.stragglers.tolist()))
            else:
                stays[label] = False
                self._resolve(own)
                if verdict.real and len(self._sealable(group.members)) >= self._min_size:
                    seals.append(self._seal(group, own))
                elif verdict.real and self._steered and len(group.members) >= SEED_SIZE:
                    self._withheld[group.members] = True
        if prospects:
            best = max(prospects, key=lambda prospect: prospect.rank)
            self.focus, self._cohesion, stays[best.label] = best.leads, best.cohesion, True
        self.focus = np.concatenate([self.focus, *slices])
        self._region = self._only_open(
            self._region[stays[grouping.labels]] if self._steered else self._region
        )
        return seals

    def _resolve(self, starts: list[int]) -> None:
        for start in starts:
            self._starts.pop(start, None)

    def _leads_of_starts(self, starts: list[int], group: Group, verdict: Verdict) -> Ints:
        """Whose friends to fetch first for the sake of `starts`; nobody's if their group needs no favour."""
        if not verdict.whole:
            has_leads = verdict.returns >= 1
            return (
                distinct(np.append(group.members, starts).astype(np.int32)) if has_leads else group.accounts
            )
        # A start that is too loosely tied to be a member may belong with its other friends.
        unsure = np.setdiff1d(starts, group.members).astype(np.int32) if verdict.real else group.accounts
        friends = self._known.neighbours(unsure)[0]
        return unsure if (self._known.states[friends] <= _LAST_UNFINISHED).any() else _NOBODY

    def _seal(self, group: Group, starts: list[int]) -> Seal:
        members = group.members
        if starts:  # having no better community, a start joins this one however loosely it is tied
            members = np.union1d(members, np.intersect1d(starts, self._known.neighbours(members)[0]))
        self._next_community += 1
        self._search_began = self._finished
        return seal_members(self._known, self._sealable(members), self._next_community - 1, self.census)

    def _sealable(self, accounts: Ints) -> Ints:
        if not self._seal_failed:
            accounts = accounts[self._known.states[accounts] != State.FAILED]
        return accounts.astype(np.int32)

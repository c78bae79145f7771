"""Keeps the open region, seals the groups in it that are whole, and picks the one to finish next."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from coterie.analysis.sealing.census import Census, take_census
from coterie.analysis.sealing.evidence import Seal, seal_members
from coterie.analysis.sealing.groups import Group, Grouping
from coterie.analysis.sealing.rule import Verdict, judge
from coterie.errors import CoterieError
from coterie.graph import Ints, distinct
from coterie.known import KnownGraph, State

# The region is examined again once it has grown by this many accounts and this share, so all examinations
# of it together cost a fixed multiple of the last.
GROWTH, GROWTH_SHARE = 6, 0.25
STRAY_WEIGHT = 3
CENSUS_GROWTH = 1.05
# A smaller group rests outside the region until the focus comes near it.
SEED_SIZE = 5
# A resting account rejoins the region when this share of its ties lead into the focus.
WAKING_SHARE = 0.15
# A start has no community if its group is still no more than chance at this share of the network's volume.
SEARCH_SHARE = 0.03
MUL = 1.5
IDLE = 1.0
DROP = True
FT = True

_NOBODY: Ints = np.zeros(0, np.int32)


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
    ) -> None:
        """Only a crawl that is `steered` by `focus` comes back to what rests, so only there may anything rest."""
        if min_size < 2:
            raise CoterieError("--min-size must be at least 2.")
        if not 0 < resolution < math.inf:
            raise CoterieError(
                "--resolution must be above 0: above 1 for finer communities, below for coarser."
            )
        self.focus = _NOBODY
        self.census = take_census(known)
        self._known, self._min_size, self._resolution, self._steered = known, min_size, resolution, steered
        self._next_community = max(first_community, int(known.sealed.max(initial=-1)) + 1)
        self._region = self._only_open(order)
        self._arrivals: list[int] = []
        self._starts: dict[int, None] = {}  # unresolved, in the order given
        self._finished = self._finished_at_census = len(order)
        self._patience = 0.0 if len(self._region) else GROWTH
        self._cohesion = 0.0  # of the focus
        self._rng = np.random.default_rng(0)

    @property
    def due(self) -> bool:
        return self._patience <= 0

    @property
    def open_count(self) -> int:
        return len(self._region) + len(self._arrivals)

    def add(self, account: int, focus_references: int) -> None:
        """Take in a finished account."""
        self._arrivals.append(account)
        self._finished += 1
        # Accounts that hardly belong to the focus suggest that its edge is passed, so look sooner.
        stray = focus_references < self._cohesion / 2 * self._known.counts.item(account)
        self._patience -= STRAY_WEIGHT if stray else 1

    def add_start(self, account: int) -> None:
        self._starts[account] = None
        if self._known.states[account] > State.TAKEN:
            self._arrivals.append(account)
            self._patience = 0

    def resolved(self, start: int) -> bool:
        known = self._known
        alone = known.states[start] > State.TAKEN and known.counts[start] == 0
        return bool(start not in self._starts or known.sealed[start] >= 0 or alone)

    def settle(self) -> list[Seal]:
        self._region = np.arange(self._known.size, dtype=np.int32)
        self._finished_at_census = 0
        seals = self.examine()
        self._starts.clear()
        return seals

    def examine(self) -> list[Seal]:
        known = self._known
        if self._finished >= CENSUS_GROWTH * self._finished_at_census:
            self.census, self._finished_at_census = take_census(known), self._finished
        self._starts = {start: None for start in self._starts if not self.resolved(start)}
        region = self._grown_region()
        self.focus, self._cohesion, self._region = _NOBODY, 0.0, _NOBODY
        seals = self._examine(region) if len(region) else []
        self._patience = GROWTH + int(GROWTH_SHARE * len(self._region))
        return seals

    def _grown_region(self) -> Ints:
        known, arrivals = self._known, np.array(self._arrivals, np.int32)
        self._arrivals = []
        parts = [self._region, arrivals]
        if self._steered:
            near, ties = known.neighbours(np.concatenate([self.focus, arrivals]))
            parts.append(near[ties >= WAKING_SHARE * known.counts[near]])
        return distinct(self._only_open(np.concatenate(parts)))

    def _only_open(self, accounts: Ints) -> Ints:
        known = self._known
        accounts = accounts[known.states[accounts] > State.TAKEN.value]
        return accounts[(known.sealed[accounts] < 0) & (known.counts[accounts] > 0)]

    def _examine(self, region: Ints) -> list[Seal]:
        known = self._known
        degrees = self.census.degrees(known, region)
        backlog = float(known.counts[region].sum())
        census = replace(self.census, volume=max(self.census.volume, backlog))
        scale = self._resolution / (MUL * census.volume)
        grouping = Grouping(known, region, degrees, scale, self._rng)

        starts: dict[int, list[int]] = {}  # by group
        for start in self._starts:
            if known.states[start] > State.TAKEN:
                starts.setdefault(int(grouping.labels[region.searchsorted(start)]), []).append(start)
        start_ranks = {label: rank for rank, label in enumerate(starts)}
        chosen = grouping.sizes >= min(SEED_SIZE, self._min_size)
        stays = chosen.copy() if self._steered else np.ones_like(chosen)
        chosen[(-grouping.inside).argsort(kind="stable")[: chosen.sum() + 3]] = True
        chosen[list(starts)] = True

        seals, best, focus_label = [], (0, 0.0), None
        labels = np.flatnonzero(chosen)
        for label, group in zip(labels.tolist(), grouping.groups(labels), strict=True):
            verdict, own = judge(known, group, census, scale, backlog), starts.get(label, [])
            leads = self._leads_of_starts(own, group, verdict, census) if own else _NOBODY
            if len(leads):
                rank, stays[label] = (3, -float(start_ranks[label])), True
            elif verdict.whole:
                if verdict.real and len(group.members) >= self._min_size:
                    seals.append(self._seal(group, own))
                    stays[label] = not self._steered
                elif DROP and self._steered:
                    stays[label] = False
                for start in own:
                    del self._starts[start]
                continue
            else:
                leads = group.members if FT else group.accounts
                rank = (
                    (2, verdict.returns)
                    if verdict.returns >= IDLE
                    else (1, verdict.returns + verdict.open_ties / 1000)
                )
            if rank > best:
                best, focus_label, self.focus, self._cohesion = rank, label, leads, group.cohesion
        if focus_label is not None:
            stays[focus_label] = True
        self._region = self._only_open(region[stays[grouping.labels]])
        return seals

    def _leads_of_starts(self, starts: list[int], group: Group, verdict: Verdict, census: Census) -> Ints:
        """Whose friends to fetch before `starts` are resolved; nobody's if their group can be decided now."""
        if not verdict.whole:
            active = verdict.returns >= IDLE
            return distinct(np.append(group.members, starts).astype(np.int32)) if active else group.accounts
        if verdict.real:
            # A start that is too loosely tied to be a member may belong with its other friends.
            return self._unexplored(np.setdiff1d(starts, group.members).astype(np.int32))
        searched = self._known.counts[group.accounts].sum() >= SEARCH_SHARE * census.volume
        return _NOBODY if searched else self._unexplored(group.accounts)

    def _unexplored(self, accounts: Ints) -> Ints:
        """`accounts` if they have an unfetched friend, and else nobody."""
        friends = self._known.neighbours(accounts)[0]
        return accounts if (self._known.states[friends] <= State.TAKEN.value).any() else _NOBODY

    def _seal(self, group: Group, starts: list[int]) -> Seal:
        members = group.members
        if starts:  # having no better community, a start joins this one however loosely it is tied
            members = np.union1d(members, np.intersect1d(starts, self._known.neighbours(members)[0]))
        self._next_community += 1
        return seal_members(self._known, members.astype(np.int32), self._next_community - 1, self.census)

"""Following sealed communities through changes of their ties.

A community is looked at again once a tenth of its ties differ from when it was sealed. Each verdict then needs
both a state and a change: two groups have merged if they mix now and did not before. So a community is never
regrouped just because a detector, asked again, would draw it differently.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.analysis.detection import run_detector
from coterie.crawler.sealing.census import take_census
from coterie.crawler.sealing.evidence import Evidence
from coterie.graph import Floats, Ints
from coterie.known import KnownGraph, State
from coterie.seal import Seal
from coterie.storage.lineage import Descent, Sealed
from coterie.storage.tie_history import Changes

TURNOVER = 0.1  # the share of a community's ties that must have changed
LEAST_TIES = 5  # fewer changed ties are no evidence of anything
MIXED = 0.5  # two groups are one if they have this share of the ties between them that chance would give
FACTOR = 2  # by which ties must have risen or fallen to count as a change
RANDOM_CUT = 1.53  # over the root of the mean degree: how far below chance a random graph can be cut in two
BELONGING = 1 / 3  # the share of its ties that an account needs in a community to join it

_LOOSE = -1


@dataclass(eq=False)
class _Group:
    members: Ints
    origins: list[Sealed]
    is_open: bool  # to changes of its members
    founded: float = field(init=False)

    def __post_init__(self) -> None:
        self.founded = max(origin.founded for origin in self.origins)


class SuccessorFinder:
    def __init__(self, known: KnownGraph, changes: Changes, min_size: int, opts_out_late: bool) -> None:
        self._known, self._changes, self._min_size = known, changes, min_size
        states = known.states[: known.size]
        self._may_join = (states > State.TAKEN) & (states < (State.FAILED if opts_out_late else State.ERASED))

    def follow(self, present: Sequence[Sealed], first_id: int) -> tuple[list[Seal], list[Descent]]:
        """The successors to seal, and what became of each community that they supersede."""
        seals: list[Seal] = []
        links: list[Descent] = []
        census = take_census(self._known)
        for level in sorted({community.level for community in present}):
            communities = [community for community in present if community.level == level]
            groups = self._regroup(communities)
            heirs = Counter(origin.id for group in groups for origin in group.origins)
            for group in (group for group in groups if group.is_open):
                seals.append(Evidence(self._known, census, group.members).seal(first_id + len(seals), level))
                links += [
                    Descent(origin.id, seals[-1].community, _kind(origin, group, heirs[origin.id]))
                    for origin in group.origins
                ]
            links += [
                Descent(community.id, None, "ended") for community in communities if not heirs[community.id]
            ]
        return seals, links

    def _regroup(self, communities: list[Sealed]) -> list[_Group]:
        groups = [_Group(one.members, [one], self._has_changed(one)) for one in communities]
        if any(group.is_open for group in groups):
            # Alone, each side of a merge is a thin remnant that seems to fall apart. A piece of a split may merge too.
            self._merge(groups)
            groups = [piece for group in groups for piece in self._split(group)]
            self._merge(groups)
            groups = [group for group in groups if not (group.is_open and self._has_dissolved(group))]
            self._move_members(groups)
        return [group for group in groups if not group.is_open or len(group.members) >= self._min_size]

    def _has_changed(self, community: Sealed) -> bool:
        """Ties are counted by their ends at members, so an inner one counts twice."""
        near, far, signs = self._changes.since(community.sealed, community.members)
        ties = len(near) - np.isin(far, community.members).sum() / 2
        then = self._known.counts[community.members].sum() - signs.sum()
        return bool(ties >= LEAST_TIES and len(near) >= TURNOVER * then)

    def _split(self, group: _Group) -> list[_Group]:
        """Leiden's groups within it, joined again wherever the ties between them have not fallen away."""
        if not group.is_open or len(group.origins) > 1:
            return [group]
        members = group.members
        graph = self._known.subgraph(members)
        labels = run_detector(graph, "leiden", np.random.default_rng(0), device="cpu").labels
        # The larger come first. Crumbs go with the last of those, and `_move_members` sorts them out.
        count = int((np.bincount(labels) >= min(self._min_size, LEAST_TIES)).sum())
        if count < 2:
            return [group]
        labels = np.minimum(labels, count - 1)
        now, change = np.zeros((2, count, count))
        np.add.at(now, (np.repeat(labels, graph.degrees), labels[graph.indices]), 1)
        near, far, signs = self._changes.since(group.founded, members)
        inside = np.isin(far, members)
        np.add.at(change, tuple(labels[np.searchsorted(members, [near[inside], far[inside]])]), signs[inside])
        then = np.maximum(now - change, 0)
        then *= min(1, now.sum() / max(then.sum(), 1))  # ties that thin out everywhere divide nothing
        parts = _join_parts(now, then, np.bincount(labels), self._min_size)
        return [_Group(members[np.isin(labels, part)], group.origins, True) for part in parts]

    def _merge(self, groups: list[_Group]) -> None:
        waiting = [group for group in groups if group.is_open]
        labels = self._labels(groups)
        places = list(groups)
        while waiting:
            group = waiting.pop()
            if group not in groups:
                continue
            near, ties = self._known.neighbours(group.members)
            between = np.bincount(labels[near] + 1, ties)[1:]
            for label in np.flatnonzero(between >= LEAST_TIES)[np.argsort(-between[between >= LEAST_TIES])]:
                other = places[label]
                if other is not group and other in groups and self._have_merged(group, other):
                    origins = list({origin.id: origin for origin in group.origins + other.origins}.values())
                    merged = _Group(np.union1d(group.members, other.members), origins, True)
                    groups[:] = [*(one for one in groups if one not in (group, other)), merged]
                    labels[merged.members] = len(places)
                    places.append(merged)
                    waiting.append(merged)
                    break

    def _have_merged(self, first: _Group, second: _Group) -> bool:
        both = (first.members, second.members)
        now = np.array([[self._ties(one, other) for other in both] for one in both], float)
        since = max(first.founded, second.founded)
        then = now - [[self._gain(since, one, other) for other in both] for one in both]
        # A group that has lost its own ties seems to mix with whoever holds the few that are left.
        is_substantial = FACTOR * now[0, 1] >= MIXED * then.diagonal().min()
        return bool(_mixing(now)[0, 1] >= MIXED and now[0, 1] >= FACTOR * then[0, 1] and is_substantial)

    def _has_dissolved(self, group: _Group) -> bool:
        """Whether the share of its ties that stay inside has fallen, to less than would hold a member."""
        members = group.members
        inside, ties = self._ties(members, members), self._known.counts[members].sum()
        then = inside - self._gain(group.founded, members, members)
        ties_then = ties - self._changes.since(group.founded, members)[2].sum()
        return bool(inside < BELONGING * ties and FACTOR * inside * ties_then < then * ties)

    def _move_members(self, groups: list[_Group]) -> None:
        """An account whose ties have moved follows them, out of an open group or into one."""
        labels = self._labels(groups)
        leavers, joiners = set(), {}
        for label, group in enumerate(groups):
            if not group.is_open:
                continue
            _, far, signs = self._changes.since(group.founded, group.members)
            accounts, places = np.unique(far, return_inverse=True)
            for account, gain in zip(accounts.tolist(), np.bincount(places, signs).tolist(), strict=True):
                own = int(labels[account])
                if not self._may_join[account] or (own != _LOOSE and not groups[own].is_open):
                    continue
                ties = Counter(labels[self._known.friends(account)].tolist())
                here, share = ties[label], ties[label] / max(ties.total(), 1)
                rival = max(
                    (count for other, count in ties.items() if other not in (label, _LOOSE)), default=0
                )
                if (
                    own == label
                    and gain < 0
                    and (rival > here or (share < BELONGING and FACTOR * here < here - gain))
                ):
                    leavers.add(account)
                elif own != label and gain > 0 and share >= BELONGING and here > max(rival, 1):
                    joiners[account] = label
        moved = list(leavers | joiners.keys())
        for label, group in enumerate(groups):
            if group.is_open:
                joining = [account for account, home in joiners.items() if home == label]
                group.members = np.union1d(np.setdiff1d(group.members, moved), joining).astype(np.int32)

    def _labels(self, groups: list[_Group]) -> Ints:
        labels = np.full(self._known.size, _LOOSE, np.int32)
        for label, group in enumerate(groups):
            labels[group.members] = label
        return labels

    def _ties(self, accounts: Ints, others: Ints) -> int:
        near, ties = self._known.neighbours(accounts)
        return int(ties[np.isin(near, others)].sum())

    def _gain(self, since: float, accounts: Ints, others: Ints) -> int:
        _, far, signs = self._changes.since(since, accounts)
        return int(signs[np.isin(far, others)].sum())


def _join_parts(now: Floats, then: Floats, sizes: Ints, min_size: int) -> list[list[int]]:
    """Join parts, those whose ties have held best first, until all that are left have clearly come apart.

    `now` and `then` count the ties between each two parts.
    """
    most_mixed = min(MIXED, 1 - RANDOM_CUT * math.sqrt(sizes.sum() / now.sum()))
    parts = [[part] for part in range(len(sizes))]
    while len(parts) > 1:
        is_large = sizes >= min_size
        apart = (
            (then - now >= LEAST_TIES)
            & (FACTOR * now < then)
            & (_mixing(now) < most_mixed)
            & np.outer(is_large, is_large)
        )
        held = np.where(apart | np.eye(len(parts), dtype=bool), -np.inf, FACTOR * now - then)
        if np.isneginf(held).all():
            break
        first, second = sorted(np.unravel_index(held.argmax(), held.shape))
        parts[first] += parts.pop(second)
        now, then, sizes = (_fold(table, int(first), int(second)) for table in (now, then, sizes))
    return parts


def _fold(table: NDArray[Any], first: int, second: int) -> NDArray[Any]:
    """Add the later part to the earlier along each axis, and drop it."""
    for _ in range(table.ndim):
        table = table.copy()
        table[first] += table[second]
        table = np.delete(table, second, axis=0).T
    return table


def _mixing(ties: Floats) -> Floats:
    """The ties between each two groups, over what chance would give. `ties` has twice those within each group."""
    volumes = np.diag(ties)[:, None] + ties
    mixing: Floats = ties * (volumes + volumes.T) / np.maximum(volumes * volumes.T, 1)
    return mixing


def _kind(origin: Sealed, group: _Group, heirs: int) -> str:
    if heirs > 1:
        return "split"
    if len(group.origins) > 1:
        return "merged"
    growth = len(group.members) - len(origin.members)
    return "grew" if growth > 0 else "shrank" if growth < 0 else "changed"

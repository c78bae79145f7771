"""The live partition: communities of everything crawled so far, kept up to date as the crawl grows.

An update does two things. The accounts that changed move to their best communities, and wake their
neighbours in turn. That alone would never split or merge anything, so a community that has changed enough
is also regrouped by Leiden, with the others held still. The work of both is in proportion to the change.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coterie.analysis.detection.lineage import Event, inherit
from coterie.analysis.kernels.level import NO_WEIGHTS, Level, Nodes, Scratch
from coterie.analysis.kernels.moving import move_until_stable, volumes_of
from coterie.analysis.kernels.regions import regroup
from coterie.analysis.kernels.rules import UNIT
from coterie.graph import Bools, Floats, Ints, distinct
from coterie.growing import grown
from coterie.jit import kernel
from coterie.known import KnownGraph

__all__ = ["Event", "LivePartition", "LiveUpdate"]

UNPLACED = -1
# A community is regrouped once its wear (ties gained, lost, or brought by newcomers) is this share of its ties.
WEAR_LIMIT = 0.15
# An update regroups at most this many ties for each one of wear, so communities due together take turns.
REGROUPED_PER_WEAR = 2 / WEAR_LIMIT
# Communities are regrouped together up to this many ends of ties, which bounds memory.
REGION_ARCS = 2_000_000


class LiveUpdate(NamedTuple):
    accounts: Ints  # those whose label changed
    communities: Ints  # their labels now; -1 for one that lost its label
    events: list[Event]


class LivePartition:
    """`labels[account]` is a lasting community id. It is -1 for an account that has no tie and no seal.

    `labels` and `next_id` are all that must be kept across a restart.
    """

    def __init__(self, labels: Ints | None = None, next_id: int = 0) -> None:
        self.labels: Ints = np.array([] if labels is None else labels, np.int32)
        self.next_id = max(next_id, int(self.labels.max(initial=UNPLACED)) + 1)
        self._counts: Ints | None = None  # each account's ties at the last update
        self._wear: Ints = np.zeros(self.next_id, np.int64)  # by id, weighed as volumes are

    def update(self, known: KnownGraph, changed: Ints, rng: np.random.Generator) -> LiveUpdate:
        """Catch up with `known`. `changed` are the accounts whose ties, state or seal changed."""
        size = known.size
        counts, sealed = known.counts[:size], known.sealed[:size]
        before = np.full(size, UNPLACED, np.int32)
        before[: len(self.labels)] = self.labels[:size]
        placed = (counts > 0) | (sealed >= 0)
        strengths = np.multiply(counts, UNIT, dtype=np.int64)
        offsets = known.offsets[:size].astype(np.int64, copy=False)
        level = Level(offsets, counts.view(np.uint32), known.pool.view(np.uint32), NO_WEIGHTS, strengths)
        scale = 1 / max(2 * known.tie_count * UNIT, 1)

        # Working labels are ids where there are any. Each newcomer starts alone, and the unplaced share one.
        newcomers = np.flatnonzero(placed & (before < 0))
        labels = np.where(placed, before, self.next_id).astype(np.uint32)
        labels[newcomers] = self.next_id + 1 + np.arange(len(newcomers))
        label_count = max(self.next_id + 1 + len(newcomers), size)
        seals = np.zeros((2, int(sealed.max(initial=0)) + 1), np.int64)
        _unite_sealed(labels, sealed, seals[0], seals[1])

        woken = distinct(np.concatenate([np.asarray(changed, np.int64), newcomers]))
        volumes = volumes_of(labels, strengths, label_count)
        waiting = sealed >= 0  # pins them
        woken = rng.permutation(woken[~waiting[woken]])
        waiting[woken] = True
        move_until_stable(level, labels, volumes, woken, waiting, scale, Scratch.of(label_count))

        wear, added = self._add_wear(level, labels, before, volumes, rng)
        due = _due(wear, volumes, added)
        wear[due] = 0
        while len(due):
            fitting = max(int(np.cumsum(volumes[due]).searchsorted(REGION_ARCS * UNIT)), 1)
            regroup(level, labels, volumes, sealed, due[:fitting], scale, rng)
            due = due[fitting:]
            if len(due):
                volumes = volumes_of(labels, strengths, int(labels.max(initial=len(volumes) - 1)) + 1)
        return self._name(labels, before, placed, wear)

    def _add_wear(
        self, level: Level, labels: Nodes, before: Ints, volumes: Ints, rng: np.random.Generator
    ) -> tuple[Ints, int]:
        """Each label's wear, and how much of it is new."""
        counts = level.counts.view(np.int32)
        wear = np.zeros(len(volumes), np.int64)
        if self._counts is None:  # wear is not stored, so after a restart it is anywhere short of the limit
            shares: Floats = rng.uniform(0, WEAR_LIMIT, self.next_id)
            self._wear, self._counts = (volumes[: self.next_id] * shares).astype(np.int64), counts.copy()
        elif len(self._counts) < len(counts):
            self._counts = grown(self._counts, len(counts))
        wear[: self.next_id] = self._wear
        added = _wear_down(labels, before, counts, self._counts, wear)
        # Change elsewhere shifts what modularity prefers, so it wears every community a little too.
        wear += (volumes * (added / max(int(volumes.sum()), 1))).astype(np.int64)
        return wear, 2 * added

    def _name(self, labels: Nodes, before: Ints, placed: Bools, wear: Ints) -> LiveUpdate:
        """Turn working labels into lasting ids, and keep them."""
        stayed = np.zeros(self.next_id, np.int64)
        movers = np.empty(len(labels), np.int64)
        movers = movers[: _count_stayers(labels, before, placed, stayed, movers)]
        flows, sizes = np.unique(before[movers].astype(np.int64) << 32 | labels[movers], return_counts=True)
        olds, news = flows >> 32, flows & 0xFFFFFFFF
        involved = distinct(np.concatenate([olds, news]))
        involved = involved[(involved >= 0) & (involved < self.next_id)]
        involved = involved[stayed[involved] > 0]
        ids, events = inherit(
            np.concatenate([involved, olds]),
            np.concatenate([involved, news]),
            np.concatenate([stayed[involved], sizes]),
            self.next_id,
        )
        names = np.arange(int(labels.max(initial=0)) + 1, dtype=np.int32)
        names[list(ids)] = list(ids.values())
        self.labels = np.where(placed, names.take(labels), np.int32(UNPLACED))
        self.next_id += sum(event.kind != "merge" for event in events)
        self._wear = np.zeros(self.next_id, np.int64)
        kept = np.concatenate([np.flatnonzero(stayed), news[news < len(wear)]])
        self._wear[names[kept]] = wear[kept]
        accounts = np.flatnonzero(self.labels != before)
        return LiveUpdate(accounts, self.labels[accounts], events)


def _due(wear: Ints, volumes: Ints, added: int) -> Ints:
    """The worn communities that this update can afford to regroup, most worn first."""
    due = np.flatnonzero(wear > 0)
    due = due[(volumes[due] > 0) & (wear[due] >= WEAR_LIMIT * volumes[due])]
    due = due[np.argsort(volumes[due] / wear[due], kind="stable")]
    affordable: Ints = due[np.cumsum(volumes[due]) - volumes[due] <= REGROUPED_PER_WEAR * added]
    return affordable


@kernel
def _unite_sealed(labels: Nodes, sealed: Ints, leaders: Ints, leads: Ints) -> None:
    """Give each sealed community one label: that of its majority, if it has one (Boyer and Moore's vote)."""
    for account in range(len(labels)):
        seal = sealed[account]
        if seal >= 0:
            if leads[seal] == 0:
                leaders[seal] = labels[account]
            leads[seal] += 1 if leaders[seal] == labels[account] else -1
    for account in range(len(labels)):
        if sealed[account] >= 0:
            labels[account] = leaders[sealed[account]]


@kernel
def _wear_down(labels: Nodes, before: Ints, counts: Ints, last_counts: Ints, wear: Ints) -> int:
    added = 0
    for account in range(len(labels)):
        if labels[account] != before[account] or counts[account] != last_counts[account]:
            moved = counts[account] if labels[account] != before[account] else 0
            change = max(moved, abs(counts[account] - last_counts[account])) * UNIT
            wear[labels[account]] += change
            if before[account] >= 0 and labels[account] != before[account]:
                wear[before[account]] += change
            added += change
            last_counts[account] = counts[account]
    return added


@kernel
def _count_stayers(labels: Nodes, before: Ints, placed: Bools, stayed: Ints, movers: Ints) -> int:
    """Count by label the placed accounts that kept theirs; list the rest, and return how many they are."""
    found = 0
    for account in range(len(labels)):
        if placed[account] and labels[account] == before[account]:
            stayed[labels[account]] += 1
        elif placed[account]:
            movers[found] = account
            found += 1
    return found

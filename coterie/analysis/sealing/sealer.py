"""The sealing rule."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coterie.analysis.sealing.grouping import group
from coterie.graph import Ints
from coterie.known import KnownGraph, State


@dataclass(frozen=True)
class Seal:
    community: int
    members: Ints
    conductance: float
    outsider_share: float
    unread: int


class Sealer:
    def __init__(self, known: KnownGraph, order: Ints, min_size: int, resolution: float, first: int) -> None:
        self._known, self._min_size, self._resolution = known, min_size, resolution
        self._next = max(first, int(known.sealed.max(initial=-1)) + 1)
        self._open = order[known.sealed[order] < 0].tolist()
        self._fresh = 0
        self.focus = np.array(self._open, np.int32)

    @property
    def due(self) -> bool:
        return self._fresh >= 8 + len(self._open) // 4

    def add(self, account: int) -> None:
        self._open.append(account)
        self._fresh += 1

    def add_start(self, account: int) -> None:
        pass

    def resolved(self, account: int) -> bool:
        return bool(self._known.sealed[account] >= 0 or self._known.states[account] > State.PARTIAL)

    def degrees(self, accounts: Ints) -> Ints:
        known = self._known
        stated = known.degrees[accounts]
        return np.maximum(np.where(stated < 0, 20, stated), np.maximum(known.counts[accounts], 1))

    def settle(self) -> list[Seal]:
        return self.examine()

    def examine(self) -> list[Seal]:
        known, self._fresh = self._known, 0
        region = np.array(self._open, np.int32)
        region = region[known.states[region] != State.ERASED]
        graph = known.subgraph(region)
        volumes = known.counts[region].astype(float)
        total = max(1, self.degrees(np.arange(known.size)).sum())
        labels = group(graph.indptr, graph.indices, volumes, self._resolution / total)
        seals = []
        for label in np.flatnonzero(np.bincount(labels) >= self._min_size):
            members = region[labels == label]
            ends = np.concatenate([known.friends(member) for member in members])
            outsiders, ties = np.unique(ends[~np.isin(ends, members)], return_counts=True)
            conductance, shares = ties.sum() / max(1, len(ends)), ties / self.degrees(outsiders)
            claim = shares[known.states[outsiders] <= State.TAKEN].max(initial=0)
            if conductance < 0.65 and claim < (1 - conductance) / 2:
                unread = int((known.states[members] != State.FETCHED).sum())
                seals.append(
                    Seal(self._next, members, float(conductance), float(shares.max(initial=0)), unread)
                )
                known.sealed[members] = self._next
                self._next += 1
        self.focus = region[known.sealed[region] < 0]
        self._open = self.focus.tolist()
        return seals

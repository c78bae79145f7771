"""A crawl's state in memory. Every change to it is also put in the journal's batch, in the same step."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from coterie.analysis.detection.live import LivePartition
from coterie.crawler.planner import Planner
from coterie.crawler.sources.base import Account
from coterie.graph import Ints, distinct
from coterie.known import UNKNOWN_DEGREE, KnownGraph, State
from coterie.storage.batch import Batch, Counts, Cursor
from coterie.storage.erasure import handle_key
from coterie.storage.restore import StoredCrawl

_MAX_DEGREE = 2**31 - 1
# Between updates, the live partition rests this many seconds, or this many times as long as the last one took.
_LIVE_REST, _LIVE_REST_FACTOR = 1.0, 20


class CrawlState:
    """Not thread-safe: while `analyse` runs on another thread, nothing else may be called but `counts`."""

    def __init__(self, stored: StoredCrawl, planning: dict[str, Any], seed: int | None) -> None:
        """`planning` holds the strategy and the sealing options of `Planner`."""
        self.known = stored.known
        self.planner = Planner(
            stored.known,
            starts=stored.starts,
            order=stored.order,
            first_community=stored.next_community,
            **planning,
        )
        self.batch = Batch()
        self.starts, self.cursors, self.erased = stored.starts, stored.cursors, stored.erased
        self.fetched, self.requests = len(stored.order), stored.requests
        self._ids, self._handles = stored.ids, stored.handles
        self._numbers = {id_: number for number, id_ in enumerate(stored.ids) if id_ is not None}
        self._next_position, self._next_community = stored.next_position, stored.next_community
        self._frontier = self.known.size - int(np.count_nonzero(self.known.states))
        self._rng = np.random.default_rng(seed)
        self._live = LivePartition(stored.live_labels, stored.live_state.get("next_id", 0))
        behind = (stored.live_labels < 0) | (self.known.sealed >= stored.live_state.get("next_community", 0))
        self._changed: list[int] = stored.order[behind[stored.order]].tolist()
        self._newly_sealed: list[Ints] = []
        self._live_due = 0.0
        self.lacks_degrees = bool((self.known.degrees < 0).any())  # or ever did

    def counts(self) -> Counts:
        return Counts(self.fetched, self._frontier, self.known.tie_count, self.requests)

    def drain(self) -> tuple[Batch, Counts]:
        batch, self.batch = self.batch, Batch()
        return batch, self.counts()

    def number(self, id_: str) -> int | None:
        return self._numbers.get(id_)

    def account(self, number: int) -> Account:
        degree = int(self.known.degrees[number])
        return Account(self._ids[number] or "", None if degree < 0 else degree, self._handles[number])

    def is_erased(self, id_: str, handle: str | None) -> bool:
        return id_ in self.erased or (handle is not None and handle_key(handle) in self.erased)

    def add_start(self, account: Account) -> bool:
        """False if the account has been erased."""
        numbers = self._numbered([account]).tolist()
        if numbers and numbers[0] not in self.starts:
            self.starts += numbers
            self.batch.starts += numbers
            self.planner.add_start(numbers[0])
        return bool(numbers)

    def add_friends(self, number: int, friends: Sequence[Account]) -> int:
        """Returns how many were left out."""
        kept = self._numbered(friends)
        new = self.planner.add_page(number, kept)
        if len(new):
            self.batch.ties.append((number, new))
        return len(friends) - len(kept)

    def move_cursor(self, number: int, cursor: Cursor) -> None:
        self.cursors[number] = self.batch.cursors[number] = cursor

    def drop_cursors(self) -> None:
        self.cursors.clear()
        self.batch.cursors.clear()
        self.batch.drop_cursors = True

    def set_degree(self, id_: str, stated: int | None) -> None:
        """The answer to a look-up. After None, the planner does not ask again."""
        number, degree = self._numbers.get(id_), _plausible(stated)
        if number is not None:
            self.planner.set_degree(number, UNKNOWN_DEGREE if degree is None else degree)
            if degree is not None:
                self.batch.degrees.append((number, degree))

    def finish(self, number: int, state: State, listed: int, reason: str | None = None) -> None:
        self.planner.finish(number, state)
        self.cursors.pop(number, None)
        self.batch.finished.append((number, state.name.lower(), listed, self._next_position, reason))
        self._changed.append(number)
        self._next_position += 1
        self.fetched += 1
        self._frontier -= 1

    def erase(self, id_: str) -> None:
        """Drop an account, if it is there, and keep it from being stored again."""
        self.erased.add(id_)
        self.batch.erased.append(id_)
        number = self._numbers.pop(id_, None)
        if number is None:
            return
        if self.known.states[number] > State.TAKEN:
            self.fetched -= 1
        else:
            self._frontier -= 1
        self._changed += [number, *self.known.friends(number).tolist()]
        self.planner.erase(number)
        self._ids[number] = self._handles[number] = None
        self.cursors.pop(number, None)
        self.starts = [start for start in self.starts if start != number]

    def analyse(self, *, last: bool = False) -> Batch:
        """Seal what is whole and update the live partition. The heavy step: hand its result to `keep`."""
        seals = self.planner.settle() if last and not self._frontier else self.planner.seal()
        counts = self.counts()
        found = Batch(seals=[(seal, counts) for seal in seals])
        self._newly_sealed += [seal.members for seal in seals]
        self._next_community += len(seals)
        began = time.monotonic()
        if (last or began >= self._live_due) and (self._changed or self._newly_sealed):
            changed = distinct(np.concatenate([np.array(self._changed, np.int32), *self._newly_sealed]))
            self._changed, self._newly_sealed = [], []
            update = self._live.update(self.known, changed.astype(np.int32), self._rng)
            found.live_members.append((update.accounts, update.communities))
            found.live_events += [
                (event.kind, event.community, event.other, self.fetched) for event in update.events
            ]
            found.meta["live"] = {"next_id": int(self._live.next_id), "next_community": self._next_community}
            self._live_due = began + max(_LIVE_REST, _LIVE_REST_FACTOR * (time.monotonic() - began))
        return found

    def keep(self, found: Batch) -> None:
        self.batch.seals += found.seals
        self.batch.live_members += found.live_members
        self.batch.live_events += found.live_events
        self.batch.meta |= found.meta

    def _numbered(self, accounts: Sequence[Account]) -> Ints:
        """The accounts' numbers, new ones added and erased ones left out."""
        numbers, degrees = [], []
        for id_, degree, handle in accounts:
            number = self._numbers.get(id_)
            if number is None:
                if "\0" in id_ or (self.erased and self.is_erased(id_, handle)):  # SQLite cuts text at a NUL
                    continue
                number = self._numbers[id_] = len(self._ids)
                self._ids.append(id_)
                self._handles.append(handle)
                degree = _plausible(degree)
                degrees.append(UNKNOWN_DEGREE if degree is None else degree)
                self.batch.accounts.append((number, id_, handle, degree))
            numbers.append(number)
        if degrees:
            self.known.add_accounts(degrees)
            self.lacks_degrees |= UNKNOWN_DEGREE in degrees
            self._frontier += len(degrees)
        return np.array(numbers, np.int32)


def warm_up() -> None:
    """Load the kernels that a crawl uses, by crawling a ring of cliques."""
    known, live = KnownGraph(), LivePartition()
    planner = Planner(known)
    size, clique = 64, 8
    known.add_accounts([clique + 1] * size)
    planner.add_start(0)
    while (account := planner.take()) is not None:
        first = account - account % clique
        friends = [
            *range(first, first + clique),
            *([account - clique, account + clique] if account == first else []),
        ]
        planner.add_page(account, np.array(friends, np.int32) % size)
        planner.finish(account, State.FETCHED)
        if planner.seal_due:
            planner.seal()
            live.update(known, np.flatnonzero(known.states[:size]).astype(np.int32), np.random.default_rng(0))
    planner.settle()


def _plausible(degree: int | None) -> int | None:
    return None if degree is None or degree < 0 else min(int(degree), _MAX_DEGREE)

"""Keeps a crawl's live partition up to date, at a pace that the crawl can afford."""

from __future__ import annotations

import time

import numpy as np

from coterie.analysis.detection.live import LivePartition
from coterie.graph import distinct
from coterie.known import State
from coterie.storage.batch import Batch
from coterie.storage.restore import StoredCrawl

# Between updates it rests this many seconds, or this many times as long as the last one took.
_REST, _REST_FACTOR = 1.0, 20


class LiveCommunities:
    """The partition is of the finished accounts. The frontier can be a hundred times larger, and says little."""

    def __init__(self, stored: StoredCrawl, seed: int | None) -> None:
        self._known, self._rng = stored.known, np.random.default_rng(seed)
        self._accounts = stored.order  # the partition numbers them by their places here
        self._partition = LivePartition(stored.live_labels, stored.live_state.get("next_id", 0))
        newly_sealed = self._known.sealed[stored.order] >= stored.live_state.get("next_community", 0)
        self._changed: list[int] = stored.order[(stored.live_labels < 0) | newly_sealed].tolist()
        self._rest_until = time.monotonic() + _REST

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._rest_until

    def note(self, accounts: list[int]) -> None:
        """Their ties, state or seal have changed."""
        self._changed += accounts

    def update(self, found: Batch, fetched: int, next_community: int) -> None:
        """Catch up with the crawl, and put what changed in `found`."""
        if not self._changed:
            return
        began, known = time.monotonic(), self._known
        changed, self._changed = distinct(np.array(self._changed, np.int32)), []
        finished = changed[known.states[changed] > State.TAKEN]
        accounts = self._accounts = np.append(self._accounts, finished[~np.isin(finished, self._accounts)])
        places = np.flatnonzero(np.isin(accounts, changed)).astype(np.int32)
        update = self._partition.update(known.among(accounts), places, self._rng)
        found.live_members.append((accounts[update.accounts], update.communities))
        found.live_events += [(event.kind, event.community, event.other, fetched) for event in update.events]
        found.meta["live"] = {"next_id": int(self._partition.next_id), "next_community": next_community}
        self._rest_until = began + max(_REST, _REST_FACTOR * (time.monotonic() - began))

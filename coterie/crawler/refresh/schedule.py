"""What a daemon that stays does besides crawling: it refreshes, tries failed accounts again, and scrubs the file."""

from __future__ import annotations

import math
import time

from coterie.storage.journal import Journal
from coterie.storage.refreshing import has_failed_accounts
from coterie.storage.store import Store

RETRY_FIRST, RETRY_MOST = 60.0, 6 * 3600.0  # seconds before failed accounts are tried again; it doubles
AFTER_DOUBT = 3600.0  # seconds before a refresh that the source spoilt is tried again
SCRUB_REST_FACTOR = 100  # so a hundredth of the time goes into rewriting the file


class Schedule:
    def __init__(self, refresh_every: float | None, last_refresh: float) -> None:
        self._every = refresh_every or math.inf
        self._refresh_at = last_refresh + self._every
        self._retry_after, self._retry_at = RETRY_FIRST, time.time() + RETRY_FIRST
        self._scrub_at = 0.0

    @property
    def refresh_due(self) -> bool:
        return time.time() >= self._refresh_at

    def refreshed(self, *, doubted: bool = False) -> None:
        self._refresh_at = time.time() + min(self._every, AFTER_DOUBT if doubted else math.inf)

    async def ends_turn(self, store: Store, journal: Journal, *, idle: bool) -> bool:
        """Scrub if it is time, and say whether to break off. Each turn begins by queueing the failed accounts."""
        if (began := time.time()) >= self._scrub_at:
            await journal.scrub()
            self._scrub_at = time.time() + 1 + SCRUB_REST_FACTOR * (time.time() - began)
        if not idle or time.time() < self._retry_at:
            return self.refresh_due
        any_failed = await store.call(has_failed_accounts)
        self._retry_after = min(2 * self._retry_after, RETRY_MOST) if any_failed else RETRY_FIRST
        self._retry_at = time.time() + self._retry_after
        return any_failed or self.refresh_due

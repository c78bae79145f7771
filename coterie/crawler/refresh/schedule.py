"""When a daemon that stays breaks off its crawl: to refresh, to try failed accounts again, or to scrub the file."""

from __future__ import annotations

import math
import time

RETRY_FIRST, RETRY_MOST = 60.0, 6 * 3600.0  # seconds before failed accounts are tried again; it doubles
AFTER_DOUBT = 3600.0  # seconds before a refresh that the source spoilt is tried again
SCRUB_REST_FACTOR = 100  # a busy crawl spends a hundredth of its time on rewriting the file


class Schedule:
    def __init__(self, refresh_every: float | None, last_refresh: float) -> None:
        self._every = refresh_every or math.inf
        self._refresh_at = last_refresh + self._every
        self._retry_after, self._retry_at = RETRY_FIRST, time.time() + RETRY_FIRST
        self._scrub_at = 0.0

    @property
    def refresh_due(self) -> bool:
        return time.time() >= self._refresh_at

    @property
    def retry_due(self) -> bool:
        return time.time() >= self._retry_at

    @property
    def scrub_due(self) -> bool:
        return time.time() >= self._scrub_at

    def refreshed(self, *, doubted: bool = False) -> None:
        self._refresh_at = time.time() + min(self._every, AFTER_DOUBT if doubted else math.inf)

    def retried(self, *, any_failed: bool) -> None:
        self._retry_after = min(2 * self._retry_after, RETRY_MOST) if any_failed else RETRY_FIRST
        self._retry_at = time.time() + self._retry_after

    def scrubbed(self, began: float) -> None:
        self._scrub_at = time.time() + max(1, SCRUB_REST_FACTOR * (time.time() - began))

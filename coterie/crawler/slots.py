"""Shares the crawl's slots among many servers, so that a slow one stalls nothing."""

import time
from collections import defaultdict
from collections.abc import Callable

from coterie.crawler.planner import Planner

SLOW_AFTER = 1.0
# Parking without end would reach ever worse accounts while the best ones wait for a healthy server.
MOST_PARKED = 4


class HostSlots:
    """Accounts whose server is full are parked. Those on a stalled server do not count against `concurrency`."""

    def __init__(
        self, planner: Planner, per_host: int, is_paused: Callable[[str], bool], host_of: Callable[[int], str]
    ) -> None:
        self._planner, self._per_host, self._is_paused, self._host_of = planner, per_host, is_paused, host_of
        self._since: dict[str, dict[int, float]] = defaultdict(dict)  # when each account in flight was begun
        self._parked: dict[str, list[int]] = defaultdict(list)

    def admit(self, account: int, host: str) -> bool:
        """Whether a taken account may be fetched now. If not, it is parked."""
        if len(self._since[host]) < self._per_host:
            self._since[host][account] = time.monotonic()
            return True
        self._planner.set_aside(account)
        self._parked[host].append(account)
        return False

    def release(self, account: int, host: str) -> None:
        self._since[host].pop(account, None)
        if not self._since[host]:
            del self._since[host]
        for parked in self._parked.pop(host, ()):
            self._planner.put_back(parked)

    def has_room(self, concurrency: int) -> bool:
        fetching = parked = 0
        slow = time.monotonic() - SLOW_AFTER
        for host, since in list(self._since.items()):
            if self._is_paused(host) or max(since.values()) < slow:
                for account in list(since):
                    self._planner.set_aside(account)
                    if host in self._parked and self._host_of(account) != host:  # stalled by another server
                        self.release(account, host)
            else:
                fetching += len(since)
                parked += len(self._parked.get(host, ()))
        return fetching < concurrency and parked < MOST_PARKED

"""Looks up the degrees that lists leave out, for accounts that could be fetched soon."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Sequence

from coterie.crawler.client import RequestsSpent
from coterie.crawler.sources.base import Account, Source, UnreadableError
from coterie.crawler.state import CrawlState


class LookUps:
    """One look-up at a time, and no more than the source's share of all requests. Other degrees are estimated."""

    def __init__(self, source: Source, state: CrawlState, on_arrival: Callable[[], None]) -> None:
        self.task: asyncio.Task[Sequence[Account]] | None = None
        self._source, self._state, self._on_arrival = source, state, on_arrival
        self._made = 0
        self._asked: list[Account] = []

    def begin(self, requests: int) -> bool:
        """Start a look-up if one is worth its request."""
        size = self._source.lookup_batch
        if not size or self.task or not self._state.lacks_degrees:
            return False
        if self._made + 1 > self._source.lookup_share * (requests + 1):
            return False
        self._asked = [self._state.account(number) for number in self._state.planner.upcoming(size)]
        if not self._asked:
            return False
        self._made += 1
        self.task = asyncio.create_task(self._source.look_up(self._asked))
        self.task.add_done_callback(lambda _: self._on_arrival())
        return True

    def collect(self) -> None:
        if not self.task or not self.task.done():
            return
        task, self.task = self.task, None
        try:
            degrees = {account.id: account.degree for account in task.result()}
        except (UnreadableError, RequestsSpent):
            degrees = {}
        for account in self._asked:
            self._state.set_degree(account.id, degrees.get(account.id))

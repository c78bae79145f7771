"""Moves work: takes accounts from the planner, fetches their pages, and records what comes back."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from coterie.crawler.client import Client, RequestsSpent
from coterie.crawler.lookups import LookUps
from coterie.crawler.slots import HostSlots
from coterie.crawler.sources.base import Account, Page, Source, UnreadableError
from coterie.crawler.sources.follows import FollowSource
from coterie.crawler.state import CrawlState
from coterie.known import State
from coterie.storage.batch import Batch, Cursor
from coterie.storage.journal import Journal

MAX_PAGES = 5_000
BUDGET_SPENT, REQUESTS_SPENT = "the budget is spent", "the requests are spent"
SEALED, GAVE_UP = "each start's community is sealed", "the search for a start's community was given up"


@dataclass(frozen=True)
class Limits:
    concurrency: int
    budget: int | None = None
    max_requests: int | None = None
    max_degree: int | None = None
    until_sealed: bool = False


@dataclass(slots=True)
class _Fetch:
    """One account's list, being read."""

    number: int
    account: Account
    host: str
    cursor: str | None = None
    pages: int = 0
    listed: int = 0
    left_out: int = 0  # erased friends
    partial: str | None = None
    seen: set[int] = field(default_factory=set)  # hashes of its cursors and pages, to notice a loop
    task: asyncio.Task[Page] | None = None


class Engine:
    """Only `run` and holders of `lock` touch the state, so that sealing can borrow it for another thread."""

    def __init__(
        self,
        source: Source,
        client: Client,
        state: CrawlState,
        journal: Journal,
        limits: Limits,
        off_loop: Callable[[Callable[[], Batch]], Awaitable[Batch]],
    ) -> None:
        self.lock = asyncio.Lock()
        self.paused = False
        self.spent: str | None = None  # why there is nothing more to fetch, once that is so
        self._source, self._client, self._state = source, client, state
        self._journal, self._limits, self._off_loop = journal, limits, off_loop
        self._wake = asyncio.Event()
        self._fetches: dict[int, _Fetch] = {}
        self._arrived: deque[_Fetch] = deque()
        self._unfinished: deque[_Fetch] = deque()
        self._look_ups = LookUps(source, state, self._wake.set)
        self._hosts = source.host_concurrency and HostSlots(
            state.planner,
            source.host_concurrency,
            lambda host: host in client.waits,
            lambda number: source.host(state.account(number)),
        )
        if isinstance(source, FollowSource):
            source.is_erased = state.is_erased
        self._earlier_requests, self._clients_earlier, self._pages = state.requests, client.requests, 0
        self._out_of_requests = False
        self._search_ended: str | None = None
        self._analysed_at: object = None

    def wake(self) -> None:
        self._wake.set()

    async def run(self) -> None:
        """Crawl until cancelled, resting whenever there is nothing to fetch."""
        if isinstance(self._source, FollowSource):
            self._source.known_ties = self._state.known_ties
        try:
            while True:
                self._wake.clear()
                async with self.lock:
                    await self._step()
                await self._wake.wait()
        finally:
            if isinstance(self._source, FollowSource):
                self._source.known_ties = None  # a refresh must not take old ties on trust
            tasks = [self._look_ups.task, *(fetch.task for fetch in self._fetches.values())]
            running: list[asyncio.Task[Any]] = [task for task in tasks if task]
            for task in running:
                task.cancel()
            await asyncio.gather(*running, return_exceptions=True)
            self.count_requests()

    def add_start(self, account: Account) -> bool:
        """Call with `lock` held. False if the account has been erased."""
        self.spent = self._search_ended = None
        self.wake()
        return self._state.add_start(account)

    def erase(self, id_: str) -> None:
        """Call with `lock` held."""
        number = self._state.number(id_)
        if number in self._fetches:
            self._abandon(self._fetches[number])
        self._state.erase(id_)
        self._client.drop_witnesses()
        self.wake()

    def restart_lists(self) -> None:
        """Drop every cursor, since one may hold an erased id. Call with `lock` held."""
        for fetch in [fetch for fetch in self._fetches.values() if fetch.cursor is not None]:
            self._abandon(fetch)
        self._state.drop_cursors()

    def count_requests(self) -> None:
        # A source that needs no client, such as a file, costs one request a page.
        self._state.requests = self._earlier_requests + (
            self._client.requests - self._clients_earlier or self._pages
        )

    def spend_request(self) -> bool:
        """Count a call to the source that is about to be made. False if the requests are spent."""
        self.count_requests()
        if self._requests_spent():
            return False
        self._pages += 1
        self.count_requests()
        return True

    async def _step(self) -> None:
        self.count_requests()
        self._look_ups.collect()
        while self._arrived:
            self._receive(self._arrived.popleft())
        if self._state.planner.seal_due:
            await self._analyse(last=False)
        await self._journal.make_room(self._state.known.tie_count)
        if self.paused:
            return
        self._dispatch()
        if self._fetches or self._look_ups.task:
            self.spent = None
        elif self._analysed_at != (self._state.counts(), len(self._state.starts)):
            await self._analyse(last=True)
            self._analysed_at = (self._state.counts(), len(self._state.starts))
            self.wake()
        else:
            self.spent = self._limit_reached() or "the frontier is empty"

    async def _analyse(self, *, last: bool) -> None:
        state = self._state
        state.keep(await self._off_loop(lambda: state.analyse(last=last)))
        if self._limits.until_sealed and all(map(state.planner.start_resolved, state.starts)):
            reached = all(map(state.planner.start_reached, state.starts))
            self._search_ended = SEALED if reached else GAVE_UP

    def _limit_reached(self) -> str | None:
        limits = self._limits
        if limits.budget is not None and self._state.fetched + len(self._fetches) >= limits.budget:
            return BUDGET_SPENT
        if self._requests_spent():
            return REQUESTS_SPENT
        return self._search_ended

    def _requests_spent(self) -> bool:
        most = self._limits.max_requests
        return self._out_of_requests or (most is not None and self._state.requests >= most)

    def _dispatch(self) -> None:
        while self._unfinished:
            fetch = self._unfinished.popleft()
            if self._fetches.get(fetch.number) is fetch:
                self._request(fetch)
        while self._has_room() and not self._limit_reached():
            if self._look_ups.begin(self._client.requests):
                continue
            if self._look_ups.task and self._state.planner.next_lacks_degree():
                break  # the answer may well send it down the frontier
            number = self._state.planner.take()
            if number is None:
                break
            account = self._state.account(number)
            fetch = _Fetch(number, account, self._source.host(account) if self._hosts else "")
            if self._hosts and not self._hosts.admit(number, fetch.host):
                continue
            if number in self._state.cursors:
                fetch.cursor, fetch.pages, fetch.listed = self._state.cursors[number]
            self._fetches[number] = fetch
            self._request(fetch)

    def _has_room(self) -> bool:
        slots = self._limits.concurrency - bool(self._look_ups.task)
        return self._hosts.has_room(slots) if self._hosts else len(self._fetches) < slots

    def _request(self, fetch: _Fetch) -> None:
        if not self.spend_request():
            self._put_back(fetch)
            return

        def arrive(_: object) -> None:
            self._arrived.append(fetch)
            self._wake.set()

        fetch.task = asyncio.create_task(self._source.friends(fetch.account, fetch.cursor))
        fetch.task.add_done_callback(arrive)

    def _receive(self, fetch: _Fetch) -> None:
        if self._fetches.get(fetch.number) is not fetch or fetch.task is None:
            return  # abandoned meanwhile
        try:
            page = fetch.task.result()
        except RequestsSpent:
            self._out_of_requests = True
            self._put_back(fetch)
        except UnreadableError as error:
            if error.state == "opted_out":
                self.erase(fetch.account.id)
            else:
                self._finish(fetch, State[error.state.upper()], error.reason or None)
        else:
            self._read(fetch, page)
            for id_ in page.opted_out:
                if self._state.number(id_) is not None:
                    self.erase(id_)

    def _read(self, fetch: _Fetch, page: Page) -> None:
        friends, partial = self._capped(fetch, page)
        left_out = self._state.add_friends(fetch.number, friends)
        self._state.add_profiles(page.profiles)
        fetch.left_out += left_out
        fetch.partial = fetch.partial or page.partial
        fetch.pages += 1
        fetch.listed += len(friends) - left_out
        if page.cursor is not None and not partial:
            partial = _endless(fetch, page)
        if partial or page.cursor is None:
            partial = partial or fetch.partial
            self._finish(fetch, State.PARTIAL if partial else State.FETCHED, partial)
        else:
            fetch.cursor = page.cursor
            # A stored cursor might name the erased friend, and would resume past the fault without recording it.
            if not (left_out or fetch.partial):
                self._state.move_cursor(fetch.number, Cursor(page.cursor, fetch.pages, fetch.listed))
            self._unfinished.append(fetch)

    def _capped(self, fetch: _Fetch, page: Page) -> tuple[Sequence[Account], str | None]:
        most = self._limits.max_degree
        if most is None:
            return page.friends, None
        room = max(0, most - fetch.listed)
        more_stated = page.cursor is not None and (fetch.account.degree or 0) > most
        if len(page.friends) + more_stated > room:
            return page.friends[:room], "capped by --max-degree"
        return page.friends, None

    def _finish(self, fetch: _Fetch, state: State, reason: str | None) -> None:
        self._end(fetch)
        if (
            fetch.left_out and fetch.account.degree
        ):  # a degree above the ties would give the erased friend away
            self._state.set_degree(fetch.account.id, max(0, fetch.account.degree - fetch.left_out))
        self._state.finish(fetch.number, state, fetch.listed, reason)
        if state != State.FAILED:
            sighting = self._source.sighting(fetch.account)
            self._state.batch.readings.append(
                (fetch.number, sighting.checksum(fetch.account.id), sighting.key)
            )

    def _abandon(self, fetch: _Fetch) -> None:
        if fetch.task and not fetch.task.cancel() and not fetch.task.cancelled():
            fetch.task.exception()  # it has landed; seen, so that asyncio does not log it
        self._put_back(fetch)

    def _put_back(self, fetch: _Fetch) -> None:
        self._end(fetch)
        self._state.planner.put_back(fetch.number)

    def _end(self, fetch: _Fetch) -> None:
        del self._fetches[fetch.number]
        if self._hosts:
            self._hosts.release(fetch.number, fetch.host)


def _endless(fetch: _Fetch, page: Page) -> str | None:
    """Why a list that offers another page should not be followed, if it should not."""
    marks = {hash(page.cursor)}
    if page.friends:
        marks.add(hash(tuple(friend.id for friend in page.friends)))
    if page.cursor == fetch.cursor or marks & fetch.seen:
        return "its pages repeat"
    fetch.seen |= marks
    return f"it has over {MAX_PAGES:,} pages" if fetch.pages >= MAX_PAGES else None

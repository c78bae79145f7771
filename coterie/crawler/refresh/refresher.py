"""One refresh: check profiles, read the lists that may have changed, ask twice about whoever seems gone."""

from __future__ import annotations

import asyncio
import logging
import math
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from coterie.crawler.client import RequestsSpent
from coterie.crawler.engine import Engine, Limits
from coterie.crawler.refresh.lists import read_list
from coterie.crawler.refresh.observations import Observations
from coterie.crawler.refresh.succession import SuccessorFinder
from coterie.crawler.sources.base import Account, Checked, Page, Source, UnreadableError
from coterie.crawler.state import CrawlState
from coterie.errors import CoterieError
from coterie.known import State
from coterie.storage import lineage, refreshing
from coterie.storage.journal import Journal
from coterie.storage.refreshing import Step, Task
from coterie.storage.restore import next_community
from coterie.storage.store import Store
from coterie.storage.tie_history import Changes
from coterie.tasks import all_of

log = logging.getLogger(__name__)

_FEW = 3  # so many accounts can really go at once, however small the crawl


class LossesError(CoterieError):
    """So many accounts seem to have gone that the source is more likely at fault."""


@dataclass(frozen=True)
class Thoroughness:
    every_list: bool = False
    accept_losses: bool = False


@dataclass
class Refresher:
    """It drives a crawl's state while the engine rests. The planner knows nothing of lost ties, so restore it after."""

    source: Source
    state: CrawlState
    engine: Engine
    journal: Journal
    store: Store
    limits: Limits
    min_size: int
    off_loop: Callable[[Callable[[], Any]], Awaitable[Any]]

    def __post_init__(self) -> None:
        self._findings = Observations(self.source, self.state, self.engine.erase)

    async def run(self, thoroughness: Thoroughness) -> dict[str, Any]:
        """Returns what it found. If the requests run out, it is not `finished`, and the next one goes on."""
        store, source = self.store, self.source
        resumed = await store.call(
            refreshing.begin,
            every_list=thoroughness.every_list,
            can_check=source.check_batch > 0,
            # Elsewhere a waiting account is in no export, or would cost a request of its own.
            check_frontier=source.check_batch > 1 and not source.opts_out_late,
        )
        self._announce(await store.call(refreshing.workload), resumed)
        try:
            await self._empty_queue(thoroughness)
            while await self._queue_newcomers():
                await self._empty_queue(thoroughness)
        except RequestsSpent:
            finished = False
        else:
            finished = True
        finally:
            self.engine.count_requests()
        async with self.engine.lock:  # no erasure may come between
            await self.journal.flush()
            self._findings.remove_ties(await store.call(refreshing.absences))
            await self.journal.flush()
            if finished:
                await self._seal_successors()
        await self.journal.scrub()
        links = await store.call(lineage.since, (await store.call(refreshing.summary))["began"])
        await store.call(lineage.relate, list({link["successor"] for link in links} - {None}))
        found = await store.call(refreshing.finish if finished else refreshing.summary)
        return found | {"finished": finished, "communities": links}

    def _announce(self, work: refreshing.Workload, resumed: bool) -> None:
        checks = math.ceil(work.checks / (self.source.check_batch or 1))
        log.info(
            "%s will check %s profiles and read at least %s lists, in about %s requests. "
            "Each changed or new account adds about %.1f.",
            "The rest of the unfinished refresh" if resumed else "This refresh",
            *(
                f"{count:,.0f}"
                for count in (work.checks, work.lists, checks + work.lists * work.requests_per_list)
            ),
            work.requests_per_list,
        )

    async def _empty_queue(self, thoroughness: Thoroughness) -> None:
        while True:
            await self.journal.flush()
            gone, read = await self.store.call(refreshing.losses)
            if gone > max(_FEW, read / 2) and not thoroughness.accept_losses:
                raise LossesError(
                    f"The source says that {gone:,} of {read:,} accounts are gone, which looks like its own fault, so "
                    "none was removed. Try again later. If they really are gone, pass --accept-losses to `refresh`."
                )
            if (waiting := await self.store.call(refreshing.next_tasks)) is None:
                return
            await self._take_step(*waiting)

    async def _take_step(self, step: Step, tasks: list[Task]) -> None:
        """Each host has a few workers of its own, so that a slow one holds up no other."""
        source, slots = self.source, asyncio.Semaphore(self.limits.concurrency)
        act = {"check": self._check, "read": self._read, "confirm": self._confirm}[step]
        size = source.check_batch if step == "check" else 1
        by_host = defaultdict(list)
        for place, task in enumerate(tasks, 1):
            by_host[source.host(self.state.account(task.account))].append(task)
            if place % 1000 == 0:
                await asyncio.sleep(0)

        async def work(batches: Iterator[list[Task]]) -> None:
            for batch in batches:
                async with slots:
                    await self._wait_for_turn()
                    if batch := [task for task in batch if not self._findings.is_erased(task.account)]:
                        await act(batch)

        workers = []
        for own in by_host.values():
            batches = iter([own[first : first + size] for first in range(0, len(own), size)])
            workers += [work(batches) for _ in range(source.host_concurrency or self.limits.concurrency)]
        await all_of(*workers)

    async def _wait_for_turn(self) -> None:
        await asyncio.sleep(0)  # a source in memory never yields
        await self.journal.make_room(self.state.known.tie_count)
        while self.engine.paused:  # noqa: ASYNC110
            await asyncio.sleep(0.1)

    async def _check(self, tasks: list[Task]) -> None:
        for task, account, verdict in await self._checked(tasks):
            if isinstance(verdict, UnreadableError):
                self._findings.refusal(task, account, verdict)
            else:
                self._findings.profile(task, verdict)

    async def _confirm(self, tasks: list[Task]) -> None:
        """Ask again, after all else, about an account that seemed to have gone."""
        if not self.source.check_batch:
            return await self._read(tasks, confirming=True)
        for task, account, verdict in await self._checked(tasks):
            if isinstance(verdict, UnreadableError):
                self._findings.refusal(task, account, verdict, confirmed=True)
            elif task.due or self.state.known.states[task.account] != State.WAITING:
                await self._read([task], confirming=True, exists=verdict is not None)
            else:
                self._findings.profile(task, verdict)
        return None

    async def _checked(
        self, tasks: list[Task]
    ) -> list[tuple[Task, Account, Account | UnreadableError | None]]:
        accounts = [self.state.account(task.account) for task in tasks]
        pairs = list(zip(tasks, accounts, strict=True))
        checked: Checked
        try:
            self._spend_request()
            checked = await self.source.check(accounts, {one.id: task.key for task, one in pairs if task.key})
        except UnreadableError as error:  # it is about the request, not about any one account
            checked = {account.id: UnreadableError("failed", error.reason) for account in accounts}
        return [
            (task, one, checked.get(one.id))
            for task, one in pairs
            if not self._findings.is_erased(task.account)
        ]

    async def _read(self, tasks: list[Task], *, confirming: bool = False, exists: bool = False) -> None:
        (task,) = tasks
        account = self.state.account(task.account)

        async def next_page(cursor: str | None) -> Page:
            if self._findings.is_erased(task.account):
                return Page(())
            self._spend_request()
            return await self.source.friends(account, cursor)

        try:
            found = await read_list(next_page, self.limits.max_degree)
        except UnreadableError as error:
            if not self._findings.is_erased(task.account):
                meant = UnreadableError("failed") if exists and error.state == "gone" else error
                self._findings.refusal(task, account, meant, confirmed=confirming)
        else:
            self._findings.friends(task, account, found)

    def _spend_request(self) -> None:
        if not self.engine.spend_request():
            raise RequestsSpent

    async def _queue_newcomers(self) -> bool:
        """Those with mostly new ties into sealed communities; or everyone, if the frontier had been empty."""
        store, known = self.store, self.state.known
        places = await store.call(refreshing.open_places)
        likely = [
            account
            for account, gained in await store.call(refreshing.newcomers)
            if gained >= max(2, known.counts[account] / 2)
        ]
        others = np.flatnonzero(known.states[: known.size] == State.WAITING).tolist() if places else []
        passed = await store.call(refreshing.passed_over)
        chosen = [account for account in dict.fromkeys(likely + others) if account not in passed]
        room = len(chosen) if self.limits.budget is None else max(0, self.limits.budget - self.state.fetched)
        chosen = [account for account in chosen if not self._findings.is_erased(account)]
        chosen = chosen[: min(room, max(places, len(likely)))]
        self._findings.write(refreshing.ask_for_lists, chosen, "check" if self.source.check_batch else "read")
        self._findings.write(refreshing.take_places, len(chosen))
        return bool(chosen)

    async def _seal_successors(self) -> None:
        store, state = self.store, self.state
        present, changes = await store.call(lineage.present), await store.call(Changes)
        succession = SuccessorFinder(state.known, changes, self.min_size, self.source.opts_out_late)
        seals, links = await self.off_loop(
            partial(succession.follow, present, await store.call(next_community))
        )
        self._findings.write(lineage.record, links)
        state.batch.seals += [(seal, state.counts()) for seal in seals]
        await self.journal.flush()

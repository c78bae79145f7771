"""The daemon: joins the crawler, the store, the analysis loop and the web server, and owns their lifetimes."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack
from dataclasses import replace
from typing import TypeVar, cast

from coterie.connecting import connect, recall_identities
from coterie.crawler.client import Client, RequestsSpent, Wait
from coterie.crawler.engine import Engine, Limits
from coterie.crawler.forgetting import forget_requested
from coterie.crawler.refresh.refresher import LossesError, Refresher, Thoroughness
from coterie.crawler.refresh.report import describe
from coterie.crawler.refresh.schedule import Schedule
from coterie.crawler.sources.follows import FollowSource
from coterie.crawler.starts import Starts, typed_starts
from coterie.crawler.state import CrawlState, warm_up
from coterie.errors import CoterieError
from coterie.jit import announcing_compilation
from coterie.jobs.loop import JobLoop
from coterie.jobs.recipe import make_recipe
from coterie.memory_limit import MemoryLimit, collect_garbage, collecting_seldom
from coterie.progress import HostWait, Phase, Progress
from coterie.results import Refreshed
from coterie.settings import Settings
from coterie.storage import queries, refreshing
from coterie.storage.crawl_file import CrawlFile
from coterie.storage.database import keep_wal_short
from coterie.storage.journal import Journal
from coterie.storage.ledger import Consent
from coterie.storage.ledger_access import serve_requests
from coterie.storage.restore import restore, retry_failed_accounts
from coterie.tasks import Part, all_of, first_to_end
from coterie.web.metrics import Metrics

log = logging.getLogger(__name__)
Result = TypeVar("Result")

TICK = 0.1


class Service:
    """`run` crawls until the work is spent. Cancelling it stops the crawl cleanly.

    It crawls and refreshes in turns, and each turn begins from the database, as a restart does.
    """

    def __init__(self, settings: Settings, only_refresh: Thoroughness | None = None) -> None:
        self._file = CrawlFile(settings.db)
        self.db = self._file.path
        self.progress = Progress(budget=settings.budget, refresh_every=settings.refresh_seconds())
        self.metrics = Metrics(self.db, self.progress)
        self.on_request, self.on_waited = self.metrics.on_request, self.metrics.on_waited
        self.ending: str | None = None  # why the crawl ended, if by itself
        self.refreshed: Refreshed | None = None  # what the last refresh found
        self._settings, self._only_refresh = settings, only_refresh
        self._turn = 0
        self._activity: Phase = "crawling"
        self._store = self._file.store()
        # Every kernel that this process runs in parallel runs on this one thread.
        self._thread = ThreadPoolExecutor(1, "sealing")
        self._memory = MemoryLimit(settings.max_memory)
        self._paused = False

    async def run(self) -> None:
        starts = typed_starts(self._settings.start)
        if not starts and not self.db.exists():
            raise CoterieError("Name an account to begin from with --start.")
        async with AsyncExitStack() as stack:
            stack.enter_context(collecting_seldom())
            stack.callback(self._thread.shutdown, wait=False, cancel_futures=True)
            stack.callback(setattr, self.progress, "phase", "stopped")
            await stack.enter_async_context(self._store)
            await self._open(stack)
            await self._load()
            await self._take_turn(first_to_end(self._begin(starts), self._memory.watch()))
            await first_to_end(self._take_turns(), self._jobs.run(), self._memory.watch())

    def pause(self) -> None:
        self._paused = True
        self._show_phase()

    def resume(self) -> None:
        self._paused = False
        self._show_phase()

    async def add_start(self, typed: str) -> None:
        try:
            turn = None if self.progress.phase in ("starting", "stopped") else self._turn
            if turn is not None:
                await self._starts.add(typed)
            if turn is None or turn != self._turn:
                raise CoterieError("The crawl is not running yet. Try again in a moment.")
        except RequestsSpent:
            raise CoterieError("--max-requests is spent. Restart with a higher one.") from None

    def on_wait(self, host: str, wait: Wait) -> None:
        self._state.batch.waits[host] = (wait.until, wait.reason)

    async def _open(self, stack: AsyncExitStack) -> None:
        """Bring up each part. Nothing is asked of the network yet."""
        store = self._store
        self._stored = await store.call(self._file.stored)
        settings = self._settings = self._settings.resumed(self._stored.settings)
        self._recipe = await self._off_loop(lambda: make_recipe(settings, self._file, self._stored))
        if settings.listen:
            from coterie.web.access import environment_token
            from coterie.web.server import serve_web

            web = serve_web(self.db, settings.listen, token=environment_token(), daemon=self)
            log.info("Dashboard: %s", await stack.enter_async_context(web))
        totals = await store.call(queries.totals)
        self._memory.check_fits(totals["fetched"] + totals["frontier"], totals["ties"])
        most = settings.max_requests
        self._client = Client(
            rate=settings.rate,
            contact=settings.contact,
            timeout=settings.timeout or 0,
            max_requests=None if most is None else max(0, most - totals["requests"]),
            waits={host: Wait(*wait) for host, wait in (await store.call(queries.waits)).items()},
            observer=self,
        )
        await stack.enter_async_context(self._client)
        await self._connect()
        self._jobs = JobLoop(
            store,
            self._recipe,
            self.progress,
            self.metrics.on_job,
            job_timeout=settings.job_timeout or 0,
            consent=Consent(settings.max_epsilon, settings.release_again),
        )
        stack.push_async_callback(self._jobs.stop)
        await self._jobs.adopt_cap()
        self._reader = stack.enter_context(self._file.following())

    async def _connect(self) -> None:
        """Open the source. Each refresh opens it again, to read a file anew and to trust no remembered profile."""
        settings, follows_changes = self._settings, bool(self._only_refresh or self._settings.refresh_every)
        self._source, self._stored = await self._off_loop(
            lambda: connect(settings, self._client, self._file, self._stored, refreshing=follows_changes)
        )
        await recall_identities(self._source, self._store)

    async def _load(self) -> None:
        store, settings = self._store, self._settings
        self.progress.phase = "starting"
        for part in ("_state", "_journal", "_engine", "_starts"):  # two crawls may not fit in memory
            vars(self).pop(part, None)
        if self._turn:
            collect_garbage()
        if not self._only_refresh:
            await store.call(retry_failed_accounts)
        stored, reader = await store.call(restore, self.db), self._reader
        planning = {name: getattr(settings, name) for name in ("strategy", "min_size", "resolution")}
        planning |= {"seal_failed": not self._source.opts_out_late, "looks_up": self._source.lookup_batch > 0}
        planning["goal"] = settings.until_size or 1
        self._state = await self._off_loop(lambda: CrawlState(stored, reader, planning, settings.seed))
        self._state.keep_profiles = self._source.keep_profiles
        self._journal = Journal(store, self._state.drain)
        limits = self._limits = Limits(
            settings.concurrency or self._source.concurrency,
            settings.budget,
            settings.max_requests,
            settings.max_degree,
            settings.until_sealed or settings.until_size is not None,
        )
        if self._only_refresh and self.refreshed:
            limits = replace(limits, budget=0)  # only the analysis is left
        self._engine = Engine(self._source, self._client, self._state, self._journal, limits, self._off_loop)
        self._starts = Starts(self._source, self._state, self._engine)

    async def _take_turn(self, work: Part) -> None:
        try:
            await forget_requested(self._store, self._engine, self._journal)
            await first_to_end(work, self._journal.run(), self._report(), self._watch_inbox())
        finally:
            self._turn += 1
            await self._save()

    async def _begin(self, starts: dict[str, bool]) -> None:
        await self._starts.begin_from(starts, self._stored.resolved_starts)
        decided = replace(self._stored, opts_out_late=self._source.opts_out_late, out=self._recipe.out)
        self._stored = decided if self._only_refresh else replace(decided, settings=self._settings.to_store())
        await self._store.call(self._file.keep, self._stored)
        await self._jobs.recover()
        await self._warm_up()

    async def _take_turns(self) -> None:
        schedule = Schedule(self._settings.refresh_seconds(), await self._store.call(refreshing.last_time))
        refresh = bool(self._only_refresh)
        while True:
            await self._take_turn(self._refresh(schedule) if refresh else self._crawl(schedule))
            if self.ending:
                return
            self.progress.phase = "starting"
            refresh = schedule.refresh_due
            if refresh or isinstance(self._source, FollowSource):  # which holds on to the old state
                await self._connect()
                await self._store.call(self._file.keep, self._stored)
            await self._load()

    async def _crawl(self, schedule: Schedule) -> None:
        self._show_activity("crawling")
        await first_to_end(self._engine.run(), self._wait_until_done(schedule))

    async def _refresh(self, schedule: Schedule) -> None:
        self._show_activity("refreshing")
        parts = self._source, self._state, self._engine, self._journal, self._store, self._limits
        refresher = Refresher(*parts, self._settings.min_size or 0, self._off_loop)
        try:
            found = await refresher.run(self._only_refresh or Thoroughness())
        except LossesError as error:
            if self._only_refresh:
                raise
            log.warning("%s", error)
            schedule.refreshed(doubted=True)
            return
        for release in found["releases"]:
            release["folder"] = release["folder"] and str(self._file.actual(release["folder"]))
        self.refreshed = cast("Refreshed", found)
        if not self._only_refresh:
            for line in describe(self.refreshed):
                log.info("%s", line)
        schedule.refreshed()

    async def _warm_up(self) -> None:
        """Load the kernels off the event loop. A new crawl waits for its worker too, to learn of trouble now."""
        loading = [self._off_loop(warm_up)]
        if not self._state.fetched and (
            self._recipe.plan or self._recipe.scheduler or self._recipe.device == "cuda"
        ):
            loading.append(self._jobs.prepare())
        with announcing_compilation():
            await all_of(*loading)

    async def _wait_until_done(self, schedule: Schedule) -> None:
        """Return once the crawl and the analysis have nothing left, or another turn is due."""
        while True:
            await asyncio.sleep(TICK)
            self._engine.wake()  # a host may have turned slow
            await self._store.call(keep_wal_short, self.db)
            if self._engine.spent and not self._settings.stay:
                await self._journal.flush()
                if not (await self._store.call(queries.totals))["backlog"] and self._engine.spent:
                    self.ending = "the refresh has ended" if self._only_refresh else self._engine.spent
                    return
            if self._settings.stay and await schedule.ends_turn(
                self._store, self._journal, idle=bool(self._engine.spent)
            ):
                return

    async def _watch_inbox(self) -> None:
        while True:
            await asyncio.sleep(TICK)
            await forget_requested(self._store, self._engine, self._journal)
            await self._store.call(serve_requests, self.db)

    async def _report(self) -> None:
        while True:
            await self._update_progress()
            await asyncio.sleep(2 * TICK)

    async def _update_progress(self) -> None:
        counts = await self._store.call(lambda db: queries.totals(db) | refreshing.standing(db))
        counts |= self._state.counts()._asdict()
        candidate = self._state.candidate
        counts |= {
            "candidate_size": candidate and candidate.size,
            "candidate_found": candidate and candidate.found,
        }
        self.progress.update(counts, (HostWait(host, *wait) for host, wait in self._client.waits.items()))
        self._show_phase()

    def _show_activity(self, activity: Phase) -> None:
        self.progress.phase = self._activity = activity
        self._show_phase()

    def _show_phase(self) -> None:
        progress = self.progress
        if progress.phase in ("starting", "stopped"):
            return
        self._engine.paused = self._paused
        self._engine.wake()
        resting: Phase = "finishing" if progress.backlog else "idle"
        progress.phase = "paused" if self._paused else resting if self._engine.spent else self._activity

    async def _save(self) -> None:
        await self._journal.flush()
        await self._update_progress()
        if self.ending:  # it can take long, and a signal asks for a quick stop
            await self._journal.scrub()

    async def _off_loop(self, work: Callable[[], Result]) -> Result:
        return await asyncio.wrap_future(self._thread.submit(work))

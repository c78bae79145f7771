"""The daemon: joins the crawler, the store, the analysis loop and the web server, and owns their lifetimes."""

from __future__ import annotations

import asyncio
import logging
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack
from dataclasses import replace
from typing import TypeVar

from coterie.crawler.client import Client, RequestsSpent, Wait
from coterie.crawler.engine import Engine, Limits
from coterie.crawler.forgetting import forget_requested
from coterie.crawler.sources import Source, open_source
from coterie.crawler.sources.file import GraphSource
from coterie.crawler.sources.mastodon.source import MastodonSource
from coterie.crawler.starts import Starts, typed_starts
from coterie.crawler.state import CrawlState, warm_up
from coterie.errors import CoterieError
from coterie.graph import Graph
from coterie.jit import announcing_compilation
from coterie.jobs.loop import JobLoop
from coterie.jobs.recipe import make_recipe
from coterie.memory_limit import MemoryLimit
from coterie.progress import HostWait, Phase, Progress
from coterie.settings import Settings
from coterie.storage import queries, twins
from coterie.storage.crawl_file import CrawlFile
from coterie.storage.database import keep_wal_short, reading
from coterie.storage.journal import Journal
from coterie.storage.restore import restore, retry_failed_accounts
from coterie.tasks import all_of, first_to_end
from coterie.web.metrics import Metrics

log = logging.getLogger(__name__)
Result = TypeVar("Result")

TICK = 0.1


class Service:
    """`run` crawls until the work is spent. Cancelling it stops the crawl cleanly."""

    def __init__(self, settings: Settings) -> None:
        self._file = CrawlFile(settings.db)
        self.db = self._file.path
        self.progress = Progress(budget=settings.budget)
        self.metrics = Metrics(self.db, self.progress)
        self.on_request, self.on_waited = self.metrics.on_request, self.metrics.on_waited
        self.ending: str | None = None  # why the crawl ended, if by itself
        self._settings = settings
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
            stack.callback(self._thread.shutdown, wait=False, cancel_futures=True)
            stack.callback(setattr, self.progress, "phase", "stopped")
            await stack.enter_async_context(self._store)
            await self._open(stack)
            stack.push_async_callback(self._save)
            await forget_requested(self._store, self._engine, self._journal)
            await first_to_end(
                self._work(starts),
                self._journal.run(),
                self._report(),
                self._watch_inbox(),
                self._memory.watch(),
            )

    def pause(self) -> None:
        self._paused = True
        self._show_phase()

    def resume(self) -> None:
        self._paused = False
        self._show_phase()

    async def add_start(self, typed: str) -> None:
        if self.progress.phase in ("starting", "stopped"):
            raise CoterieError("The crawl is not running yet. Try again in a moment.")
        try:
            await self._starts.add(typed)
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
        self.progress.max_epsilon = settings.max_epsilon or 0.0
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
        self._source = await self._off_loop(self._open_source)
        self._file.check_source(self._stored, self._source.name)
        self._jobs = JobLoop(
            store,
            self._recipe,
            self.progress,
            self.metrics.on_job,
            job_timeout=settings.job_timeout or 0,
            release_again=settings.release_again,
        )
        stack.push_async_callback(self._jobs.stop)
        if isinstance(self._source, MastodonSource):
            await store.call(twins.merge_twins)
            self._source.identities.addresses.update(await store.call(twins.stored_addresses))
        await store.call(retry_failed_accounts)
        stored = await store.call(restore, self.db)
        reader = stack.enter_context(reading(self.db))
        planning = {name: getattr(settings, name) for name in ("strategy", "min_size", "resolution")}
        planning |= {"seal_failed": not self._source.opts_out_late, "looks_up": self._source.lookup_batch > 0}
        self._state = await self._off_loop(lambda: CrawlState(stored, reader, planning, settings.seed))
        self._journal = Journal(store, self._state.drain)
        limits = Limits(
            settings.concurrency or self._source.concurrency,
            settings.budget,
            settings.max_requests,
            settings.max_degree,
            settings.until_sealed,
        )
        self._engine = Engine(self._source, self._client, self._state, self._journal, limits, self._off_loop)
        self._starts = Starts(self._source, self._state, self._engine)

    async def _work(self, starts: dict[str, bool]) -> None:
        await self._starts.begin_from(starts, self._stored.resolved_starts)
        decided = replace(
            self._stored,
            source=self._source.name,
            opts_out_late=self._source.opts_out_late,
            settings=self._settings.to_store(),
            out=self._recipe.out,
        )
        await self._store.call(self._file.keep, decided)
        await self._jobs.recover()
        await self._warm_up()
        self.progress.phase = "crawling"
        self._show_phase()
        await first_to_end(self._engine.run(), self._jobs.run(), self._wait_until_done())

    async def _warm_up(self) -> None:
        """Load the kernels off the event loop. A new crawl waits for its worker too, to learn of trouble now."""
        loading = [self._off_loop(warm_up)]
        if not self._state.fetched and (
            self._recipe.plan or self._recipe.scheduler or self._recipe.device == "cuda"
        ):
            loading.append(self._jobs.prepare())
        with announcing_compilation():
            await all_of(*loading)

    async def _wait_until_done(self) -> None:
        """Return once the crawl and the analysis have nothing left."""
        while True:
            await asyncio.sleep(TICK)
            self._engine.wake()  # a host may have turned slow
            await self._store.call(keep_wal_short, self.db)
            if self._engine.spent and not self._settings.stay:
                await self._journal.flush()
                if not (await self._store.call(queries.totals))["backlog"] and self._engine.spent:
                    self.ending = self._engine.spent
                    return

    async def _watch_inbox(self) -> None:
        while True:
            await asyncio.sleep(TICK)
            await forget_requested(self._store, self._engine, self._journal)

    async def _report(self) -> None:
        while True:
            await self._update_progress()
            await asyncio.sleep(2 * TICK)

    async def _update_progress(self) -> None:
        counts = await self._store.call(queries.totals) | self._state.counts()._asdict()
        self.progress.update(counts, (HostWait(host, *wait) for host, wait in self._client.waits.items()))
        self._show_phase()

    def _show_phase(self) -> None:
        progress = self.progress
        if progress.phase in ("starting", "stopped"):
            return
        self._engine.paused = self._paused
        self._engine.wake()
        resting: Phase = "finishing" if progress.backlog else "idle"
        progress.phase = "paused" if self._paused else resting if self._engine.spent else "crawling"

    async def _save(self) -> None:
        await self._journal.flush()
        await self._update_progress()
        if self.ending:  # it can take long, and a signal asks for a quick stop
            await self._journal.scrub()

    def _open_source(self) -> Source:
        settings = self._settings
        if isinstance(settings.source, Source):
            return settings.source
        if isinstance(settings.source, Graph):
            return GraphSource(settings.source)
        return open_source(
            os.fspath(settings.source),
            self._client,
            ties=settings.ties or "",
            api_url=settings.api_url,
            max_degree=settings.max_degree,
            reading=settings.reading,
        )

    async def _off_loop(self, work: Callable[[], Result]) -> Result:
        return await asyncio.wrap_future(self._thread.submit(work))

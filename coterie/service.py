"""The daemon: joins the crawler, the store, the analysis loop and the web server, and owns their lifetimes."""

from __future__ import annotations

import asyncio
import logging
import os
import secrets
import tempfile
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any, TypeVar

from sqlite_utils import Database

from coterie.analysis.detection import check_detector
from coterie.crawler.client import Client, RequestsSpent, Wait
from coterie.crawler.engine import Engine, Limits
from coterie.crawler.sources import Source, open_source
from coterie.crawler.sources.base import UnusableStartError
from coterie.crawler.sources.file import GraphSource
from coterie.crawler.starts import resolve_start, typed_starts
from coterie.crawler.state import CrawlState, warm_up
from coterie.errors import CoterieError
from coterie.extras import require_installed
from coterie.graph import Graph
from coterie.jobs.loop import JobLoop
from coterie.jobs.messages import Recipe
from coterie.progress import HostWait, Phase, Progress, RateMeter
from coterie.settings import Settings
from coterie.storage import erasure, inbox, queries
from coterie.storage.database import actual_path, get_meta, keep_wal_short, set_meta, stored_path, transaction
from coterie.storage.journal import Journal
from coterie.storage.restore import restore, retry_failed_accounts
from coterie.storage.store import Store
from coterie.web.metrics import Metrics

log = logging.getLogger(__name__)
Result = TypeVar("Result")

TICK = 0.1


class Service:
    """`run` crawls until the work is spent. Cancelling it stops the crawl cleanly."""

    def __init__(self, settings: Settings) -> None:
        self.db = Path(settings.db).expanduser()
        self.progress = Progress(budget=settings.budget)
        self.metrics = Metrics(self.db, self.progress)
        self.on_request, self.on_waited = self.metrics.on_request, self.metrics.on_waited
        self.ending: str | None = None  # why the crawl ended, if by itself
        self._settings = settings
        self._store = Store(self.db)
        # Every kernel that this process runs in parallel runs on this one thread.
        self._thread = ThreadPoolExecutor(1, "sealing")
        self._rate = RateMeter()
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
            await self._forget()
            await _first_to_end(self._work(starts), self._journal.run(), self._report(), self._watch_inbox())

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
            await self._add_start(typed)
        except RequestsSpent:
            raise CoterieError("--max-requests is spent. Restart with a higher one.") from None

    def on_wait(self, host: str, wait: Wait) -> None:
        self._state.batch.waits[host] = (wait.until, wait.reason)

    async def _open(self, stack: AsyncExitStack) -> None:
        """Settle the settings, and bring up each part. Nothing is asked of the network yet."""
        store = self._store
        settings = self._settings = self._settings.resumed(await store.call(get_meta, "settings", {}))
        self._recipe = await store.call(self._make_recipe)
        self.progress.max_epsilon = settings.max_epsilon or 0.0
        if settings.listen:
            from coterie.web.access import environment_token
            from coterie.web.server import serve_web

            web = serve_web(self.db, settings.listen, token=environment_token(), daemon=self)
            log.info("Dashboard: %s", await stack.enter_async_context(web))
        totals = await store.call(queries.totals)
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
        if (earlier := await store.call(get_meta, "source")) not in (None, self._source.name):
            raise CoterieError(
                f"{self.db} holds a crawl of the source '{earlier}', not '{self._source.name}'. "
                "Name that source, or another database."
            )
        self._jobs = JobLoop(
            store,
            self._recipe,
            self.progress,
            self.metrics.on_job,
            job_timeout=settings.job_timeout or 0,
            release_again=settings.release_again,
        )
        stack.push_async_callback(self._jobs.stop)
        await store.call(retry_failed_accounts)
        stored = await store.call(restore)
        planning = {name: getattr(settings, name) for name in ("strategy", "min_size", "resolution")}
        planning |= {"seal_failed": not self._source.opts_out_late, "looks_up": self._source.lookup_batch > 0}
        self._state = await self._off_loop(lambda: CrawlState(stored, planning, settings.seed))
        self._journal = Journal(store, self._state.drain)
        limits = Limits(
            settings.concurrency or self._source.concurrency,
            settings.budget,
            settings.max_requests,
            settings.max_degree,
            settings.until_sealed,
        )
        self._engine = Engine(self._source, self._client, self._state, self._journal, limits, self._off_loop)

    async def _work(self, starts: dict[str, bool]) -> None:
        await self._begin_from(starts)
        await self._store.call(self._keep_settings)
        await self._jobs.recover()
        await self._warm_up()
        self.progress.phase = "crawling"
        self._show_phase()
        await _first_to_end(self._engine.run(), self._jobs.run(), self._wait_until_done())

    async def _begin_from(self, starts: dict[str, bool]) -> None:
        """A start that an earlier run resolved is not asked for again: it may have gone since."""
        resolved = set(await self._store.call(get_meta, "typed_starts", []))
        try:
            for typed, from_file in starts.items():
                if (digest := self._state.erased.digest(f"start {typed}").hex()) in resolved:
                    continue
                try:
                    await self._add_start(typed)
                except UnusableStartError as error:
                    if not from_file:  # in a long list, some accounts are bound to have gone
                        raise
                    log.warning("Skipped: %s", error)
                else:
                    resolved.add(digest)
                    self._state.batch.meta |= {"typed_starts": sorted(resolved), "source": self._source.name}
        except RequestsSpent:
            log.info("--max-requests allows no request to look up a start account.")
        if not self._state.known.size:
            raise CoterieError("There is no account to begin from. Name one with --start.")

    async def _add_start(self, typed: str) -> None:
        try:
            account = await resolve_start(self._source, self._state, typed)
        finally:
            self._engine.count_requests()
        async with self._engine.lock:
            self._engine.add_start(account)

    async def _warm_up(self) -> None:
        """Load the kernels off the event loop. A new crawl waits for its worker too, to learn of trouble now."""
        loading = [self._off_loop(warm_up)]
        if not self._state.fetched and (
            self._recipe.plan or self._recipe.scheduler or self._recipe.device == "cuda"
        ):
            loading.append(self._jobs.prepare())
        notice = asyncio.get_running_loop().call_later(
            4, log.info, "Compiling kernels. Later runs start at once."
        )
        try:
            await _all_of(*loading)
        finally:
            notice.cancel()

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
            await self._forget()

    async def _forget(self) -> None:
        with inbox.served(self.db) as names:
            if names:
                async with self._engine.lock:
                    for name in names:
                        self._engine.erase(name)
                    self._engine.restart_lists()
                await self._journal.flush()
                await self._store.call(erasure.scrub)

    async def _report(self) -> None:
        while True:
            await self._update_progress()
            await asyncio.sleep(2 * TICK)

    async def _update_progress(self) -> None:
        progress = self.progress
        for name, value in (await self._store.call(queries.totals) | self._state.counts()._asdict()).items():
            setattr(progress, name, value)
        progress.rate = self._rate.measure(progress.fetched)
        waits = (HostWait(host, wait.until, wait.reason) for host, wait in self._client.waits.items())
        progress.waits = sorted(waits, key=lambda wait: -wait.until)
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
            await self._store.call(erasure.scrub)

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

    def _make_recipe(self, db: Database) -> Recipe:
        settings, home = self._settings, self.db.resolve()
        plan, detect, device = settings.plan(), settings.detect or "", settings.device or ""
        check_detector(detect, device=device)
        if settings.scheduler:
            require_installed("distributed")
        if settings.out is None:
            out = actual_path(get_meta(db, "out", f"{home.stem}-releases"), home)
        else:
            out = Path(settings.out).expanduser().resolve()
        if plan:
            _check_writable(out)
        prefix = get_meta(db, "release_prefix") or f"release-{secrets.token_hex(3)}"
        reports = home.with_name(f"{home.stem}-reports")
        return Recipe(home, out, prefix, reports, detect, device, plan, settings.scheduler, settings.seed)

    def _keep_settings(self, db: Database) -> None:
        with transaction(db):
            set_meta(db, "settings", self._settings.to_store())
            set_meta(db, "out", stored_path(self._recipe.out, self.db))
            set_meta(db, "opts_out_late", self._source.opts_out_late)
            set_meta(db, "release_prefix", self._recipe.prefix)

    async def _off_loop(self, work: Callable[[], Result]) -> Result:
        return await asyncio.wrap_future(self._thread.submit(work))


def _check_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise CoterieError(
            f"Cannot write releases in {folder}: {error.strerror}. Choose another folder with --out."
        ) from error


async def _first_to_end(*parts: Coroutine[Any, Any, None]) -> None:
    await _run_together(parts, asyncio.FIRST_COMPLETED)


async def _all_of(*parts: Coroutine[Any, Any, None]) -> None:
    await _run_together(parts, asyncio.FIRST_EXCEPTION)


async def _run_together(parts: tuple[Coroutine[Any, Any, None], ...], until: str) -> None:
    """Unlike a task group, this raises a part's own exception, which callers can catch by type."""
    tasks = [asyncio.create_task(part) for part in parts]
    try:
        ended, _ = await asyncio.wait(tasks, return_when=until)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in ended:
        task.result()

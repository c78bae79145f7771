"""Reading the database without holding up the event loop, the crawl's checkpoints or the GIL."""

import asyncio
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from sqlite_utils import Database

from coterie.storage.crawl_file import CrawlFile

P = ParamSpec("P")
T = TypeVar("T")
Steps = Iterator[None]  # long work, which yields after each few milliseconds with no connection open


class Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._quick = ThreadPoolExecutor(2, "web-read")
        self._slow = ThreadPoolExecutor(1, "web-scan")
        self._computing = ThreadPoolExecutor(1, "web-compute")

    async def read(
        self, query: Callable[Concatenate[Database, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Run a query whose cost does not grow with the accounts or the ties."""
        work = functools.partial(self.read_now, query, *args, **kwargs)
        return await asyncio.get_running_loop().run_in_executor(self._quick, work)

    def read_now(self, query: Callable[Concatenate[Database, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        """The same on this thread, for a step of long work."""
        with CrawlFile(self.path).reading() as db:
            return query(db, *args, **kwargs)

    async def compute(self, work: Callable[[], T]) -> T:
        """Run work whose cost grows with one community, on a thread of its own."""
        return await asyncio.get_running_loop().run_in_executor(self._computing, work)

    async def step(self, steps: Steps) -> bool:
        """Take one step, and say whether there may be more. All steps share a thread, so none overlap."""
        return await asyncio.get_running_loop().run_in_executor(self._slow, next, steps, True) is None

    async def finish(self, steps: Steps) -> None:
        while await self.step(steps):
            pass

    def close(self) -> None:
        for threads in (self._quick, self._slow, self._computing):
            threads.shutdown(wait=False, cancel_futures=True)

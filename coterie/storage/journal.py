"""Commits a crawl's findings a few times a second, and holds the crawl back when the disk is slower."""

import asyncio
import time
from collections.abc import Callable

from sqlite_utils import Database

from coterie.storage import erasure
from coterie.storage.batch import Batch, Counts, commit
from coterie.storage.store import Store

COMMIT_EVERY = 0.2
# A kill loses the batch being written and the one being filled: under a second of fetching in all.
OLDEST_BATCH = 0.4
# While the file is being rewritten, the crawl goes on in memory for this many ties. A kill would lose them.
TIES_DURING_REWRITE = 500_000


class Journal:
    def __init__(self, store: Store, drain: Callable[[], tuple[Batch, Counts]]) -> None:
        self._store, self._drain = store, drain
        self._committed: Counts | None = None
        self._begun = time.monotonic()
        self._turn = asyncio.Lock()
        self._failure: Exception | None = None
        self._hold_at = 0  # ties

    async def run(self) -> None:
        while True:
            await asyncio.sleep(COMMIT_EVERY)
            await self.flush()

    async def make_room(self, ties: int) -> None:
        """`ties` is how many the crawl has found in all."""
        if self._turn.locked() and time.monotonic() - self._begun > OLDEST_BATCH and ties >= self._hold_at:
            async with self._turn:
                pass

    async def flush(self) -> None:
        async with self._turn:
            await self._flush()

    async def scrub(self) -> bool:
        """Commit, and rewrite the file if it may hold traces of an erased account. False if a reader is in the way."""
        async with self._turn:
            self._hold_at = (await self._flush()).ties + TIES_DURING_REWRITE
            try:
                return await self._store.call(erasure.scrub)
            finally:
                self._hold_at = 0

    async def _flush(self) -> Counts:
        batch, counts = self._drain()
        self._begun = time.monotonic()
        if batch or counts != self._committed:
            await self._store.call(self._commit, batch, counts)
            self._committed = counts
        return counts

    def _commit(self, db: Database, batch: Batch, counts: Counts) -> None:
        # Later batches build on a lost one, so none may follow it.
        if self._failure:
            raise self._failure
        try:
            commit(db, batch, counts)
        except Exception as error:
            self._failure = error
            raise

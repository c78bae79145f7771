"""Reading the database without holding up the event loop, the crawl's checkpoints or the GIL."""

import asyncio
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np
import orjson
from numpy.typing import NDArray
from sqlite_utils import Database

from coterie.storage.database import reading, snapshot

P = ParamSpec("P")
T = TypeVar("T")
Numbers = NDArray[np.int32]
Row = dict[str, Any]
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

        def run() -> T:
            with reading(self.path) as db, snapshot(db):
                return query(db, *args, **kwargs)

        return await asyncio.get_running_loop().run_in_executor(self._quick, run)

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


def rows(db: Database, sql: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> list[Row]:
    """The query's rows, fetched as one JSON value.

    `sqlite3` gives up the GIL for each row, and beside a busy crawl takes up to 5 ms to win it back.
    """
    columns = db.conn.execute(f"SELECT * FROM ({sql}) LIMIT 0", parameters).description
    pairs = ", ".join(f"'{name}', \"{name}\"" for name, *_ in columns)
    packed = db.conn.execute(f"SELECT json_group_array(json_object({pairs})) FROM ({sql})", parameters)
    found: list[Row] = orjson.loads(packed.fetchone()[0])
    return found


def columns(path: Path, sql: str, parameters: Sequence[Any]) -> list[Numbers]:
    """An array for each `group_concat` of integers in the query's one row, on a connection of its own."""
    with reading(path) as db:
        packed = db.conn.execute(sql, parameters).fetchone()
    return [np.fromstring(text or "", np.int32, sep=",") for text in packed]

"""The daemon's one writing connection, on a thread of its own."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from sqlite_utils import Database

from coterie.storage.database import explained, writing

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Store:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._thread = ThreadPoolExecutor(1, "store")
        self._stack = ExitStack()

    async def __aenter__(self) -> Store:
        try:
            self._db = await self._run(lambda: self._stack.enter_context(writing(self.path)))
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._run(self._stack.close)
        self._thread.shutdown(wait=False)

    async def call(
        self,
        function: Callable[Concatenate[Database, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        """Run `function(db, ...)` after all earlier calls. Cancelling the caller does not cancel it."""

        def work() -> Result:
            with explained(self.path):
                return function(self._db, *args, **kwargs)

        return await self._run(work)

    async def _run(self, work: Callable[[], Result]) -> Result:
        done = asyncio.wrap_future(self._thread.submit(work))
        # A caller is cancelled because the daemon is stopping, so asyncio need not log a failure that it misses.
        done.add_done_callback(lambda future: future.cancelled() or future.exception())
        return await asyncio.shield(done)

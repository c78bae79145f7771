"""`coterie.run`, and `coterie.crawl` for a running event loop."""

from __future__ import annotations

import asyncio
import os
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

from coterie.api.files import as_graph
from coterie.api.status import status
from coterie.crawler.sources import Source
from coterie.service import Service
from coterie.settings import Settings
from coterie.system import new_event_loop

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _taking(
    make: Callable[Arguments, Settings],
) -> Callable[[Callable[..., Result]], Callable[Arguments, Result]]:
    """Give a function the signature of `Settings`, for type checkers and for `help`."""

    def signed(function: Callable[..., Result]) -> Callable[Arguments, Result]:
        function.__wrapped__ = make  # type: ignore[attr-defined]
        return function

    return signed


@_taking(Settings)
async def crawl(source: Any, **options: Any) -> dict[str, Any]:
    """Crawl `source` into the database `db`, or resume that crawl, and return its `status`.

    `source` is what `coterie run` takes, a graph in memory, or your own `Source`. The other arguments are named
    as its flags; a release method's own options go in `release_options`. Cancelling it stops it cleanly.
    """
    if not isinstance(source, str | os.PathLike | Source):
        source = as_graph(source)
    service = Service(Settings(source, **options))
    await service.run()
    return await asyncio.to_thread(status, service.db)


@_taking(Settings)
def run(source: Any, **options: Any) -> dict[str, Any]:
    """`crawl`, waited for. It works in a notebook too, and an interrupt stops it cleanly."""
    return wait_for(crawl(source, **options))


def wait_for(work: Coroutine[Any, Any, Result]) -> Result:
    """Run `work` on a thread with a loop of its own, since this thread may already have one."""
    loop = new_event_loop()
    task = loop.create_task(work)
    done: Future[None] = Future()

    def drive() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(asyncio.wait([task]))
        done.set_result(None)

    threading.Thread(target=drive, name="crawl").start()
    try:
        while not done.done():
            wait([done], 0.2)  # on Windows, Ctrl-C does not end a wait without a limit
    except KeyboardInterrupt:
        with suppress(RuntimeError):  # it has just ended
            loop.call_soon_threadsafe(task.cancel)
        done.result()
        raise
    return task.result()

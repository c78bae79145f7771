"""`coterie.run`, and `coterie.crawl` for a running event loop."""

from __future__ import annotations

import asyncio
import inspect
import os
import textwrap
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

from coterie.api.files import as_graph
from coterie.api.status import status
from coterie.crawler.sources import Source
from coterie.results import Status
from coterie.service import Service
from coterie.settings import SETTINGS, Settings
from coterie.system import new_event_loop

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_ARGUMENTS = """\
source: "bluesky", "mastodon", "github", a server's URL, a graph file, a graph in memory or a `Source`.
db: the database. If it holds a crawl, that is resumed, and keeps the settings that are not given.
start: the account to begin from, a list of them, or a file of them.
release_options: the release method's other options, such as `{"grouping": "random"}`.
reading: options of `read_graph`, for a graph file.
"""


def _described_settings() -> str:
    lines = []
    for name, setting in SETTINGS.items():
        choices = f" One of {', '.join(setting.choices)}." if setting.choices else ""
        default = f" By default {setting.default}." if setting.default else ""
        lines += textwrap.wrap(f"{name}: {setting.help}{choices}{default}", 104, subsequent_indent="    ")
    return "".join(f"{line}\n" for line in lines)


def _taking(
    make: Callable[Arguments, Settings],
) -> Callable[[Callable[..., Result]], Callable[Arguments, Result]]:
    """Give a function the signature of `Settings`, and their descriptions, for type checkers and for `help`."""

    def signed(function: Callable[..., Result]) -> Callable[Arguments, Result]:
        function.__wrapped__ = make  # type: ignore[attr-defined]
        described = textwrap.indent(_ARGUMENTS + _described_settings(), "    ")
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("    ...\n", described)
        return function

    return signed


@_taking(Settings)
async def crawl(source: Any, **options: Any) -> Status:
    """`run` on your own event loop. Cancelling it stops the crawl cleanly.

    Args:
        ...

    Returns:
        The crawl's `status`, once the frontier or a limit is spent and the analysis has caught up.

    Raises:
        CoterieError: if a setting or a start is wrong, the source never answers, or the database is in use.
            What was fetched is kept.

    >>> import networkx
    >>> status = await coterie.crawl(networkx.path_graph(9), db="my.db", start="0", budget=4, release="none")
    >>> status["fetched"], status["frontier"]
    (4, 1)
    """
    if not isinstance(source, str | os.PathLike | Source):
        source = as_graph(source)
    service = Service(Settings(source, **options))
    await service.run()
    return await asyncio.to_thread(status, service.db)


@_taking(Settings)
def run(source: Any, **options: Any) -> Status:
    """Crawl `source` into `db`, and seal, analyse and release each community that is whole.

    It works in a notebook, and an interrupt stops it cleanly. Progress goes to the `coterie` logger.

    Args:
        ...

    Returns:
        The crawl's `status`, once the frontier or a limit is spent and the analysis has caught up.

    Raises:
        CoterieError: if a setting or a start is wrong, the source never answers, or the database is in use.
            What was fetched is kept.

    >>> import networkx
    >>> status = coterie.run(networkx.ring_of_cliques(6, 12), db="my.db", start="0", k=5)
    >>> status["fetched"], status["released"]
    (72, 6)
    """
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

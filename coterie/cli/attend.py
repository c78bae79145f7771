"""Attending a running daemon from a terminal: its progress, its signals and its exit."""

from __future__ import annotations

import asyncio
import gc
import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from coterie.cli.common import cell, clock
from coterie.progress import Progress
from coterie.system import handling_signals

if TYPE_CHECKING:
    from coterie.service import Service

log = logging.getLogger(__name__)

LOG_EVERY = 10.0
NOTABLE_WAIT = 2.0


async def attend(service: Service, *, live: bool = True) -> None:
    """Run the daemon until it ends or a signal stops it."""
    loop, task = asyncio.get_running_loop(), asyncio.create_task(service.run())

    def stop(*_: object) -> None:
        if not task.cancelling():
            log.info("Stopping.")
            task.cancel()

    show = _show_live if live and sys.stderr.isatty() else _show_lines
    helpers = [asyncio.create_task(helper(service.progress)) for helper in (show, _freeze_once_started)]
    with handling_signals(lambda *_: loop.call_soon_threadsafe(stop)):
        await asyncio.wait([task])
    for helper in helpers:
        helper.cancel()
    await asyncio.wait(helpers)
    with suppress(asyncio.CancelledError):
        task.result()
    log.info(f"Done: {service.ending}." if service.ending else "Stopped. The same command resumes the crawl.")


def leave_if_busy() -> None:
    """All is saved, but Python would wait for a sealing thread that may be deep in a compilation."""
    for thread in threading.enumerate():
        if thread.name.startswith("sealing"):
            thread.join(0.5)
            if thread.is_alive():
                sys.stdout.flush()
                os._exit(0)


async def _freeze_once_started(progress: Progress) -> None:
    """A full garbage collection over numba's and SciPy's objects would stall the loop for a tenth of a second."""
    while progress.phase == "starting":  # noqa: ASYNC110
        await asyncio.sleep(0.05)
    gc.freeze()


async def _show_live(progress: Progress) -> None:
    from rich.console import Console, Group
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.text import Text

    with Live(console=Console(stderr=True), auto_refresh=False, transient=True) as live:
        while True:
            total = progress.budget or progress.fetched + progress.frontier or None
            lines = [
                Text(line) for line in ("", *_counts(progress), *_waits(progress))
            ]  # "" ends the bar's line
            live.update(Group(ProgressBar(total, progress.fetched, width=60), *lines), refresh=True)
            await asyncio.sleep(0.25)


async def _show_lines(progress: Progress) -> None:
    said: tuple[str, ...] = ()
    announced_until = next_line = 0.0
    while True:
        await asyncio.sleep(0.5)
        if progress.waits and progress.waits[0].until > max(announced_until, time.time()) + NOTABLE_WAIT:
            announced_until = progress.waits[0].until
            log.info("%s", " ".join(_waits(progress)))
        if (
            progress.phase != "starting"
            and time.monotonic() >= next_line
            and (counts := _counts(progress)) != said
        ):
            said, next_line = counts, time.monotonic() + LOG_EVERY
            log.info("%s", "; ".join(counts))


def _counts(progress: Progress) -> tuple[str, ...]:
    counts = (
        f"{progress.phase}: {progress.fetched:,} fetched ({progress.rate:,.1f} a second), "
        f"{progress.frontier:,} on the frontier, {progress.ties:,} ties",
        f"{progress.sealed:,} sealed, {progress.released:,} released, {progress.backlog:,} awaiting analysis",
    )
    if progress.candidate_size is None:
        return counts
    found = f"about {progress.candidate_found:.0%} found"
    return (*counts, f"the start's unsealed candidate has {progress.candidate_size:,} members, {found}")


def _waits(progress: Progress) -> Iterator[str]:
    if progress.waits:
        host, until, reason = progress.waits[0]
        others = f" and {len(progress.waits) - 1} more" if len(progress.waits) > 1 else ""
        yield cell(f"Waiting until {clock(until)} for {host}{others}: {reason}.")
    if progress.analysis_wait:
        yield cell(progress.analysis_wait)

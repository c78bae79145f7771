"""Running coroutines side by side. Unlike a task group, these raise a part's own exception, not a group."""

import asyncio
from collections.abc import Coroutine
from typing import Any

Part = Coroutine[Any, Any, None]


async def first_to_end(*parts: Part) -> None:
    await _run_together(parts, asyncio.FIRST_COMPLETED)


async def all_of(*parts: Part) -> None:
    await _run_together(parts, asyncio.FIRST_EXCEPTION)


async def _run_together(parts: tuple[Part, ...], until: str) -> None:
    tasks = [asyncio.create_task(part) for part in parts]
    try:
        ended, _ = await asyncio.wait(tasks, return_when=until)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in ended:
        task.result()

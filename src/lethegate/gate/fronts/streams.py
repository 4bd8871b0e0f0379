"""What long answers and WebSockets share."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

# Runs for as long as a stream may stay open, and returns when it must close.
Watch = Callable[[], Coroutine[Any, Any, None]]


class StreamCut(Exception):
    """The answer has begun and cannot be finished. The connection is reset, so it does not look whole."""


async def first_of(*jobs: Coroutine[Any, Any, None]) -> int:
    """Run jobs until one ends, cancel the others, and return its position."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    position = min(map(tasks.index, done))
    tasks[position].result()
    return position

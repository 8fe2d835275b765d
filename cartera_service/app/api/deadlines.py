"""Bounds on waiting for a client or a child process, which tighten when the server is told to stop."""

import asyncio
import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from weakref import WeakKeyDictionary

from cartera_service.problems import UnavailableError

DRAIN_SECONDS = 15.0
"""Less than uvicorn allows, since it answers what is left then with a 500 in plain text."""

_drain_ends: WeakKeyDictionary[asyncio.Event, float] = WeakKeyDictionary()


@asynccontextmanager
async def within(
    seconds: float, stopping: asyncio.Event, *, once_stopping: float = math.inf
) -> AsyncIterator[None]:
    """Raise `TimeoutError` after `seconds`, or `UnavailableError` if the server stops first."""
    loop, is_waiting = asyncio.get_running_loop(), True
    end = loop.time() + seconds

    def hurry(_: object) -> None:
        if is_waiting and not timeout.expired():
            drain_end = _drain_ends.setdefault(stopping, loop.time() + DRAIN_SECONDS)
            timeout.reschedule(min(end, drain_end, loop.time() + once_stopping))

    told = asyncio.ensure_future(stopping.wait())
    try:
        async with asyncio.timeout_at(end) as timeout:
            told.add_done_callback(hurry)
            yield
    except TimeoutError:
        if stopping.is_set():
            raise UnavailableError("The server is stopping. Send the request again.") from None
        raise
    finally:
        is_waiting = False
        told.cancel()

"""One query on a thread of its own, so that neither its callers nor other requests can crowd it out."""

import asyncio
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

T = TypeVar("T")


class SharedRead(Generic[T]):
    """Callers that come together share one reading. A caller that gives up does not interrupt it."""

    def __init__(self, name: str, read: Callable[[], T], at_first: T) -> None:
        self._read = read
        self._thread = ThreadPoolExecutor(1, name)
        self._reading: asyncio.Future[None] | None = None
        self._read_at = -math.inf
        self.last = at_first

    async def current(self, max_age: float = 0.0) -> T:
        """From a reading that began at most that many seconds before this call."""
        earliest = time.monotonic() - max_age
        while self._read_at < earliest:
            if self._reading is None or self._reading.done():
                self._reading = asyncio.get_running_loop().run_in_executor(self._thread, self._refresh)
                # Every caller may have left by the time it fails.
                self._reading.add_done_callback(lambda done: done.cancelled() or done.exception())
            await asyncio.wait([reading := self._reading])
            reading.result()
        return self.last

    def _refresh(self) -> None:
        began = time.monotonic()
        self.last = self._read()
        self._read_at = began

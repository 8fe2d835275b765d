"""How long a caller waits for a job (RFC 7240), and the waiting itself."""

import asyncio
import re
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated

from fastapi import Header
from fastapi.concurrency import run_in_threadpool
from pydantic import WithJsonSchema

from cartera_service.store import jobs
from cartera_service.store.database import OUTAGES, Database

DEFAULT_WAIT_SECONDS = 10
LONGEST_WAIT_SECONDS = 60

_QUICKEST_POLL, _SLOWEST_POLL = 0.01, 0.1
_WAIT = re.compile(r'wait\s*=\s*"?([0-9]{1,18})"?')

PreferHeader = Annotated[
    list[str] | None,  # It may be repeated, which means the same as one header with commas.
    WithJsonSchema({"type": "string"}),
    Header(
        description=f"`wait=N` waits up to N seconds for the job to end ({LONGEST_WAIT_SECONDS} at most). "
        "`respond-async` answers at once."
    ),
]


@dataclass(frozen=True)
class Patience:
    seconds: float
    applied: str | None = None
    """The value of the `Preference-Applied` header."""

    @classmethod
    def of(cls, prefer: list[str] | None, default: float) -> "Patience":
        """A preference that is not understood is ignored, as the RFC requires."""
        preferences = [item.split(";")[0].strip().lower() for item in ",".join(prefer or []).split(",")]
        for preference in preferences:
            if wait := _WAIT.fullmatch(preference):
                seconds = min(int(wait[1]), LONGEST_WAIT_SECONDS)
                return cls(seconds, f"wait={seconds}")
        return cls(0, "respond-async") if "respond-async" in preferences else cls(default)

    @property
    def headers(self) -> dict[str, str]:
        return {"Preference-Applied": self.applied} if self.applied else {}


class JobWatcher:
    """One query serves all who wait, and none of them holds a thread or a connection."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: dict[asyncio.Event, str] = {}
        self._poller: asyncio.Task[None] | None = None
        self._closed = False
        self._newest_since = 0.0
        self._loop, self._news = asyncio.get_running_loop(), asyncio.Event()

    def look_now(self) -> None:
        """From any thread that has seen a job end, to spare its caller the rest of a pause."""
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._news.set)

    async def wait(self, job_id: str, seconds: float) -> None:
        if self._closed:
            return
        ended = asyncio.Event()
        self._waiting[ended], self._newest_since = job_id, time.monotonic()
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._poll())
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            del self._waiting[ended]

    def close(self) -> None:
        """End every wait, so that a server that is stopping can still tell each caller its job's id."""
        self._closed = True
        for ended in self._waiting:
            ended.set()

    async def _poll(self) -> None:
        while self._waiting:
            # Polling takes processor time from the jobs, and who has waited long will not miss a little more.
            waited = time.monotonic() - self._newest_since
            with suppress(TimeoutError):
                await asyncio.wait_for(
                    self._news.wait(), min(max(waited / 20, _QUICKEST_POLL), _SLOWEST_POLL)
                )
            self._news.clear()
            asked = dict(self._waiting)
            try:
                unfinished = await run_in_threadpool(self._unfinished, set(asked.values()))
            except OUTAGES:
                await asyncio.sleep(0.5)
                continue
            for ended, job_id in asked.items():
                if job_id not in unfinished:
                    ended.set()

    def _unfinished(self, job_ids: set[str]) -> set[str]:
        with self._database.reading() as connection:
            return jobs.unfinished_among(connection, job_ids)

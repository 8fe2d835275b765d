"""Run a request's work where it belongs: on a thread if it is small, and otherwise in a child."""

import logging
import pickle
import re
import signal
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Annotated

import sqlalchemy as sa
from fastapi import Depends, FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool

from cartera.core.errors import LimitError
from cartera_service import logs
from cartera_service.app.api.bodies import Body
from cartera_service.app.api.deadlines import within
from cartera_service.app.api.service import CurrentService, Service
from cartera_service.app.offload.child import ChildDiedError
from cartera_service.app.offload.pool import Lane, Pool
from cartera_service.app.offload.relay import Backlog, Relay
from cartera_service.app.offload.work import PIECE_BYTES, Kind, Order, Work, Workplace
from cartera_service.problems import UnavailableError
from cartera_service.settings import Settings
from cartera_service.store import sizes

logger = logging.getLogger(__name__)

MAX_SMALL_BODY = 32 * 2**10
"""Parsing this much holds the interpreter lock for 2 ms at a stretch at worst, with deep or empty lists."""
MAX_SMALL_STORED = 128 * 2**10
"""Stored JSON is not checked again, and is read by a quicker parser."""
MAX_BRIEF_BYTES = 2**20

_OUT_OF_MEMORY = (
    "There is not enough memory for this request. Make it smaller, and upload large tables to /v1/datasets. "
    "The server allows more (CARTERA_MAX_BODY_BYTES) than its memory holds."
)
_ID = re.compile(rb"[0-9a-f]{32}")
_NO_BODY = Body()
_START_SECONDS = 60

Size = Callable[[sa.Connection], int]
"""How many stored bytes the work will read."""


@dataclass(frozen=True)
class Offload:
    service: Service
    request: Request

    async def run(self, work: Work, body: Body = _NO_BODY, reads: Size | None = None) -> Response:
        size = body.size
        if size <= MAX_SMALL_BODY:
            outcome = await run_in_threadpool(self._run_if_small, work, body, reads)
            if isinstance(outcome, Response):
                return outcome
            size = outcome
        return await self.in_child(work, size, body)

    def _run_if_small(self, work: Work, body: Body, reads: Size | None) -> Response | int:
        """The answer, or else the size by which the work takes its turn."""
        service, named = self.service, {found.decode() for found in _ID.findall(body.content)}
        if reads or named:
            with service.database.reading() as connection:
                if reads and (size := reads(connection)) > MAX_SMALL_STORED:
                    return size
                # A short request may name a large table. Checking it is brief, as a worker does the rest.
                if named and sizes.of_sources(connection, named) > MAX_SMALL_STORED:
                    return MAX_BRIEF_BYTES
        return work(
            Workplace(service.settings, service.database, service.dispatcher.announce, self.request, body)
        )

    async def export(self, work: Work, reads: Size) -> Response:
        """Always in a child, since writing even a small workbook takes a tenth of a second."""

        def size() -> int:
            with self.service.database.reading() as connection:
                return reads(connection)

        return await self.in_child(work, await run_in_threadpool(size))

    async def in_child(
        self, work: Work, size: int, body: Body = _NO_BODY, memory_refusal: str = _OUT_OF_MEMORY
    ) -> Response:
        pool: Pool = self.request.state.children
        lane = pool.brief if size <= MAX_BRIEF_BYTES else pool.large
        owner = self.service.database.owner
        order = Order(work, owner, self._portable_scope(), body, logs.request_id.get(), memory_refusal)
        messages = self._exchange(pool, lane, order)
        status, headers = pickle.loads(await anext(messages))
        first = b""
        async for piece in messages:
            if len(first := first + piece) >= PIECE_BYTES:
                response: Response = Relay(first, messages, Backlog(lambda: lane.waiting > 0), self.service)
                break
        else:
            response = Response(first)
            headers = list((dict(response.raw_headers) | dict(headers)).items())
        response.status_code, response.raw_headers = status, headers
        return response

    async def _exchange(self, pool: Pool, lane: Lane, order: Order) -> AsyncGenerator[bytes, None]:
        """The head of the answer and then its pieces. The child is held until this ends or is closed."""
        service, is_reusable, has_begun = self.service, False, False
        child = await pool.take(lane, service.stopping)
        try:
            async with within(service.settings.job_seconds + _START_SECONDS, service.stopping):
                await child.send(order)
            while True:
                async with within(service.settings.job_seconds + _START_SECONDS, service.stopping):
                    kind, content = await child.receive()
                if kind is Kind.END:
                    is_reusable = not content[0]
                    return
                if kind is Kind.TASKS:
                    service.dispatcher.announce(pickle.loads(content))
                else:
                    has_begun = True
                    yield content
        except TimeoutError:
            raise UnavailableError(
                "The request took longer than CARTERA_JOB_SECONDS. Make it smaller."
            ) from None
        except ChildDiedError:
            status = await child.end()
            logger.warning("The process of a large request ended with status %d", status)
            # A failed allocation aborts Polars, and the system kills what takes too much.
            if not has_begun and status in (-signal.SIGKILL, -signal.SIGABRT):
                raise LimitError(order.memory_refusal) from None
            raise UnavailableError("The process that had this request ended. Send it again.") from None
        finally:
            pool.give_back(lane, child, is_reusable=is_reusable)

    def _portable_scope(self) -> dict[str, object]:
        scope = self.request.scope
        return {
            **{key: scope[key] for key in ("type", "method", "path")},
            "headers": [pair for pair in scope["headers"] if pair[0] in (b"accept", b"content-type")],
            "state": {key: scope["state"].get(key) for key in ("caller", "csrf_token")},
        }


async def _offload(service: CurrentService, request: Request) -> Offload:
    return Offload(service, request)


CurrentOffload = Annotated[Offload, Depends(_offload)]


@asynccontextmanager
async def keep_children(_: FastAPI) -> AsyncIterator[dict[str, Pool]]:
    """A lifespan, which puts the pool into each request's state."""
    pool = Pool(Settings())
    try:
        yield {"children": pool}
    finally:
        await pool.close()

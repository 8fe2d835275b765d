"""The answer to any request that makes a job: 200 with the result, 202 for not yet, or 422."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import Depends, Header, Response

from cartera import InputError
from cartera.core.calculation import AnyCalculation
from cartera.core.errors import LimitError
from cartera_service.app.api.bodies import Body, require_json, spooled
from cartera_service.app.api.errors import problem_response
from cartera_service.app.api.job_answers import job_response, job_text
from cartera_service.app.api.shapes import Job, JobSummary
from cartera_service.app.api.waiting import DEFAULT_WAIT_SECONDS, Patience, PreferHeader
from cartera_service.app.offload.running import CurrentOffload, Offload, Size
from cartera_service.app.offload.work import Workplace
from cartera_service.problems import UnavailableError
from cartera_service.store import sizes
from cartera_service.store.database import OUTAGES
from cartera_service.store.idempotency import unquoted
from cartera_service.workers.submission import submit

JOB_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"model": Job, "description": "The job has ended. Check its `status`."},
    202: {"model": Job, "description": "The job is stored and not yet finished. Follow `Location`."},
}

_KEY = re.compile("[ -~]{1,255}")
KEY_DESCRIPTION = "Your own name for this request. A retry with the same key returns the first answer."
KeyHeader = Annotated[str | None, Header(description=KEY_DESCRIPTION)]


def checked_key(idempotency_key: str | None) -> str | None:
    key = idempotency_key and unquoted(idempotency_key)
    if key is not None and not _KEY.fullmatch(key):
        raise InputError("Give 1 to 255 printable ASCII characters, such as a UUID.", field="Idempotency-Key")
    return key


Load = Callable[[Workplace], tuple[AnyCalculation, Any]]
"""Gives the calculation and its request. It may run in a child, like any `Work`."""


@dataclass(frozen=True)
class Acceptor:
    offload: Offload
    patience: Patience
    key: str | None

    async def accept_json(self, load: Load, reads: Size | None = None) -> Response:
        request = self.offload.request
        require_json(request)
        async with spooled(request, self.offload.service.settings.max_body_bytes) as body:
            response = await self.submit(load, body, reads=reads)
        return await self.awaited(response)

    async def submit(
        self, load: Load, body: Body, rerun_of: str | None = None, reads: Size | None = None
    ) -> Response:
        work = partial(_submit, load, self.key, self.patience.seconds > 0, rerun_of)
        return await self.offload.run(
            work, body, partial(_with_retry, self.key, reads) if self.key else reads
        )

    async def awaited(self, response: Response) -> Response:
        """The answer to a submission, once the job has ended or the caller's patience has."""
        if response.status_code == 202 and self.patience.seconds:
            job_id = response.headers["Location"].rpartition("/")[2]
            await self.offload.service.watcher.wait(job_id, self.patience.seconds)
            # If it cannot be read now, it is accepted all the same, and the caller needs its id.
            with suppress(UnavailableError, LimitError, *OUTAGES):
                later = await self.offload.run(
                    partial(_refreshed, job_id),
                    reads=lambda connection: sizes.of_jobs(connection, job_id, parts=["result"]),
                )
                response = later if "Location" in later.headers or later.status_code == 404 else response
        if "Location" in response.headers:
            response.headers.update(self.patience.headers)
        return response


def _with_retry(key: str, reads: Size | None, connection: sa.Connection) -> int:
    return sizes.of_retry(connection, key) + (reads(connection) if reads else 0)


def _submit(
    load: Load, key: str | None, caller_waits: bool, rerun_of: str | None, place: Workplace
) -> Response:
    stored = submit(
        place.database,
        place.announce,
        *load(place),
        key=key,
        caller_waits=caller_waits,
        most_queued=place.settings.max_queued_jobs,
        read=job_text,
        rerun_of=rerun_of,
    )
    return _answer(*stored)


def _refreshed(job_id: str, place: Workplace) -> Response:
    with place.database.reading() as connection:
        return _answer(*job_text(connection, job_id))


def _answer(job: JobSummary, text: bytes) -> Response:
    if job.error and job.error.status == 422:
        response = problem_response(job.error)
    else:
        response = job_response(job, text, unfinished_status=202)
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return response


async def _acceptor(
    offload: CurrentOffload,
    prefer: PreferHeader = None,
    idempotency_key: KeyHeader = None,
) -> Acceptor:
    return Acceptor(offload, Patience.of(prefer, DEFAULT_WAIT_SECONDS), checked_key(idempotency_key))


CurrentAcceptor = Annotated[Acceptor, Depends(_acceptor)]

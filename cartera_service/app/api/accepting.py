"""The answer to any request that makes a job: 200 with the result, 202 for not yet, or 422."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Header, Response
from fastapi.concurrency import run_in_threadpool

from cartera import InputError
from cartera.core.calculation import AnyCalculation
from cartera_service.app.api.errors import problem_response
from cartera_service.app.api.service import CurrentService, Service
from cartera_service.app.api.shapes import Job
from cartera_service.app.api.waiting import DEFAULT_WAIT_SECONDS, Patience, PreferHeader
from cartera_service.store import jobs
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


@dataclass(frozen=True)
class Acceptor:
    service: Service
    patience: Patience
    key: str | None

    async def accept(
        self, load: Callable[[], tuple[AnyCalculation, Any]], rerun_of: str | None = None
    ) -> Response:
        """`load` gives the calculation and its body. It runs off the event loop, as all else that is slow."""
        job = await run_in_threadpool(self._submit, load, rerun_of)
        if job.status in jobs.UNFINISHED and self.patience.seconds:
            await self.service.watcher.wait(job.id, self.patience.seconds)
            job = await run_in_threadpool(self._refresh, job)
        headers = self.patience.headers | {"Location": f"/v1/jobs/{job.id}"}
        if job.error and job.error.status == 422:
            return problem_response(job.error, headers)
        return job_response(job, headers, unfinished_status=202)

    def _submit(self, load: Callable[[], tuple[AnyCalculation, Any]], rerun_of: str | None) -> Job:
        calculation, body = load()
        record = submit(
            self.service.database,
            self.service.dispatcher,
            calculation,
            body,
            key=self.key,
            caller_waits=self.patience.seconds > 0,
            most_queued=self.service.settings.max_queued_jobs,
            rerun_of=rerun_of,
        )
        return Job.model_validate(record)

    def _refresh(self, job: Job) -> Job:
        try:
            with self.service.database.reading() as connection:
                return Job.model_validate(jobs.get(connection, job.id, "result"))
        except OUTAGES:
            return job  # It is accepted all the same, and the caller needs its id.


def job_response(job: Job, headers: dict[str, str], *, unfinished_status: int = 200) -> Response:
    if job.status in jobs.UNFINISHED:
        return Response(
            job.model_dump_json(), unfinished_status, headers | {"Retry-After": "1"}, "application/json"
        )
    return Response(job.model_dump_json(), 200, headers, "application/json")


async def _acceptor(
    service: CurrentService,
    prefer: PreferHeader = None,
    idempotency_key: KeyHeader = None,
) -> Acceptor:
    return Acceptor(service, Patience.of(prefer, DEFAULT_WAIT_SECONDS), checked_key(idempotency_key))


CurrentAcceptor = Annotated[Acceptor, Depends(_acceptor)]

"""Accept a request: check it, run it at once if it is light, and commit it before anyone hears of it."""

import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import sqlalchemy as sa

from cartera.core.calculation import AnyCalculation, repeatable
from cartera.core.context import Interrupted
from cartera_service import json_text
from cartera_service.problems import TooManyError
from cartera_service.store import jobs, large_requests, queue
from cartera_service.store.database import Database
from cartera_service.store.idempotency import fingerprint
from cartera_service.workers.library import StoredLibrary
from cartera_service.workers.outcome import outcome_of
from cartera_service.workers.stored_context import StoredContext

T = TypeVar("T")

LIGHT_SECONDS = 1.0
"""A request that was judged light and is still running after this long goes to the queue after all."""


def submit(
    database: Database,
    announce: Callable[[Sequence[queue.Task]], None],
    calculation: AnyCalculation,
    body: Any,
    *,
    key: str | None,
    caller_waits: bool,
    most_queued: int,
    read: Callable[[sa.Connection, str], T],
    rerun_of: str | None = None,
) -> T:
    """Return what `read` gives of the stored job: a new one or, for a retry with the same key, the first."""
    idempotency = jobs.Idempotency(key, fingerprint(calculation.name, rerun_of, body)) if key else None
    if earlier := _earlier_job(database, idempotency, read):
        return earlier
    library = StoredLibrary(database)
    request = calculation.parse(body, library)
    job = jobs.NewJob(
        calculation=calculation.name,
        request=json_text.Encoded(json_text.dumps(repeatable(body, request))),
        sources=library.sources,
        idempotency=idempotency,
        rerun_of=rerun_of,
    )
    light = caller_waits and not calculation.is_heavy(request)
    outcome = _run_light(database, job.id, calculation, request) if light else None
    try:
        with large_requests.stored_ahead(database, job.request) as large, database.writing() as connection:
            jobs.add(connection, job, outcome, large)
            if outcome is None and jobs.count_unfinished(connection) >= most_queued:
                raise TooManyError(
                    f"The limit is {most_queued:,} unfinished jobs for one key (CARTERA_MAX_QUEUED_JOBS). "
                    "Wait for some to end, or cancel them."
                )
            tasks = [] if outcome else queue.enqueue(connection, queue.Task(job.id))
            stored = read(connection, job.id)
    except sa.exc.IntegrityError:
        if earlier := _earlier_job(database, idempotency, read):  # A concurrent retry got there first.
            return earlier
        raise
    if tasks:
        announce(tasks)
    return stored


def _earlier_job(
    database: Database, idempotency: jobs.Idempotency | None, read: Callable[[sa.Connection, str], T]
) -> T | None:
    if idempotency is None:
        return None
    with database.reading() as connection:
        earlier = jobs.earlier_job(connection, idempotency)
        return read(connection, earlier["id"]) if earlier else None


def _run_light(
    database: Database, job_id: str, calculation: AnyCalculation, request: Any
) -> jobs.Outcome | None:
    deadline = time.monotonic() + LIGHT_SECONDS

    def stop_if_late(_: float) -> None:
        if time.monotonic() > deadline:
            raise Interrupted

    context = StoredContext(stop_if_late, database, job_id)
    try:
        return outcome_of(job_id, lambda: calculation.execute(request, context), context)
    except Interrupted:
        return None

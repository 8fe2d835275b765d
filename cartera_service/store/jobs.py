"""Queries on jobs. Whoever changes a job or its tasks locks the job's row first, so none deadlock."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

import sqlalchemy as sa

from cartera import CarteraError, __version__
from cartera_service import json_text
from cartera_service.problems import ConflictError, Problem
from cartera_service.store import job_events, large_requests, lineage
from cartera_service.store.groups import Groups, newest_in_groups, own_workspace
from cartera_service.store.idempotency import best_match, key_reused, stored_spellings
from cartera_service.store.owners import owner_of, stored_key
from cartera_service.store.records import Record, Span, fetch, new_id, newest_first
from cartera_service.store.tables import job_bodies, jobs, part_outputs, rounds, tasks

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED = ("queued", "running")


@dataclass(frozen=True)
class Idempotency:
    key: str
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class NewJob:
    calculation: str
    request: Any
    sources: Collection[lineage.Source] = ()
    idempotency: Idempotency | None = None
    rerun_of: str | None = None
    id: str = field(default_factory=new_id)
    created_at: datetime = field(default_factory=lambda: datetime.now(UTC))


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How a job ended: with a result or with an error."""

    result: Record | None = None
    error: Record | None = None
    warnings: list[Record] = field(default_factory=list)

    @classmethod
    def failure(cls, error: CarteraError, job_id: str) -> "Outcome":
        return cls(error=Problem.of(error, job_id).model_dump())

    def job_values(self) -> Record:
        ending = {"status": "failed"} if self.error else {"status": "succeeded", "progress": 1.0}
        # The version is that of the code that computed the figures, not of the API that took the request.
        stamps = {"finished_at": datetime.now(UTC), "version": __version__}
        return ending | stamps | {"error": self.error, "warnings": self.warnings}


def add(
    connection: sa.Connection, job: NewJob, outcome: Outcome | None = None, large_request: str | None = None
) -> None:
    """Store a job as queued, or with its outcome if it has run already. Its request may have gone ahead."""
    values: Record = {
        "id": job.id,
        "calculation": job.calculation,
        "status": "queued",
        "progress": 0.0,
        "attempts": 0,
        "version": __version__,
        "created_at": job.created_at,
        "rerun_of": job.rerun_of,
        "warnings": [],
        **owner_of(connection)._asdict(),
    }
    if job.idempotency:
        key = stored_key(owner_of(connection), job.idempotency.key)
        values |= {"idempotency_key": key, "fingerprint": job.idempotency.fingerprint}
    if outcome:
        values |= outcome.job_values() | {"started_at": job.created_at, "attempts": 1}
    connection.execute(jobs.insert(), values)
    request = large_requests.IN_CHUNKS if large_request else job.request
    body = {"job_id": job.id, "request": request, "result": outcome and outcome.result}
    connection.execute(job_bodies.insert(), body)
    if large_request:
        large_requests.claim(connection, large_request, job.id)
    lineage.record(connection, job.id, job.sources)
    job_events.log(connection, "Job accepted", job.id, calculation=job.calculation)
    if outcome:
        job_events.ended(connection, job.id)


def earlier_job(connection: sa.Connection, idempotency: Idempotency) -> Record | None:
    """The job that this request is a retry of."""
    keys = stored_spellings(owner_of(connection), idempotency.key)
    query = sa.select(jobs.c.id, jobs.c.fingerprint).where(jobs.c.idempotency_key.in_(keys))
    earlier = best_match((row._asdict() for row in connection.execute(query)), idempotency.fingerprint)
    if earlier and earlier["fingerprint"] != idempotency.fingerprint:
        raise key_reused(f"job {earlier['id']}")
    return get(connection, earlier["id"], "result") if earlier else None


def get(connection: sa.Connection, job_id: str, *bodies: Literal["request", "result"]) -> Record:
    query = sa.select(jobs, *(job_bodies.c[name] for name in bodies)).join_from(jobs, job_bodies)
    job = fetch(connection, jobs, job_id, query)
    if job.get("request") == large_requests.IN_CHUNKS:
        job["request"] = json_text.loads(large_requests.text(connection, job_id))
    return job


def page(
    connection: sa.Connection,
    *,
    statuses: Collection[str],
    calculations: Collection[str] | None,
    created_after: datetime | None = None,
    created_before: datetime | None = None,
    limit: int,
    cursor: str | None,
) -> tuple[list[Record], str | None]:
    span = Span.of(cursor).between(created_after, created_before)
    if not statuses and calculations is None:
        return newest_first(connection, jobs, [], limit=limit, cursor=cursor, span=span)
    kinds = Groups(
        jobs, workspace=own_workspace(connection), status=statuses or None, calculation=calculations
    )
    return newest_in_groups(connection, kinds, limit=limit, span=span)


def count_unfinished(connection: sa.Connection) -> int:
    """Of this connection's key. A job counts once it has a task."""
    query = sa.select(sa.func.count()).select_from(jobs).filter_by(**owner_of(connection)._asdict())
    has_task = sa.exists().where(tasks.c.job_id == jobs.c.id)
    return connection.scalars(query.where(jobs.c.status.in_(UNFINISHED), has_task)).one()


def workspaces(connection: sa.Connection, job_ids: Collection[str]) -> dict[str, str]:
    return dict(
        connection.execute(sa.select(jobs.c.id, jobs.c.workspace).where(jobs.c.id.in_(job_ids))).all()
    )


def unfinished_among(connection: sa.Connection, job_ids: Collection[str]) -> set[str]:
    return set(
        connection.scalars(sa.select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.status.in_(UNFINISHED)))
    )


def lock(
    connection: sa.Connection, job_id: str, *, skip_locked: bool = False
) -> sa.Row[datetime | None, int, float] | None:
    """None if the job has been deleted or, with `skip_locked`, if another has locked it."""
    query = sa.select(jobs.c.started_at, jobs.c.attempts, jobs.c.seconds_spent).where(jobs.c.id == job_id)
    return connection.execute(query.with_for_update(skip_locked=skip_locked)).first()


def advance(connection: sa.Connection, job_id: str, progress: float) -> None:
    """Several workers may report on one job, and its progress must not fall."""
    connection.execute(
        jobs.update().where(jobs.c.id == job_id, jobs.c.progress < progress).values(progress=progress)
    )


def change(connection: sa.Connection, job_id: str, **values: Any) -> None:
    connection.execute(jobs.update().where(jobs.c.id == job_id).values(values))


def finish(connection: sa.Connection, job_id: str, outcome: Outcome) -> None:
    _end(connection, job_id, **outcome.job_values())
    if outcome.result is not None:
        connection.execute(
            job_bodies.update().where(job_bodies.c.job_id == job_id).values(result=outcome.result)
        )
    job_events.ended(connection, job_id)


def cancel(connection: sa.Connection, job_id: str) -> None:
    status = fetch(connection, jobs, job_id, sa.select(jobs.c.status).with_for_update())["status"]
    if status in UNFINISHED:
        _end(connection, job_id, status="cancelled", finished_at=datetime.now(UTC))
        job_events.ended(connection, job_id)
    elif status != "cancelled":
        raise ConflictError(f"The job has already {status}, so there is nothing to stop. DELETE removes it.")


def _end(connection: sa.Connection, job_id: str, **values: Any) -> None:
    change(connection, job_id, **values)
    # With its tasks go their leases: any worker still on them stops, and can store nothing.
    for table in (tasks, rounds, part_outputs):
        connection.execute(table.delete().where(table.c.job_id == job_id))

"""Tasks and their leases. The broker only hints at what these rows say."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa

from cartera_service.problems import WorkerLostError
from cartera_service.store import jobs
from cartera_service.store.database import shared_time
from cartera_service.store.records import new_id
from cartera_service.store.tables import jobs as job_table
from cartera_service.store.tables import tasks

MOST_WORKERS_LOST = 3

_WAITING = tasks.c.lease_token.is_(None)


@dataclass(frozen=True)
class Lease:
    """The right to work on a task and store what comes of it. Void once the row has another token."""

    task_id: str
    job_id: str
    token: str


def enqueue(connection: sa.Connection, job_id: str) -> str:
    """Add the task that runs a job, and return its id for the caller to announce after the commit."""
    now = shared_time(connection)
    connection.execute(
        tasks.insert().values(id=job_id, job_id=job_id, created_at=now, announced_at=now, workers_lost=0)
    )
    return job_id


def next_waiting(connection: sa.Connection) -> str | None:
    return connection.scalar(sa.select(tasks.c.id).where(_WAITING).order_by(tasks.c.created_at).limit(1))


def claim(connection: sa.Connection, task_id: str, seconds: float) -> Lease | None:
    """Take a waiting task. None if it is taken, finished or cancelled, as with a repeated message."""
    job_id = connection.scalar(sa.select(tasks.c.job_id).where(tasks.c.id == task_id, _WAITING))
    if job_id is None:
        return None
    jobs.lock(connection, job_id)
    lease = Lease(task_id, job_id, new_id())
    taken = tasks.update().where(tasks.c.id == task_id, _WAITING)
    if not connection.execute(
        taken.values(lease_token=lease.token, lease_until=_after(connection, seconds))
    ).rowcount:
        return None
    started_at = sa.func.coalesce(
        job_table.c.started_at, sa.literal(datetime.now(UTC), job_table.c.started_at.type)
    )
    jobs.change(
        connection, job_id, status="running", started_at=started_at, attempts=job_table.c.attempts + 1
    )
    return lease


def renew(connection: sa.Connection, lease: Lease, seconds: float, progress: float) -> bool:
    """Extend the lease and note the progress. False if the lease is lost."""
    held = _change_held(connection, lease, lease_until=_after(connection, seconds))
    if held:
        jobs.change(connection, lease.job_id, progress=progress)
    return held


def complete(connection: sa.Connection, lease: Lease, outcome: jobs.Outcome) -> None:
    if _change_held(connection, lease, lease_token=None):
        jobs.finish(connection, lease.job_id, outcome)


def release(connection: sa.Connection, lease: Lease, *, worker_lost: bool) -> None:
    """Put a task back. One that has lost too many workers fails its job, or it would loop for ever."""
    lost = tasks.c.workers_lost + int(worker_lost)
    if not _change_held(
        connection, lease, lease_token=None, lease_until=None, announced_at=None, workers_lost=lost
    ):
        return
    if (
        connection.scalars(sa.select(tasks.c.workers_lost).where(tasks.c.id == lease.task_id)).one()
        < MOST_WORKERS_LOST
    ):
        jobs.change(connection, lease.job_id, status="queued", progress=0.0)
        return
    error = WorkerLostError(
        f"The worker was killed or stopped answering {MOST_WORKERS_LOST} times while running this job, most "
        "likely for lack of memory. Make the request smaller, or give the workers more memory."
    )
    jobs.finish(connection, lease.job_id, jobs.Outcome.failure(error, lease.job_id))


def expired(connection: sa.Connection) -> list[Lease]:
    query = sa.select(tasks.c.id, tasks.c.job_id, tasks.c.lease_token)
    return [
        Lease(*row) for row in connection.execute(query.where(tasks.c.lease_until < shared_time(connection)))
    ]


def take_unannounced(connection: sa.Connection, older_than_seconds: float) -> list[str]:
    """The waiting tasks whose message may be lost, oldest first. They are marked as announced now."""
    now = shared_time(connection)
    stale = tasks.c.announced_at.is_(None) | (
        tasks.c.announced_at < now - timedelta(seconds=older_than_seconds)
    )
    query = sa.select(tasks.c.id).where(_WAITING, stale).order_by(tasks.c.created_at).limit(1000)
    task_ids = list(connection.scalars(query.with_for_update(skip_locked=True)))
    if task_ids:
        connection.execute(tasks.update().where(tasks.c.id.in_(task_ids)).values(announced_at=now))
    return task_ids


def _after(connection: sa.Connection, seconds: float) -> datetime:
    return shared_time(connection) + timedelta(seconds=seconds)


def _change_held(connection: sa.Connection, lease: Lease, **values: Any) -> bool:
    jobs.lock(connection, lease.job_id)
    held = tasks.update().where(tasks.c.id == lease.task_id, tasks.c.lease_token == lease.token)
    return connection.execute(held.values(values)).rowcount == 1

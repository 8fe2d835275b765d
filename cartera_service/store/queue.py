"""Tasks and their leases. The broker only hints at what these rows say.

A job starts as one task. If it splits, that task gives way to one for each part, and the last part to finish
gives way to a task that runs the job again, now with the parts' outputs at hand.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa

from cartera_service.problems import WorkerLostError
from cartera_service.store import job_events, jobs, rounds, turns
from cartera_service.store.database import shared_time
from cartera_service.store.records import new_id
from cartera_service.store.tables import tasks

MOST_WORKERS_LOST = 3

Ending = jobs.Outcome | rounds.Round | rounds.PartOutput
"""What comes of a task: the end of its job, a split, or one finished part."""

_WAITING = tasks.c.lease_token.is_(None)
_TASK = (tasks.c.job_id, tasks.c.round, tasks.c.part)
_HELD = tasks.c.lease_token.is_not(None)


class Task(NamedTuple):
    job_id: str
    round: int | None = None
    part: int | None = None
    """None for a run of the job itself; `round` then names the last one finished."""

    @property
    def id(self) -> str:
        return "-".join(str(step) for step in self if step is not None)


@dataclass(frozen=True)
class Lease:
    """The right to work on a task and store what comes of it. Void once the row has another token."""

    task: Task
    token: str


def enqueue(connection: sa.Connection, *new: Task) -> list[Task]:
    """Add tasks, and return them for the caller to announce after the commit."""
    now = shared_time(connection)
    fresh = {"created_at": now, "announced_at": now, "workers_lost": 0}
    workspaces = jobs.workspaces(connection, {task.job_id for task in new})
    rows = [
        {"id": task.id, "workspace": workspaces[task.job_id], "is_part": task.part is not None}
        | task._asdict()
        | fresh
        for task in new
    ]
    connection.execute(tasks.insert(), rows)
    return list(new)


def next_waiting(connection: sa.Connection) -> str | None:
    """The task whose turn it is. Another worker may claim it first."""
    return turns.next_task(connection)


def claim(connection: sa.Connection, task_id: str, seconds: float) -> Lease | None:
    """Take a waiting task. None if it is taken, finished or cancelled, as with a repeated message."""
    waiting = (tasks.c.id == task_id) & _WAITING
    if (row := connection.execute(sa.select(*_TASK, tasks.c.workspace).where(waiting)).first()) is None:
        return None
    lease = Lease(Task(row.job_id, row.round, row.part), new_id())
    job = jobs.lock(connection, row.job_id)
    take = (
        tasks.update().where(waiting).values(lease_token=lease.token, lease_until=_after(connection, seconds))
    )
    handed_back = connection.scalar(take.returning(tasks.c.handed_back))
    if job is None or handed_back is None:
        return None
    attempts = job.attempts + (handed_back or job.started_at is None)
    started_at = job.started_at or datetime.now(UTC)
    jobs.change(connection, row.job_id, status="running", started_at=started_at, attempts=attempts)
    turns.note(connection, row.workspace, is_part=row.part is not None)
    if attempts > job.attempts:
        job_events.log(connection, "Job started", row.job_id, attempt=attempts)
    return lease


def renew(connection: sa.Connection, lease: Lease, seconds: float, progress: float) -> bool:
    """Extend the lease and note the task's progress. False if the lease is lost."""
    jobs.lock(connection, lease.task.job_id)  # Before the clock is read, as the wait for it may be long.
    held = _change_held(connection, lease, lease_until=_after(connection, seconds))
    if held:
        _note_progress(connection, lease.task, progress)
    return held


def complete(connection: sa.Connection, lease: Lease, ending: Ending, seconds_spent: float) -> list[Task]:
    """Store what came of a task, if the lease still holds. Return the tasks that follow from it."""
    job_id, number, part = lease.task
    job = jobs.lock(connection, job_id)
    if job is None or not connection.execute(tasks.delete().where(_is_held(lease))).rowcount:
        return []
    jobs.change(connection, job_id, seconds_spent=job.seconds_spent + seconds_spent)
    if isinstance(ending, jobs.Outcome):
        jobs.finish(connection, job_id, ending)
        return []
    if isinstance(ending, rounds.Round):
        rounds.add(connection, job_id, ending)
        return enqueue(connection, *(Task(job_id, ending.round, index) for index in range(ending.parts)))
    assert number is not None
    assert part is not None
    rounds.add_output(connection, job_id, number, part, ending.output)
    _note_progress(connection, lease.task, 0.0)
    return [] if rounds.parts_left(connection, job_id) else enqueue(connection, Task(job_id, number))


def release(connection: sa.Connection, lease: Lease, *, worker_lost: bool) -> None:
    """Put a task back. One that has lost too many workers fails its job, or it would loop for ever."""
    job_id = lease.task.job_id
    jobs.lock(connection, job_id)
    free = {"lease_token": None, "lease_until": None, "announced_at": None, "handed_back": True}
    if not _change_held(connection, lease, **free, workers_lost=tasks.c.workers_lost + int(worker_lost)):
        return
    lost = connection.scalars(sa.select(tasks.c.workers_lost).where(tasks.c.id == lease.task.id)).one()
    if lost >= MOST_WORKERS_LOST:
        error = WorkerLostError(
            f"The worker was killed or stopped answering {lost} times while running this job, most "
            "likely for lack of memory. Make the request smaller, or give the workers more memory."
        )
        jobs.finish(connection, job_id, jobs.Outcome.failure(error, job_id))
    elif lease.task.round is None:
        jobs.change(connection, job_id, status="queued", progress=0.0)


def expired(connection: sa.Connection) -> list[Lease]:
    query = sa.select(*_TASK, tasks.c.lease_token).where(_has_expired(connection))
    return [Lease(Task(*task), token) for *task, token in connection.execute(query)]


def confirm_expiry(connection: sa.Connection, lease: Lease) -> datetime | None:
    """When the lease ran out, if it is still expired and its holder could renew it now. The job stays locked.

    It writes where a renewal writes, so a lock or a full disk that stops the holder stops this too.
    """
    if jobs.lock(connection, lease.task.job_id, skip_locked=True) is None:
        return None
    touch = tasks.update().where(_is_held(lease), _has_expired(connection))
    touch = touch.values(announced_at=shared_time(connection))  # It has no meaning while a task is held.
    ran_out_at: datetime | None = connection.scalar(touch.returning(tasks.c.lease_until))
    if ran_out_at is not None:
        _note_progress(connection, lease.task, 0.0)
    return ran_out_at


def take_unannounced(connection: sa.Connection, older_than_seconds: float) -> list[Task]:
    """The waiting tasks whose message may be lost. They are marked as announced now."""
    now = shared_time(connection)
    cut_off = now - timedelta(seconds=older_than_seconds)
    stale = tasks.c.announced_at.is_(None) | (tasks.c.announced_at < cut_off)
    query = sa.select(*_TASK).where(_WAITING, stale).limit(1000)
    found = [Task(*row) for row in connection.execute(query.with_for_update(skip_locked=True))]
    if found:
        connection.execute(
            tasks.update().where(tasks.c.id.in_(task.id for task in found)).values(announced_at=now)
        )
    return found


def _after(connection: sa.Connection, seconds: float) -> datetime:
    return shared_time(connection) + timedelta(seconds=seconds)


def _has_expired(connection: sa.Connection) -> sa.ColumnElement[bool]:
    return _HELD & (tasks.c.lease_until < shared_time(connection))


def _is_held(lease: Lease) -> sa.ColumnElement[bool]:
    return (tasks.c.id == lease.task.id) & (tasks.c.lease_token == lease.token)


def _change_held(connection: sa.Connection, lease: Lease, **values: Any) -> bool:
    """The caller has locked the job."""
    return connection.execute(tasks.update().where(_is_held(lease)).values(values)).rowcount == 1


def _note_progress(connection: sa.Connection, task: Task, progress: float) -> None:
    if task.round is not None and task.part is not None:
        progress = rounds.job_progress(connection, task.job_id, task.round, progress)
    jobs.advance(connection, task.job_id, progress)

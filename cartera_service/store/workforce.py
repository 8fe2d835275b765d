"""Which workers are alive, and how much work they have."""

from dataclasses import dataclass
from datetime import timedelta

import sqlalchemy as sa

from cartera_service.store.database import shared_time
from cartera_service.store.records import Record
from cartera_service.store.tables import tasks, workers

REPORT_SECONDS = 5
_GONE_AFTER = timedelta(seconds=3 * REPORT_SECONDS)


@dataclass(frozen=True)
class Workload:
    workers: list[Record]
    running: int
    waiting: int
    longest_wait: float
    """In seconds, of the tasks that wait now."""

    @property
    def slots(self) -> int:
        return sum(worker["slots"] for worker in self.workers)


def report(connection: sa.Connection, worker: Record) -> None:
    now = shared_time(connection)
    gone = sa.select(workers.c.id).where(
        (workers.c.id == worker["id"]) | (workers.c.seen_at < now - _GONE_AFTER)
    )
    connection.execute(workers.delete().where(workers.c.id.in_(gone.with_for_update(skip_locked=True))))
    connection.execute(workers.insert(), worker | {"seen_at": now})


def leave(connection: sa.Connection, worker_id: str) -> None:
    connection.execute(workers.delete().where(workers.c.id == worker_id))


def workload(connection: sa.Connection) -> Workload:
    now = shared_time(connection)
    alive = sa.select(workers).where(workers.c.seen_at >= now - _GONE_AFTER).order_by(workers.c.name)
    queue = sa.select(sa.func.count(), sa.func.min(tasks.c.created_at)).where(tasks.c.lease_token.is_(None))
    waiting, oldest = connection.execute(queue).one()
    return Workload(
        workers=[row._asdict() for row in connection.execute(alive)],
        running=connection.scalars(sa.select(sa.func.count()).where(tasks.c.lease_token.is_not(None))).one(),
        waiting=waiting,
        longest_wait=max((now - oldest).total_seconds(), 0) if oldest else 0,
    )

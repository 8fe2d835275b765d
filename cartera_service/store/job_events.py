"""What operators see of a job's life: log lines, and running totals that outlive the job's deletion."""

import logging
from bisect import bisect_left
from functools import partial

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from cartera_service.logs import fields
from cartera_service.store.database import after_commit
from cartera_service.store.records import Record
from cartera_service.store.tables import job_totals, jobs

logger = logging.getLogger(__name__)

BOUNDS = (0.1, 0.5, 1.0, 5.0, 15.0, 60.0, 300.0, 900.0, 3600.0)
"""In seconds. `job_totals.bucket` is a position in these, so a change needs a migration."""


def log(connection: sa.Connection, message: str, job_id: str, **about: object) -> None:
    """Written only if the transaction commits."""
    after_commit(connection, partial(logger.info, message, extra=fields(job_id=job_id, **about)))


def ended(connection: sa.Connection, job_id: str) -> None:
    """Call it last in the transaction that ends the job: like jobs wait for the row that it locks."""
    columns = (jobs.c.calculation, jobs.c.status, jobs.c.started_at, jobs.c.finished_at, jobs.c.error)
    job = connection.execute(sa.select(*columns).where(jobs.c.id == job_id)).one()
    # The two times may come from the clocks of two hosts.
    seconds = max((job.finished_at - (job.started_at or job.finished_at)).total_seconds(), 0.0)
    series = {"calculation": job.calculation, "status": job.status}
    insert = (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(job_totals)
    connection.execute(
        insert.values(
            **series, bucket=bisect_left(BOUNDS, seconds), jobs=1, seconds=seconds
        ).on_conflict_do_update(
            index_elements=list(job_totals.primary_key),
            set_={"jobs": job_totals.c.jobs + 1, "seconds": job_totals.c.seconds + seconds},
        )
    )
    problem = job.error and job.error["type"]
    log(connection, "Job ended", job_id, **series, seconds=round(seconds, 3), problem=problem)


def totals(connection: sa.Connection) -> list[Record]:
    return [row._asdict() for row in connection.execute(sa.select(job_totals))]

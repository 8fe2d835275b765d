"""Which stored jobs and datasets a job was computed from."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import sqlalchemy as sa

from cartera.core.errors import InputError
from cartera_service.problems import ConflictError
from cartera_service.store.records import Record, fetch
from cartera_service.store.tables import datasets, job_references, jobs, tasks

_TABLES = {"job": jobs, "dataset": datasets}
_MOST_NAMED = 5
_MOST_TRACED = 1000


class Source(NamedTuple):
    type: Literal["job", "dataset"]
    id: str


def record(connection: sa.Connection, job_id: str, sources: Iterable[Source]) -> None:
    for source in sorted(sources):
        table = _TABLES[source.type]
        # The shared lock makes a deletion that races with us wait, and then see this reference.
        still_there = sa.select(table.c.id).where(table.c.id == source.id).with_for_update(read=True)
        if connection.scalar(still_there) is None:
            raise InputError(f"The {source.type} {source.id} has just been deleted. Refer to another.")
        connection.execute(
            job_references.insert().values(job_id=job_id, source_id=source.id, source_type=source.type)
        )


def trace(connection: sa.Connection, job_id: str) -> list[Record]:
    """All that the job rests on, nearest first."""
    link = job_references.c
    columns = (link.source_type.label("type"), link.source_id.label("id"), link.job_id.label("used_by"))
    found: list[Record] = []
    seen, users = {job_id}, {job_id}
    while users and len(found) < _MOST_TRACED:
        rows = connection.execute(sa.select(*columns).where(link.job_id.in_(users)).order_by(*columns)).all()
        found += [row._asdict() for row in rows]
        users = {row.id for row in rows if row.type == "job"} - seen
        seen |= users
    return found


def delete(connection: sa.Connection, source: Source, *, force: bool) -> None:
    """Delete a job or a dataset, unless a stored figure could then no longer be traced or run again."""
    table = _TABLES[source.type]
    fetch(connection, table, source.id, sa.select(table.c.id).with_for_update())
    users = sa.select(job_references.c.job_id).where(job_references.c.source_id == source.id)
    if force:
        users = users.where(job_references.c.job_id.in_(sa.select(tasks.c.job_id)))
    if named := connection.scalars(users.limit(_MOST_NAMED)).all():
        remedy = (
            "Wait until they finish, or cancel them."
            if force
            else "Delete them first, or add ?force=true: they keep their results but cannot be run again."
        )
        raise ConflictError(f"Other jobs use this {source.type}, such as {', '.join(named)}. {remedy}")
    connection.execute(table.delete().where(table.c.id == source.id))

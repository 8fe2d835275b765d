"""Which stored jobs, datasets and tariffs a job was computed from."""

import urllib.parse
from collections.abc import Iterable
from typing import Literal, NamedTuple

import sqlalchemy as sa

from cartera.core.errors import InputError
from cartera_service.problems import ConflictError
from cartera_service.store.records import Record, fetch
from cartera_service.store.tables import (
    datasets,
    job_references,
    jobs,
    tariff_sources,
    tariff_versions,
    tasks,
)

_TABLES = {"job": jobs, "dataset": datasets, "tariff": tariff_versions}
_MOST_NAMED = 5
_MOST_TRACED = 1000


class Source(NamedTuple):
    type: Literal["job", "dataset", "tariff"]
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
        links = [each for row in rows for each in _through_tariff(connection, row._asdict())]
        found += links
        users = {each["id"] for each in links if each["type"] == "job"} - seen
        seen |= users
    return found


def _through_tariff(connection: sa.Connection, link: Record) -> list[Record]:
    """A tariff's version is told by its name and number, and leads on to the jobs that it copied."""
    if link["type"] != "tariff":
        return [link]
    label = sa.select(tariff_versions.c.name, tariff_versions.c.version).filter_by(id=link["id"])
    name, number = connection.execute(label).one()
    copied = connection.scalars(sa.select(tariff_sources.c.job_id).filter_by(version_id=link["id"]))
    address = f"{urllib.parse.quote(name, safe='')}/versions/{number}"
    return [
        link | {"id": address},
        *({"type": "job", "id": each, "used_by": address} for each in sorted(copied)),
    ]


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

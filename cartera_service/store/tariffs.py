"""Queries on published tariffs."""

import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from typing import Any

import sqlalchemy as sa

from cartera.core.errors import InputError, quote, suggest
from cartera_service.problems import NotFoundError
from cartera_service.store.idempotency import RetryKey
from cartera_service.store.owners import owner_of
from cartera_service.store.records import Record, new_id
from cartera_service.store.tables import tariff_sources, tariff_versions

_VERSION = tariff_versions.c
_SUMMARY = [column for column in _VERSION if column is not _VERSION.document]
_COPY = [column for column in tariff_sources.c if column is not tariff_sources.c.version_id]


def today() -> date:
    return datetime.now(UTC).date()


@dataclass(frozen=True)
class History:
    """A tariff's versions without their documents, from the first."""

    name: str
    versions: list[Record]

    def in_force(self, day: date) -> Record | None:
        started = (each for each in self.versions if each["effective_from"] <= day)
        return max(started, key=lambda each: (each["effective_from"], each["version"]), default=None)

    def choose(self, version: int | None, day: date) -> Record:
        """That version, or else the one in force on the day."""
        if version is not None:
            if not 1 <= version <= len(self.versions):
                raise InputError(
                    f"Tariff {quote(self.name)} has no version {version}. "
                    f"Its latest is {len(self.versions)}.",
                    field="version",
                )
            return self.versions[version - 1]
        if (found := self.in_force(day)) is None:
            first = min(each["effective_from"] for each in self.versions)
            raise InputError(
                f"No version of tariff {quote(self.name)} is in force on {day}; the first starts on {first}. "
                "Name a version, or give a later date.",
                field="date",
            )
        return found


def publish(
    connection: sa.Connection,
    name: str,
    document: Any,
    copies: Iterable[Record],
    *,
    effective_from: date,
    note: str | None,
    retry: RetryKey | None = None,
) -> int:
    """Store the next version and return its number, or that of a concurrent retry that got there first."""
    if connection.dialect.name == "postgresql":  # On SQLite the transaction already excludes other writers.
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(zlib.crc32(name.encode()))))
    if first := earlier(connection, retry):
        return first["version"]
    version_id, number = new_id(), latest_versions(connection, [name]).get(name, 0) + 1
    labels = {"id": version_id, "name": name, "version": number, "created_at": datetime.now(UTC)}
    terms = {"effective_from": effective_from, "note": note, "document": document}
    terms |= asdict(retry) if retry else {}
    connection.execute(tariff_versions.insert(), labels | terms | owner_of(connection)._asdict())
    for copy in copies:
        connection.execute(tariff_sources.insert(), copy | {"version_id": version_id})
    return number


def earlier(connection: sa.Connection, retry: RetryKey | None) -> Record | None:
    """The `name` and `version` that this publication is a retry of."""
    return retry.first_answer(connection, tariff_versions, "name", "version") if retry else None


def key_warnings(connection: sa.Connection, retry: RetryKey) -> list[Record]:
    return retry.warnings(connection, tariff_versions, "a new version")


def latest_versions(connection: sa.Connection, names: Iterable[str]) -> dict[str, int]:
    query = sa.select(_VERSION.name, sa.func.max(_VERSION.version)).group_by(_VERSION.name)
    return dict(connection.execute(query.where(_own(connection), _VERSION.name.in_(names))).all())


def _own(connection: sa.Connection) -> sa.ColumnElement[bool]:
    """A name means a tariff only within one workspace."""
    return _VERSION.workspace == owner_of(connection).workspace


def history(connection: sa.Connection, name: str) -> History:
    query = sa.select(*_SUMMARY).where(_own(connection), _VERSION.name == name).order_by(_VERSION.version)
    # PostgreSQL raises on text with a NUL.
    if name.isprintable() and (rows := connection.execute(query).all()):
        return History(name, [row._asdict() for row in rows])
    known = names(connection, limit=1000, after=None)
    remedy = suggest(name, known) if known else "POST /v1/tariffs publishes one."
    raise NotFoundError(f"There is no tariff {quote(name)}. {remedy}")


def names(connection: sa.Connection, *, limit: int, after: str | None) -> list[str]:
    query = (
        sa.select(_VERSION.name)
        .where(_own(connection), _VERSION.version == 1)
        .order_by(_VERSION.name)
        .limit(limit)
    )
    return list(connection.scalars(query if after is None else query.where(_VERSION.name > after)))


def document(connection: sa.Connection, version_id: str) -> Any:
    return connection.scalars(sa.select(_VERSION.document).where(_VERSION.id == version_id)).one()


def contents(connection: sa.Connection, version_id: str) -> tuple[Any, list[Record]]:
    """A version's document, and its copies of jobs."""
    copies = sa.select(*_COPY).filter_by(version_id=version_id).order_by(tariff_sources.c.job_id)
    return document(connection, version_id), [row._asdict() for row in connection.execute(copies)]


def copy_of_job(connection: sa.Connection, job_id: str) -> Record | None:
    """What any version has kept of that job."""
    query = sa.select(*_COPY).filter_by(job_id=job_id).join(tariff_versions).where(_own(connection)).limit(1)
    row = connection.execute(query).first() if job_id.isalnum() else None
    return row._asdict() if row else None

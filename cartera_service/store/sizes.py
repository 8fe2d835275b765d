"""How many bytes stored things take, found without reading them. What does not exist takes none."""

from collections.abc import Collection

import sqlalchemy as sa

from cartera_service.store.idempotency import stored_spellings
from cartera_service.store.owners import owner_of
from cartera_service.store.tables import (
    dataset_chunks,
    datasets,
    job_bodies,
    job_references,
    jobs,
    large_requests,
    tariff_sources,
    tariff_versions,
)


def of_jobs(connection: sa.Connection, *job_ids: str, parts: Collection[str] = ("request", "result")) -> int:
    chosen = job_bodies.c.job_id.in_(_storable(job_ids))
    size = _of_texts(connection, job_bodies, parts, chosen)
    if "request" in parts:
        in_chunks = sa.select(large_requests.c.size).where(large_requests.c.job_id.in_(_storable(job_ids)))
        size += sum(connection.scalars(in_chunks))
    return size


def of_parquet(connection: sa.Connection, *dataset_ids: str) -> int:
    files = sa.select(sa.func.sum(sa.func.length(dataset_chunks.c.content)))
    return int(connection.scalar(files.where(dataset_chunks.c.dataset_id.in_(_storable(dataset_ids)))) or 0)


def of_datasets(connection: sa.Connection, *dataset_ids: str) -> int:
    """The files, and 8 bytes for each row, since Parquet may pack a million of them into a few."""
    rows = sa.select(sa.func.sum(datasets.c.rows)).where(datasets.c.id.in_(_storable(dataset_ids)))
    return of_parquet(connection, *dataset_ids) + 8 * int(connection.scalar(rows) or 0)


def of_sources(connection: sa.Connection, ids: Collection[str]) -> int:
    """Of the results and datasets that have these ids."""
    return of_jobs(connection, *ids, parts=["result"]) + of_datasets(connection, *ids)


def of_rerun(connection: sa.Connection, job_id: str) -> int:
    """Of a job and of what it names."""
    named = sa.select(job_references.c.source_id).where(job_references.c.job_id.in_(_storable([job_id])))
    return of_sources(connection, connection.scalars(named).all()) + of_jobs(connection, job_id)


def of_retry(connection: sa.Connection, key: str) -> int:
    """Of the result that was stored under this idempotency key."""
    keyed = jobs.c.idempotency_key.in_(stored_spellings(owner_of(connection), key))
    earlier = connection.scalars(sa.select(jobs.c.id).where(keyed)).all()
    return of_jobs(connection, *earlier, parts=["result"]) if earlier else 0


def of_export(connection: sa.Connection, job_id: str) -> int:
    """Of a job with its output dataset."""
    outputs = connection.scalars(
        sa.select(datasets.c.id).where(datasets.c.output_of.in_(_storable([job_id])))
    )
    return of_datasets(connection, *outputs) + of_jobs(connection, job_id)


def of_tariff(connection: sa.Connection, name: str, number: int | None) -> int:
    """Of that version or else the last, with its copies of jobs."""
    if not name.isprintable() or not 0 < (number or 1) < 2**31:
        return 0
    versions = sa.select(tariff_versions.c.id).filter_by(workspace=owner_of(connection).workspace, name=name)
    if number is not None:
        versions = versions.filter_by(version=number)
    chosen = connection.scalar(versions.order_by(tariff_versions.c.version.desc()).limit(1))
    document = _of_texts(connection, tariff_versions, ["document"], tariff_versions.c.id == chosen)
    return document + _of_texts(connection, tariff_sources, ["result"], tariff_sources.c.version_id == chosen)


def _storable(ids: Collection[str]) -> list[str]:
    return [each for each in ids if each.isalnum()]  # PostgreSQL raises on text with a NUL.


def _of_texts(
    connection: sa.Connection, table: sa.Table, names: Collection[str], chosen: sa.ColumnElement[bool]
) -> int:
    if connection.dialect.name != "sqlite":
        lengths = sa.select(*(sa.func.octet_length(table.c[name]) for name in names)).where(chosen)
        return sum(length or 0 for row in connection.execute(lengths) for length in row)
    # SQLite's `length` would load the text. A handle on it knows the size.
    driver, size = connection.connection.driver_connection, 0
    assert driver is not None
    kinds = sa.select(sa.column("rowid"), *(sa.func.typeof(table.c[name]) for name in names)).where(chosen)
    for row, *found in connection.execute(kinds).all():
        for name, kind in zip(names, found, strict=True):
            if kind != "null":
                with driver.blobopen(table.name, name, row, readonly=True) as text:
                    size += len(text)
    return size

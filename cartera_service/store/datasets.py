"""Queries on datasets: immutable tables, kept as Parquet."""

import hashlib
import itertools
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime, timedelta

import polars as pl
import sqlalchemy as sa

from cartera.core.files import ReadReport
from cartera.core.files.saved import SavedTable
from cartera_service.store.database import OUTAGES, Database
from cartera_service.store.idempotency import RetryKey
from cartera_service.store.owners import Owner
from cartera_service.store.records import Record, fetch, new_id, newest_first
from cartera_service.store.tables import dataset_chunks, datasets

CHUNK_BYTES = 2**19
"""A quote on SQLite may have to wait while one is written. Chunks of any size are read."""
_ABANDONED_AFTER = timedelta(days=1)


def add(
    database: Database,
    table: SavedTable,
    report: ReadReport,
    *,
    name: str | None,
    sha256: str,
    retry: RetryKey | None = None,
) -> Record:
    """Store an upload or, if a concurrent retry got there first, return that."""
    labels = {"id": new_id(), "name": name, "sha256": sha256}
    try:
        return _add(database, table, report, labels | (asdict(retry) if retry else {}))
    except sa.exc.IntegrityError:
        if first := earlier(database, retry):
            return first
        raise


def earlier(database: Database, retry: RetryKey | None) -> Record | None:
    """The dataset that this upload is a retry of."""
    if retry is None:
        return None
    with database.reading() as connection:
        return retry.first_answer(connection, datasets, *datasets.c.keys())


def key_warnings(database: Database, retry: RetryKey) -> list[Record]:
    with database.reading() as connection:
        return retry.warnings(connection, datasets, "a new dataset")


def add_output(database: Database, frame: pl.DataFrame, job_id: str) -> str:
    """Store a job's table and return its id. A job that is started again leaves one dataset, not two."""
    labels = {"id": new_id(), "name": f"output of job {job_id}", "output_of": job_id}
    try:
        with tempfile.TemporaryFile() as file:
            table = SavedTable.of(frame, file)
            return _add(database, table, ReadReport(format="parquet"), labels)["id"]
    except sa.exc.IntegrityError:
        with database.reading() as connection:
            return connection.scalars(sa.select(datasets.c.id).filter_by(output_of=job_id)).one()


def _add(database: Database, table: SavedTable, report: ReadReport, labels: Record) -> Record:
    dataset = labels | {
        "created_at": datetime.now(UTC),
        **(database.owner or Owner())._asdict(),
        "rows": table.rows,
        "columns": table.columns,
        "reading": report.model_dump(mode="json"),
        "warnings": [notice.model_dump() for notice in report.warnings],
    }
    parquet = table.file
    if "sha256" not in dataset:
        parquet.seek(0)
        dataset["sha256"] = hashlib.file_digest(parquet, "sha256").hexdigest()  # type: ignore[call-overload]
    parquet.seek(0)
    _write(database, dataset, iter(lambda: parquet.read(CHUNK_BYTES), b""))
    return dataset


def _write(database: Database, dataset: Record, chunks: Iterator[bytes]) -> None:
    """A transaction for each chunk: SQLite has one writer, and a quote must not wait for a whole file."""
    own = datasets.c.id == dataset["id"]
    # Unique, so an attempt that was cut short must not hold them.
    claims = {name: dataset.get(name) for name in ("output_of", "key_digest")}
    with database.writing() as connection:
        abandoned = datasets.c.created_at < dataset["created_at"] - _ABANDONED_AFTER
        connection.execute(datasets.delete().where(~datasets.c.complete, abandoned))
        connection.execute(datasets.insert(), dataset | {"complete": False} | dict.fromkeys(claims))
    try:
        for position, content in enumerate(chunks):
            if position:
                database.give_way()
            with database.writing() as connection:
                chunk = {"dataset_id": dataset["id"], "position": position, "content": content}
                connection.execute(dataset_chunks.insert(), chunk)
        with database.writing() as connection:
            finish = datasets.update().where(own).values(complete=True, **claims)
            connection.execute(finish.returning(datasets.c.id)).one()
    except Exception:
        with suppress(*OUTAGES), database.writing() as connection:
            connection.execute(datasets.delete().where(own, ~datasets.c.complete))
        raise


def get(connection: sa.Connection, dataset_id: str) -> Record:
    return fetch(connection, datasets, dataset_id, sa.select(datasets).where(datasets.c.complete))


def page(connection: sa.Connection, *, limit: int, cursor: str | None) -> tuple[list[Record], str | None]:
    return newest_first(connection, datasets, [datasets.c.complete], limit=limit, cursor=cursor)


def parquet_chunks(database: Database, dataset_id: str) -> Iterator[bytes]:
    """The file in pieces. No transaction stays open between them, however slow the reader."""
    own = sa.select(dataset_chunks.c.content).where(dataset_chunks.c.dataset_id == dataset_id)
    for position in itertools.count():
        with database.reading() as connection:
            content = connection.scalar(own.where(dataset_chunks.c.position == position))
            if content is None:
                get(connection, dataset_id)  # Raises if the end is only a deletion in mid-read.
                return
        yield content

"""A large request, stored in chunks ahead of its job. SQLite has one writer, and quotes must not wait."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from cartera_service import json_text
from cartera_service.problems import NotFoundError
from cartera_service.store.database import OUTAGES, Database
from cartera_service.store.records import new_id
from cartera_service.store.tables import large_requests, request_chunks

CHUNK_BYTES = 2**19
IN_CHUNKS = "chunks"
"""What the job's own row holds in place of such a request, which is always an object."""
_ABANDONED_AFTER = timedelta(days=1)
_UNCLAIMED = large_requests.c.job_id.is_(None)


@contextmanager
def stored_ahead(database: Database, request: json_text.Encoded) -> Iterator[str | None]:
    """The id for `claim`, or None if the request is small. What is not claimed inside is removed again."""
    if len(request.text) <= CHUNK_BYTES:
        yield None
        return
    request_id, now, content = new_id(), datetime.now(UTC), zlib.compress(request.text.encode(), 1)
    with database.writing() as connection:
        abandoned = large_requests.c.created_at < now - _ABANDONED_AFTER
        connection.execute(large_requests.delete().where(_UNCLAIMED, abandoned))
        connection.execute(
            large_requests.insert(), {"id": request_id, "created_at": now, "size": len(request.text)}
        )
    try:
        for position, start in enumerate(range(0, len(content), CHUNK_BYTES)):
            if position:
                database.give_way()
            with database.writing() as connection:
                chunk = {
                    "request_id": request_id,
                    "position": position,
                    "content": content[start : start + CHUNK_BYTES],
                }
                connection.execute(request_chunks.insert(), chunk)
        yield request_id
    except BaseException:
        with suppress(*OUTAGES), database.writing() as connection:
            connection.execute(large_requests.delete().where(_UNCLAIMED).filter_by(id=request_id))
        raise


def claim(connection: sa.Connection, request_id: str, job_id: str) -> None:
    own = large_requests.update().filter_by(id=request_id).values(job_id=job_id)
    connection.execute(own.returning(large_requests.c.id)).one()


def text(connection: sa.Connection, job_id: str) -> bytes:
    query = sa.select(request_chunks.c.content).join(large_requests).where(large_requests.c.job_id == job_id)
    if not (chunks := connection.scalars(query.order_by(request_chunks.c.position)).all()):
        raise NotFoundError(f"The job {job_id} has just been deleted.")
    return zlib.decompress(b"".join(chunks))

"""What jobs, datasets and quotes share: ids, look-up by id, and listing by cursor."""

import re
import uuid
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa

from cartera.core.errors import InputError, quote
from cartera_service.problems import NotFoundError
from cartera_service.store.owners import owned

Record = dict[str, Any]

_ID = re.compile("[0-9a-f]{32}")
_CURSOR = re.compile(f"([0-9]{{1,17}})-({_ID.pattern})")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TICK = timedelta(microseconds=1)


def new_id() -> str:
    return uuid.uuid4().hex


def fetch(
    connection: sa.Connection, table: sa.Table, record_id: str, query: sa.Select[*tuple[Any, ...]]
) -> Record:
    """The row of `query` for that id of `table`, or `NotFoundError`."""
    query = query.where(table.c.id == record_id, owned(connection, table))
    # The shape is checked first, because PostgreSQL raises on text with a NUL.
    if _ID.fullmatch(record_id) and (row := connection.execute(query).first()):
        return row._asdict()
    raise NotFoundError(
        f"There is no {table.name.removesuffix('s')} {quote(record_id)}. "
        f"It may have been deleted; GET /v1/{table.name} lists them."
    )


def newest_first(
    connection: sa.Connection,
    table: sa.Table,
    filters: Sequence[sa.ColumnElement[bool]],
    *,
    limit: int,
    cursor: str | None,
) -> tuple[list[Record], str | None]:
    """One page, and the cursor of the next. Rows added or deleted meanwhile shift nothing."""
    query = sa.select(table).where(owned(connection, table), *filters)
    query = query.order_by(table.c.created_at.desc(), table.c.id.desc())
    if cursor is not None:
        if not (parts := _CURSOR.fullmatch(cursor)):
            raise InputError("Give the `next` value of the page before, unchanged.", field="cursor")
        position = (_EPOCH + int(parts[1]) * _TICK, parts[2])
        query = query.where(sa.tuple_(table.c.created_at, table.c.id) < position)
    rows = [row._asdict() for row in connection.execute(query.limit(limit + 1))]
    if len(rows) <= limit:
        return rows, None
    last = rows[limit - 1]
    return rows[:limit], f"{(last['created_at'] - _EPOCH) // _TICK}-{last['id']}"

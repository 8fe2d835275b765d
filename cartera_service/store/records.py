"""What jobs, datasets and quotes share: ids, look-up by id, and listing by cursor."""

import re
import uuid
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa

from cartera.core.errors import InputError, quote
from cartera_service.problems import NotFoundError
from cartera_service.store.owners import owned
from cartera_service.store.tables import EVERY_ROW

Record = dict[str, Any]
Position = tuple[datetime, str]
"""A record's `created_at` and `id`, by which lists are ordered."""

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


class Span(NamedTuple):
    """The positions strictly between two. SQLite seeks by one bound on each side, so they are merged."""

    after: Position | None = None
    before: Position | None = None

    @classmethod
    def of(cls, cursor: str | None) -> "Span":
        if cursor is None:
            return cls()
        if not (parts := _CURSOR.fullmatch(cursor)):
            raise InputError("Give the `next` value of the page before, unchanged.", field="cursor")
        return cls(before=(_EPOCH + int(parts[1]) * _TICK, parts[2]))

    def between(self, after: datetime | None, before: datetime | None) -> "Span":
        """Narrowed to the records made strictly between these times."""
        lower = [each for each in (self.after, after and (after, "f" * 32)) if each]
        upper = [each for each in (self.before, before and (before, "")) if each]
        return Span(max(lower, default=None), min(upper, default=None))

    def conditions(self, table: sa.Table) -> list[sa.ColumnElement[bool]]:
        position = sa.tuple_(table.c.created_at, table.c.id)
        lower = [position > self.after] if self.after else []
        return [*lower, position < self.before] if self.before else lower


def cursor_at(position: Position) -> str:
    return f"{(position[0] - _EPOCH) // _TICK}-{position[1]}"


def newest_first(
    connection: sa.Connection,
    table: sa.Table,
    filters: Sequence[sa.ColumnElement[bool]],
    *,
    limit: int,
    cursor: str | None,
    span: Span | None = None,
) -> tuple[list[Record], str | None]:
    """One page, and the cursor of the next. Rows added or deleted meanwhile shift nothing.

    It reads every row that the filters reject; `groups.py` does not. A `span` takes the place of the cursor.
    """
    within = (span or Span.of(cursor)).conditions(table)
    query = sa.select(table).where(owned(connection, table), EVERY_ROW, *within, *filters)
    query = query.order_by(table.c.created_at.desc(), table.c.id.desc())
    rows = [row._asdict() for row in connection.execute(query.limit(limit + 1))]
    if len(rows) <= limit:
        return rows, None
    last = rows[limit - 1]
    return rows[:limit], cursor_at((last["created_at"], last["id"]))

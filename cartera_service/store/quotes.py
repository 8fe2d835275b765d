"""Queries on quotes. A quote never changes."""

import secrets
from collections.abc import Sequence
from datetime import date, datetime

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from cartera_service.store.owners import owned
from cartera_service.store.records import Record, fetch, newest_first
from cartera_service.store.tables import quotes

_ADD = {
    "postgresql": postgresql.insert(quotes).on_conflict_do_nothing(index_elements=["idempotency_key"]),
    "sqlite": sqlite.insert(quotes).on_conflict_do_nothing(index_elements=["idempotency_key"]),
}
_BY_KEY = sa.select(quotes.c.id, quotes.c.idempotency_key, quotes.c.fingerprint, quotes.c.answer).where(
    quotes.c.idempotency_key.in_(sa.bindparam("keys", expanding=True))
)


def new_id(moment: datetime) -> str:
    """It starts with the time, so that a commit touches the end of the index and not pages all over it."""
    return f"{int(moment.timestamp() * 1000):012x}{secrets.token_hex(10)}"


def add(connection: sa.Connection, new: Sequence[Record]) -> list[Record]:
    """Return each quote as it is stored: itself or, if its idempotency key was taken, the earlier one."""
    # In one order of keys, or two processes that get the same retries could deadlock.
    connection.execute(
        _ADD[connection.dialect.name], sorted(new, key=lambda row: row["idempotency_key"] or "")
    )
    stored = by_key(connection, [row["idempotency_key"] for row in new if row["idempotency_key"]])
    return [stored.get(row["idempotency_key"], row) for row in new]


def by_key(connection: sa.Connection, keys: list[str]) -> dict[str, Record]:
    rows = connection.execute(_BY_KEY, {"keys": keys}) if keys else ()
    return {row.idempotency_key: row._asdict() for row in rows}


def answer(connection: sa.Connection, quote_id: str) -> str:
    return fetch(connection, quotes, quote_id, sa.select(quotes.c.answer))["answer"]


def page(
    connection: sa.Connection,
    *,
    date_from: date | None,
    date_to: date | None,
    limit: int,
    cursor: str | None,
    **equal: object,
) -> tuple[list[str], str | None]:
    """The answers of the quotes whose columns have the values given."""
    filters = [quotes.c[name] == value for name, value in equal.items() if value is not None]
    if date_from:
        filters.append(quotes.c.date >= date_from)
    if date_to:
        filters.append(quotes.c.date <= date_to)
    rows, following = newest_first(connection, quotes, filters, limit=limit, cursor=cursor)
    return [row["answer"] for row in rows], following


def daily_counts(connection: sa.Connection, tariff: str, since: datetime) -> dict[tuple[str, str], int]:
    """By the UTC day on which they were made, as ISO text, and by decision."""
    day = sa.func.date(quotes.c.created_at)
    query = sa.select(day, quotes.c.decision, sa.func.count()).group_by(day, quotes.c.decision)
    rows = connection.execute(
        query.where(owned(connection, quotes), quotes.c.tariff == tariff, quotes.c.created_at >= since)
    )
    return {(str(day), decision): count for day, decision, count in rows}

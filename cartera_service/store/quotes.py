"""Queries on quotes. A quote never changes."""

from datetime import date, datetime

import sqlalchemy as sa

from cartera_service.store.owners import owned
from cartera_service.store.records import fetch, newest_first
from cartera_service.store.tables import quotes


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

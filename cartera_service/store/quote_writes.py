"""Store quotes, and find the one that a retry repeats."""

import secrets
from collections.abc import Sequence
from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from cartera_service.store.idempotency import best_match
from cartera_service.store.records import Record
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
    """Return each quote as it is stored: itself or, if its idempotency key was taken, the earlier one.

    A quote's `keys` are the spellings of that key, the one to store first.
    """
    fresh = [row for row, found in zip(new, earlier(connection, new), strict=True) if found is None]
    if fresh:
        rows: list[Record] = [row | {"idempotency_key": next(iter(row["keys"]), None)} for row in fresh]
        # In one order of keys, or two processes that get the same retries could deadlock.
        connection.execute(_ADD[connection.dialect.name], sorted(rows, key=lambda row: row["keys"]))
    return [found or row for row, found in zip(new, earlier(connection, new), strict=True)]


def earlier(connection: sa.Connection, requests: Sequence[Record]) -> list[Record | None]:
    """For each request's `keys` and `fingerprint`, the quote that is stored under that key."""
    keys = [key for request in requests for key in request["keys"]]
    rows = connection.execute(_BY_KEY, {"keys": keys}) if keys else ()
    stored = {row.idempotency_key: row._asdict() for row in rows}
    return [
        best_match((stored[key] for key in request["keys"] if key in stored), request["fingerprint"])
        for request in requests
    ]

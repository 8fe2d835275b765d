"""Store quotes, and find the one that a retry repeats.

This is plain SQL on a DB-API cursor: through SQLAlchemy, a quote costs more to store than to price.
"""

import os
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

from pydantic_core import to_json

from cartera_service.store.idempotency import best_match
from cartera_service.store.records import Record


class NewQuote(NamedTuple):
    """The columns of a quote, then the two conditions under which it is stored."""

    id: str
    tariff: str
    version: int
    date: str
    reference: str | None
    decision: str
    created_at: str
    """As `stored_time` writes it."""
    workspace: str
    created_by: str | None
    answer: str
    idempotency_key: str | None
    fingerprint: str | None
    quoted_key: str | None
    """The key's other stored spelling. No quote may have it."""
    latest_known: str
    """The id of the tariff's last version, as it was known when the risk was priced."""


_COLUMNS = ", ".join(NewQuote._fields[:-2])
# Unlike its number, a version's id also tells a restored database from the one before.
_STORE = f"""
    INSERT INTO quotes ({_COLUMNS}) SELECT {_COLUMNS} FROM new
    WHERE latest_known = (
        SELECT id FROM tariff_versions WHERE workspace = new.workspace AND name = new.tariff
        ORDER BY version DESC LIMIT 1
    ) AND (quoted_key IS NULL OR NOT EXISTS (SELECT 1 FROM quotes WHERE idempotency_key = new.quoted_key))
    ON CONFLICT DO NOTHING"""
_CASTS = {"version": "::integer", "date": "::date", "created_at": "::timestamp"}
# All rows in one parameter, so that the statement is the same for every group.
_STORE_IN_POSTGRESQL = (
    f"WITH new ({', '.join(NewQuote._fields)}) AS (SELECT "
    + ", ".join(f"(cells ->> {place}){_CASTS.get(name, '')}" for place, name in enumerate(NewQuote._fields))
    + f" FROM jsonb_array_elements(%s::jsonb) AS cells) {_STORE}"
)


@lru_cache(maxsize=64)
def _store_in_sqlite(quotes: int) -> str:
    row = f"({', '.join('?' * len(NewQuote._fields))})"
    return f"WITH new ({', '.join(NewQuote._fields)}) AS (VALUES {', '.join([row] * quotes)}) {_STORE}"


def _random_parts() -> Iterator[str]:
    """Drawn in bulk, since each system call lets another thread take the interpreter."""
    while True:
        digits = os.urandom(10 * 256).hex()
        yield from (digits[start : start + 20] for start in range(0, len(digits), 20))


class QuoteIds:
    """For one thread. An id starts with the time, so that a commit touches only the end of the index."""

    def __init__(self) -> None:
        self._random = _random_parts()

    def next(self, moment: datetime) -> str:
        return f"{int(moment.timestamp() * 1000):012x}{next(self._random)}"


def stored_time(moment: datetime) -> str:
    """A time in UTC, as SQLAlchemy keeps it in SQLite."""
    return moment.isoformat(" ", "microseconds")[:26]


def add(cursor: Any, dialect: str, new: Sequence[NewQuote]) -> dict[str, Record | None]:
    """Store the quotes, and return those that were not stored, by id.

    Each maps to the earlier quote under its key or, if its tariff has a later version than it knew, to None.
    """
    if dialect == "sqlite":
        cursor.execute(_store_in_sqlite(len(new)), list(chain.from_iterable(new)))
        cursor.execute("SELECT changes()")  # The driver counts no rows for a statement that opens with WITH.
        (stored,) = cursor.fetchone()
    else:
        # In one order of keys, or two processes that get the same retries could deadlock.
        rows = sorted(new, key=lambda quote: quote.idempotency_key or "")
        cursor.execute(_STORE_IN_POSTGRESQL, [to_json(rows).decode()])
        stored = cursor.rowcount
    if stored == len(new):
        return {}
    present = {row["id"] for row in _select(cursor, dialect, ("id",), "id", [quote.id for quote in new])}
    return {
        quote.id: earlier(cursor, dialect, (quote.idempotency_key, quote.quoted_key), quote.fingerprint)
        for quote in new
        if quote.id not in present
    }


def earlier(cursor: Any, dialect: str, keys: Sequence[str | None], fingerprint: str | None) -> Record | None:
    """The quote that is stored under one of a key's spellings."""
    if keys[0] is None:
        return None
    return best_match(
        _select(cursor, dialect, ("id", "fingerprint", "answer"), "idempotency_key", keys), fingerprint
    )


def _select(
    cursor: Any, dialect: str, columns: Sequence[str], by: str, values: Sequence[Any]
) -> list[Record]:
    marks = ", ".join(["?" if dialect == "sqlite" else "%s"] * len(values))
    cursor.execute(f"SELECT {', '.join(columns)} FROM quotes WHERE {by} IN ({marks})", list(values))
    return [dict(zip(columns, row, strict=True)) for row in cursor.fetchall()]

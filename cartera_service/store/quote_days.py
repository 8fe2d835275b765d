"""A tariff's quotes by day. Whoever asks counts the new ones and keeps the sums, off any quote's commit."""

from collections import Counter
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from cartera_service.store.database import OUTAGES, Database
from cartera_service.store.groups import Groups
from cartera_service.store.owners import Owner
from cartera_service.store.quotes import kinds, lifetime
from cartera_service.store.records import Record
from cartera_service.store.tables import quote_days, quotes

SETTLED_AFTER = timedelta(minutes=15)
"""A quote is stamped before its commit, by its own host's clock. Younger ones are counted anew each time."""
_DAY = timedelta(days=1)


def daily_counts(database: Database, tariff: str, since: date) -> dict[tuple[str, str], int]:
    """By the UTC day on which they were made, as ISO text, and by decision."""
    database = database.of(owner := database.owner or Owner())
    key = {"workspace": owner.workspace, "tariff": tariff}
    settled = datetime.now(UTC) - SETTLED_AFTER
    counts: dict[tuple[str, str], int] = {}
    changed = []
    with database.reading() as connection:
        groups = kinds(connection, tariff=tariff)
        if (times := lifetime(connection, groups)) is None:
            return {}
        oldest, newest = times
        stored = sa.select(quote_days).filter_by(**key)
        # Pruning takes the oldest quotes, so a sum that began before the oldest that is left is out of date.
        stored = stored.where(quote_days.c.first_at.is_(None) | (quote_days.c.first_at >= oldest))
        sums = {row.day: row._asdict() for row in connection.execute(stored)}
        tally, first_day = _tally(groups), max(since, oldest.date())
        for day in (first_day + n * _DAY for n in range((newest.date() - first_day).days + 1)):
            start = datetime.combine(day, time(), UTC)
            known = sums.get(day) or key | {
                "day": day,
                "counted_until": start,
                "first_at": None,
                "counts": {},
            }
            kept = _counted_on(connection, tally, known, min(start + _DAY, settled))
            if kept is not known and (kept["counts"] != known["counts"] or start + _DAY <= settled):
                changed.append(kept)
            whole = _counted_on(connection, tally, kept, start + _DAY)
            counts |= {(day.isoformat(), decision): n for decision, n in whole["counts"].items()}
    if changed:
        with suppress(*OUTAGES), database.writing() as connection:  # The page opens on a full disk too.
            _keep(connection, changed)
    return counts


def _tally(groups: Groups) -> sa.Select[Any, Any, Any]:
    """For each group: its decision, its quotes from `start` until `end`, and the time of the first."""
    found, made = groups.found(), quotes.c.created_at
    within = groups.matching(found.c), made >= sa.bindparam("start"), made < sa.bindparam("end")
    count = sa.select(sa.func.count()).where(*within).scalar_subquery()
    first = sa.select(made).where(*within).order_by(made).limit(1).scalar_subquery()
    return sa.select(found.c.decision, count, first)


def _counted_on(
    connection: sa.Connection, tally: sa.Select[Any, Any, Any], known: Record, end: datetime
) -> Record:
    if end <= known["counted_until"]:
        return known
    counts, first_at = Counter[str](known["counts"]), known["first_at"]
    for decision, count, first in connection.execute(tally, {"start": known["counted_until"], "end": end}):
        if count:
            counts[decision] += count
            first_at = min(first_at or first, first)
    return known | {"counted_until": end, "first_at": first_at, "counts": dict(counts)}


def _keep(connection: sa.Connection, sums: list[Record]) -> None:
    """Each row is right by itself, so of two that are written at once either may stay."""
    insert = (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(quote_days)
    values = {name: insert.excluded[name] for name in ("counted_until", "first_at", "counts")}
    connection.execute(
        insert.on_conflict_do_update(index_elements=list(quote_days.primary_key), set_=values), sums
    )

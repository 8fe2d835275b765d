"""Queries on quotes. A quote never changes."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any

import sqlalchemy as sa

from cartera_service.store.groups import (
    Condition,
    Groups,
    Range,
    newest_in_groups,
    own_workspace,
    without_jit,
)
from cartera_service.store.records import Record, Span, fetch, newest_first
from cartera_service.store.tables import quotes

_FEW_QUOTES = 2000
"""So many are read sooner than the dates of a long range are visited."""
_KIND = ("tariff", "version", "decision")
_TICK = timedelta(microseconds=1)


def answer(connection: sa.Connection, quote_id: str) -> str:
    return fetch(connection, quotes, quote_id, sa.select(quotes.c.answer))["answer"]


def page(
    connection: sa.Connection,
    *,
    date_from: date | None,
    date_to: date | None,
    limit: int,
    cursor: str | None,
    **equal: Any,
) -> tuple[list[str], str | None]:
    """The answers of the quotes whose columns have the values given."""
    given = {name: value for name, value in equal.items() if value is not None}
    dates = None
    if (day := given.pop("date", None)) or date_from or date_to:
        first, last = max(date_from or date.min, day or date.min), min(date_to or date.max, day or date.max)
        dates = Range(first, last)
    if given or dates:
        rows, following = _filtered(connection, given, dates, limit, Span.of(cursor))
    else:
        rows, following = newest_first(connection, quotes, [], limit=limit, cursor=cursor)
    return [row["answer"] for row in rows], following


def kinds(connection: sa.Connection, **given: object) -> Groups:
    """The combinations of tariff, version and decision that have the values given."""
    wanted = {name: [given[name]] if name in given else None for name in _KIND}
    return Groups(quotes, workspace=own_workspace(connection), **wanted)


def lifetime(connection: sa.Connection, groups: Groups) -> tuple[datetime, datetime] | None:
    """When the first and the last of these quotes were made."""
    found, made = groups.found(), quotes.c.created_at
    first, last = (
        sa.select(made).where(groups.matching(found.c)).order_by(order).limit(1).scalar_subquery()
        for order in (made, made.desc())
    )
    query = sa.select(sa.func.min(first), sa.func.max(last)).select_from(found)
    times = without_jit(connection).execute(query).one()
    return (times[0], times[1]) if times[0] else None


def _filtered(
    connection: sa.Connection, given: Record, dates: Range | None, limit: int, span: Span
) -> tuple[list[Record], str | None]:
    """One index finds the quotes, and the filters that it does not serve are checked on each."""
    workspace = own_workspace(connection)
    checks = [quotes.c[name] == value for name, value in given.items() if name in _KIND]
    in_dates = [quotes.c.date.between(dates.first, dates.last)] if dates else []
    if "reference" in given:
        groups = Groups(quotes, workspace=workspace, reference=[given["reference"]])
        return newest_in_groups(connection, groups, *_unindexed(checks + in_dates), limit=limit, span=span)
    groups = kinds(connection, **given)
    if dates is None or (given and groups.count(connection, up_to=_FEW_QUOTES) < _FEW_QUOTES):
        return newest_in_groups(connection, groups, *_unindexed(in_dates), limit=limit, span=span)
    if given and (times := lifetime(connection, groups)):  # A version is mostly quoted for a while only.
        span = span.between(times[0] - _TICK, times[1] + _TICK)
    groups = Groups(quotes, workspace=workspace, date=dates)
    return newest_in_groups(connection, groups, *_unindexed(checks), limit=limit, span=span)


def _unindexed(checks: Sequence[Condition]) -> list[Condition]:
    """The same test, in a form that tempts no planner to take another index, or to read all and sort."""
    return [sa.case((sa.and_(*checks), sa.true()), else_=sa.false())] if checks else []

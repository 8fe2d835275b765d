"""Filtered lists from few indexes.

An index on (a, b, created_at, id) keeps each group of equal a and b in order of time. Stepping from one group
to the next costs a look-up, so merging the newest rows of the groups that match serves any filter on a and b.
The cost grows with the page and the number of groups, and not with the number of rows.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from cartera_service.store.records import Position, Record, Span, cursor_at

Condition = sa.ColumnElement[bool]


@dataclass(frozen=True)
class Range:
    """With both ends."""

    first: Any
    last: Any


Wanted = Collection[Any] | Range | None


def own_workspace(connection: sa.Connection) -> Wanted:
    """Workers and commands have no owner, and see all."""
    owner = connection.get_execution_options().get("owner")
    return None if owner is None else [owner.workspace]


def without_jit(connection: sa.Connection) -> sa.Connection:
    """For queries on `Groups.found`. PostgreSQL overrates them, and may spend 0.5 s compiling one."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("SET LOCAL jit = off")
    return connection


class Groups:
    def __init__(self, table: sa.Table, *indexed: Condition, **wanted: Wanted) -> None:
        """`wanted` names an index's leading columns in order, with None for any value.

        `indexed` is the condition of a partial index.
        """
        self.table, self.names, self._indexed, self._wanted = table, list(wanted), indexed, wanted
        self._fixed: Record = {}
        for name, values in wanted.items():
            if isinstance(values, Range) and values.first == values.last:
                self._fixed[name] = values.first
            elif isinstance(values, Collection) and len(values) == 1:
                (self._fixed[name],) = values

    @property
    def only(self) -> Record | None:
        """The one group that can match, if no search is needed to tell."""
        return self._fixed if len(self._fixed) == len(self.names) else None

    def matching(self, values: Any, names: list[str] | None = None) -> Condition:
        """The rows of one group. `values` maps names to values, or to the columns of an outer query."""
        equal = (self.table.c[name] == values[name] for name in (self.names if names is None else names))
        return sa.and_(sa.true(), *self._indexed, *equal)

    def found(self) -> sa.Subquery:
        """A row for each group. Some may be empty."""
        found: sa.Subquery | None = None
        for depth, name in enumerate(self.names):
            if name in self._fixed:
                value = sa.literal(self._fixed[name], self.table.c[name].type)
                found = sa.select(*(() if found is None else found.c), value.label(name)).subquery()
            else:
                found = self._step_through(name, self.names[:depth], found)
        assert found is not None
        return found

    def count(self, connection: sa.Connection, *, up_to: int) -> int:
        """The rows of all the groups, or at least `up_to` if there are more."""
        found = self.found()
        rows = sa.select(sa.literal(1)).where(self.matching(found.c)).correlate(found)
        rows = rows.order_by(self.table.c.created_at).limit(up_to)
        each = sa.select(sa.func.count()).select_from(rows.subquery()).scalar_subquery()
        return int(without_jit(connection).scalar(sa.select(sa.func.sum(each)).select_from(found)) or 0)

    def _step_through(self, name: str, leading: list[str], parents: sa.Subquery | None) -> sa.Subquery:
        """Each parent, with each value that this column has under it."""
        column, wanted = self.table.c[name], self._wanted[name]
        lower, upper = [], []
        if isinstance(wanted, Range):
            lower, upper = [column >= wanted.first], [column <= wanted.last]

        def least(outer: Any, *bounds: Condition) -> sa.Label[Any]:
            query = sa.select(column).where(self.matching(outer, leading), *bounds, *upper)
            return query.order_by(column).limit(1).scalar_subquery().label(name)

        above = () if parents is None else parents.c
        steps = sa.select(*above, least(above, *lower)).cte(recursive=True)
        following = sa.select(*(steps.c[each] for each in leading), least(steps.c, column > steps.c[name]))
        steps = steps.union_all(following.select_from(steps).where(steps.c[name].is_not(None)))
        keep = steps.c[name].in_(wanted) if isinstance(wanted, Collection) else steps.c[name].is_not(None)
        return sa.select(steps).where(keep).subquery()


def newest_in_groups(
    connection: sa.Connection, groups: Groups, *checks: Condition, limit: int, span: Span
) -> tuple[list[Record], str | None]:
    """One page of the groups' rows that pass the checks, and the cursor of the next."""
    table = groups.table
    newest = sa.select(table.c.created_at, table.c.id).where(*checks)
    newest = newest.order_by(table.c.created_at.desc(), table.c.id.desc())
    one_group = groups.matching({name: sa.bindparam(name) for name in groups.names})
    rows_of = newest.where(one_group).limit(limit + 1)
    best: list[Position] = []
    for group in [groups.only] if groups.only else _by_latest_row(connection, groups, newest, span):
        if len(best) > limit:
            if group["latest"] < best[-1][0]:
                break
            span = span._replace(after=best[-1])
        rows = connection.execute(rows_of.where(*span.conditions(table)), group)
        best = sorted([*best, *((row.created_at, row.id) for row in rows)], reverse=True)[: limit + 1]
    ids = [record_id for _, record_id in best[:limit]]
    found = connection.execute(sa.select(table).where(table.c.id.in_(ids))) if ids else ()
    records = {row.id: row._asdict() for row in found}
    page = [records[each] for each in ids if each in records]  # One may have been deleted meanwhile.
    return page, cursor_at(best[limit - 1]) if len(best) > limit else None


def _by_latest_row(
    connection: sa.Connection, groups: Groups, newest: sa.Select[Any, Any], span: Span
) -> list[Record]:
    found, table = groups.found(), groups.table
    latest = newest.with_only_columns(table.c.created_at).where(groups.matching(found.c))
    latest = latest.where(*span.conditions(table)).limit(1)
    rows = without_jit(connection).execute(sa.select(found, latest.scalar_subquery().label("latest")))
    return sorted((row._asdict() for row in rows if row.latest), key=lambda row: row["latest"], reverse=True)

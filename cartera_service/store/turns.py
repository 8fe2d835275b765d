"""Whose task runs next.

The turn goes to the workspace with the fewest tasks running, and among those to the one served longest ago.
Its oldest whole job and its oldest part alternate, so that neither kind waits for all of the other.
"""

from functools import cache

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from cartera_service.store.database import shared_time
from cartera_service.store.groups import Groups, without_jit
from cartera_service.store.tables import tasks, turns


def next_task(connection: sa.Connection) -> str | None:
    """It costs a few look-ups for each workspace that waits, however many tasks do."""
    return without_jit(connection).scalar(_next_task())


def note(connection: sa.Connection, workspace: str, *, is_part: bool) -> None:
    """Call it last in the claim's transaction, as the workspace's other claims wait for this row."""
    turn = {"served_at": shared_time(connection), "was_part": is_part}
    insert = (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(turns)
    connection.execute(
        insert.values(workspace=workspace, **turn).on_conflict_do_update(
            index_elements=["workspace"], set_=turn
        )
    )


@cache
def _next_task() -> sa.Select[str]:
    is_waiting = tasks.c.lease_token.is_(None)
    waiting = Groups(tasks, is_waiting, workspace=None).found()
    own = tasks.c.workspace == waiting.c.workspace
    running = sa.select(sa.func.count()).where(own, tasks.c.lease_token.is_not(None)).scalar_subquery()
    job, part = (
        sa.select(tasks.c.id)
        .where(own, is_waiting, tasks.c.is_part == sa.literal(is_part))
        .order_by(tasks.c.created_at, tasks.c.part)
        .limit(1)
        .scalar_subquery()
        for is_part in (False, True)
    )
    choice = sa.case((~turns.c.was_part, sa.func.coalesce(part, job)), else_=sa.func.coalesce(job, part))
    return (
        sa.select(choice)
        .select_from(waiting.outerjoin(turns, turns.c.workspace == waiting.c.workspace))
        .order_by(running, turns.c.served_at.nulls_first(), waiting.c.workspace)
        .limit(1)
    )

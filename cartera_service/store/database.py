"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from cartera.core.errors import InputError
from cartera_service.settings import Settings
from cartera_service.store.connections import address
from cartera_service.store.connections.pool import READ_SCHEMA, Pool, Terms
from cartera_service.store.connections.sqlite import SqlitePool
from cartera_service.store.owners import Owner

OUTAGES = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.InternalError, sa.exc.TimeoutError)
"""What a database that is down, full, overloaded or migrated past us raises. Trying again later may work."""

_JOB_STATEMENT_SECONDS = 600
"""A job that a time-out interrupts runs again, so its largest write must never meet one."""
_QUICK_STATEMENT_SECONDS = 2
"""For the small statements of quotes, keys and probes, beyond their wait for a lock."""


class Database:
    """As it is made, it serves jobs and commands. Other uses take a pool of their own from it."""

    def __init__(self, location: str, settings: Settings | None = None) -> None:
        self._settings = settings = settings or Settings()
        self.location, self.schema = location, settings.database_schema
        self.owner: Owner | None = None
        self._views: dict[Owner, Database] = {}
        terms = Terms(
            max(settings.pool_size, settings.concurrency + 2),
            settings.pool_wait_seconds,
            settings.lock_seconds,
            max(settings.statement_seconds, _JOB_STATEMENT_SECONDS),
        )
        self._pool = _first_pool(address.parse(location), terms, self.schema)

    @property
    def engine(self) -> sa.Engine:
        return self._pool.engine

    def of(self, owner: Owner) -> "Database":
        """The same database, showing one workspace and marking new records as this owner's."""
        if owner not in self._views:
            view = copy.copy(self)
            view.owner = owner
            self._views[owner] = view
        return self._views[owner]

    def for_requests(self) -> "Database":
        """With the connections that ordinary requests share."""
        settings = self._settings
        return self._apart(size=settings.pool_size, statement_seconds=settings.statement_seconds, sheds=True)

    def reserved(self, size: int, lock_seconds: float = math.inf) -> "Database":
        """With connections that nothing else can take, for small statements. Its writes go first."""
        lock_seconds = min(lock_seconds, self._settings.lock_seconds)
        seconds = min(lock_seconds + _QUICK_STATEMENT_SECONDS, self._settings.statement_seconds)
        return self._apart(size=size, lock_seconds=lock_seconds, statement_seconds=seconds, first=True)

    def patient(self, *, checks_schema: bool = True) -> "Database":
        """Without time-outs, for work that takes as long as the data is large."""
        return self._apart(lock_seconds=math.inf, statement_seconds=math.inf, checks_schema=checks_schema)

    def _apart(self, **terms: Any) -> "Database":
        """The caller closes it."""
        other = copy.copy(self)
        other._views, other._pool = {}, self._pool.another(replace(self._pool.terms, **terms))
        return other

    def reading(self) -> AbstractContextManager[sa.Connection]:
        return self._pool.transaction(writes=False, owner=self.owner)

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        actions: list[Callable[[], None]] = []
        with self._pool.transaction(writes=True, owner=self.owner, after_commit=actions) as connection:
            yield connection
        for action in actions:
            action()

    def raw_writing(self) -> AbstractContextManager[Any]:
        """`writing` without SQLAlchemy's cost: a cursor of sqlite3 or psycopg, for one thread at a time.

        Its connection is kept for this, beside those of the pool. Fetch all the rows of every query.
        """
        return self._pool.raw_transaction()

    def schema_version(self) -> str | None:
        """None before the first migration."""
        with self.reading() as connection:
            return schema_version(connection)

    def give_way(self) -> None:
        """Between the transactions of a long write."""
        self._pool.give_way()

    def close(self) -> None:
        self._pool.close()


def after_commit(connection: sa.Connection, action: Callable[[], None]) -> None:
    """For a connection of `Database.writing`. After a rollback the action is dropped."""
    connection.get_execution_options()["after_commit"].append(action)


def shared_time(connection: sa.Connection) -> datetime:
    """The clock that leases go by: the database's, because the clocks of several hosts differ."""
    if connection.dialect.name == "sqlite":
        return datetime.now(UTC)
    return connection.execute(sa.select(sa.func.clock_timestamp())).scalar_one()


def schema_version(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql(READ_SCHEMA).scalar()


def _first_pool(url: sa.URL, terms: Terms, schema: str | None) -> Pool:
    if url.get_backend_name() == "postgresql":
        from cartera_service.store.connections.postgresql import PostgresqlPool  # SQLite needs no psycopg.

        return PostgresqlPool(url, terms, schema)
    if schema is not None:
        raise InputError(
            "SQLite has no schemas. Give each installation its own CARTERA_HOME, or use PostgreSQL.",
            field="CARTERA_DATABASE_SCHEMA",
        )
    return SqlitePool(url, terms)

"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import copy
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from cartera.core.errors import InputError
from cartera_service.store.owners import Owner

OUTAGES = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.InternalError, sa.exc.TimeoutError)
"""What a database that is down, full or overloaded raises. Trying again later may work."""


class Database:
    def __init__(self, location: str) -> None:
        url = _parse(location)
        self.location = location
        self.owner: Owner | None = None
        self._views: dict[Owner, Database] = {}
        self._write_turn: AbstractContextManager[Any]
        if url.get_backend_name() == "sqlite":
            self.engine = _sqlite_engine(url)
            # SQLite's own wait for the write lock sleeps in steps; threads take turns faster here.
            self._write_turn = threading.Lock()
        else:
            self.engine = _postgresql_engine(url)
            self._write_turn = nullcontext()

    def of(self, owner: Owner) -> "Database":
        """The same database, showing one workspace and marking new records as this owner's."""
        if owner not in self._views:
            view = copy.copy(self)
            view.owner = owner
            self._views[owner] = view
        return self._views[owner]

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self.engine.begin() as connection:
            yield connection.execution_options(owner=self.owner)

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        actions: list[Callable[[], None]] = []
        with self._write_turn, self.engine.connect() as connection:
            connection.execution_options(writes=True, owner=self.owner, after_commit=actions)
            with connection.begin():
                yield connection
        for action in actions:
            action()

    def give_way(self) -> None:
        """Between the transactions of a long write. SQLite's waiting writers do not queue, but poll."""
        if self.engine.dialect.name == "sqlite":
            time.sleep(0.025)

    def close(self) -> None:
        self.engine.dispose()


def after_commit(connection: sa.Connection, action: Callable[[], None]) -> None:
    """For a connection of `Database.writing`. After a rollback the action is dropped."""
    connection.get_execution_options()["after_commit"].append(action)


def shared_time(connection: sa.Connection) -> datetime:
    """The clock that leases go by: the database's, because the clocks of several hosts differ."""
    if connection.dialect.name == "sqlite":
        return datetime.now(UTC)
    return connection.execute(sa.select(sa.func.clock_timestamp())).scalar_one()


def _parse(location: str) -> sa.URL:
    try:
        url = sa.make_url(location)
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise InputError(
        "Give postgresql://user:password@host/database, or sqlite:/// and the path of a file.",
        field="CARTERA_DATABASE_URL",
    )


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    Path(str(url.database)).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    engine = sa.create_engine(
        url,
        connect_args={"timeout": 30, "isolation_level": None},
        pool_size=10,
        max_overflow=50,
        hide_parameters=True,
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")

    @sa.event.listens_for(engine, "begin")
    def begin(connection: sa.Connection) -> None:
        # A transaction that reads first and takes the write lock later fails at once if another wrote.
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine


def _postgresql_engine(url: sa.URL) -> sa.Engine:
    defaults = {
        "connect_timeout": "5",
        "keepalives_idle": "30",
        "tcp_user_timeout": "30000",
        # A process that freezes in a transaction must not hold its row locks for ever.
        "options": "-c idle_in_transaction_session_timeout=30s",
    }
    return sa.create_engine(
        url.set(query={**defaults, **url.query}), pool_pre_ping=True, hide_parameters=True
    )

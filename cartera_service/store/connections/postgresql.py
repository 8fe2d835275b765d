"""PostgreSQL, reached directly or through PgBouncer.

Nothing is set on a session and no statement is prepared, since PgBouncer may give each transaction another
session. A transaction's settings travel with its BEGIN, in one round trip.
"""

import math
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
import sqlalchemy as sa
from psycopg import generators, pq

from cartera.core.errors import InputError
from cartera_service.store.connections.pool import READ_SCHEMA, BusyError, OutageError, Pool, Terms
from cartera_service.store.connections.turns import Turns

_MARGIN_SECONDS = 1.0
"""How long after the server's own time-out its answer may come."""
_TRIAL_SECONDS = 1.0
_IDLE_SECONDS, _PATIENT_IDLE_SECONDS = 30, 3600
"""A process that freezes in a transaction must not hold its locks for ever."""
_MAX_MILLISECONDS = 2**31 - 1


class NoAnswerError(psycopg.OperationalError):
    pass


class _Connection(psycopg.Connection[Any]):
    """It gives up on a silent server. A frozen one fires no time-out, and its host keeps TCP alive."""

    patience = math.inf

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        return super().wait(self._bounded(gen), *arguments, **options)

    def _bounded(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """psycopg resumes a step when the socket is ready, and also several times a second if it is not."""
        try:
            wanted, heard_at = next(steps), time.monotonic()
            while True:
                if ready := (yield wanted):
                    heard_at = time.monotonic()
                elif time.monotonic() - heard_at > self.patience:
                    self.pgconn.finish()
                    raise NoAnswerError(f"the server gave no answer in {self.patience:g} s")
                wanted = steps.send(ready)
        except StopIteration as end:
            return end.value

    def last_value(self, statements: bytes) -> str | None:
        """Send them in one message, without psycopg's own BEGIN."""
        self.pgconn.send_query(statements)
        last = self.wait(generators.execute(self.pgconn))[-1]
        if last.status == pq.ExecStatus.FATAL_ERROR:
            raise psycopg.errors.error_from_result(last, encoding=self.info.encoding)
        return bytes(last.get_value(0, 0)).decode() if last.ntuples else None


class PostgresqlPool(Pool):
    def __init__(self, url: sa.URL, terms: Terms, schema: str | None) -> None:
        self._url, self._schema = url, schema
        defaults = {
            "connect_timeout": str(math.ceil(min(max(terms.pool_seconds, 2), 60))),
            "keepalives_idle": "30",
            "tcp_user_timeout": "30000",
        }
        super().__init__(url.set(query={**defaults, **url.query}), terms)
        self._connections, self._kept_connection = Turns(terms.size), Turns(1)
        self._opening = _opening(terms, schema)
        self._checked_opening = self._opening + f";{READ_SCHEMA}".encode() * terms.checks_schema
        # To begin may take a wait in PgBouncer's queue, or for a migration's lock.
        self._opening_seconds = max(terms.pool_seconds, terms.lock_seconds) + _MARGIN_SECONDS
        self._answering, self._trial, self._tried_at = threading.Event(), threading.Lock(), 0.0
        self._answering.set()
        sa.event.listen(self.engine, "handle_error", _leave_standby)

    def another(self, terms: Terms) -> Pool:
        return PostgresqlPool(self._url, terms, self._schema)

    def give_way(self) -> None:
        """Writers do not exclude each other here."""

    def _connect(self) -> _Connection:
        names, options = self._arguments
        connection = _Connection.connect(*names, **options)
        connection.prepare_threshold = None
        connection.patience = self._opening_seconds
        # A session takes the database's encoding unless it is told otherwise. With this one, text is bytes.
        if connection.pgconn.parameter_status(b"client_encoding") == b"SQL_ASCII":
            connection.close()
            raise InputError(
                "The database has the encoding SQL_ASCII, which does not say what its text means. "
                "Make one with `createdb --encoding=UTF8 --template=template0 NAME`.",
                field="CARTERA_DATABASE_URL",
            )
        return connection

    @contextmanager
    def _turn(self, *, writes: bool, kept: bool) -> Iterator[float]:
        turns = self._kept_connection if kept else self._connections
        if not turns.take(self.terms.pool_seconds, sheds=self.terms.sheds):
            raise BusyError("All connections to the database are in use. Try again shortly.")
        try:
            yield math.inf
        finally:
            turns.give_back()

    def _begin(self, driver: Any, deadline: float, *, writes: bool, kept: bool) -> str | None:
        driver.patience = self._opening_seconds
        try:
            # Reading the version takes a lock for which a migration waits, and which waits for a migration.
            schema: str | None = driver.last_value(self._checked_opening if writes else self._opening)
        except psycopg.errors.UndefinedTable:
            schema = driver.last_value(b"ROLLBACK;" + self._opening)
        driver.patience = self.terms.statement_seconds + _MARGIN_SECONDS
        return schema

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        """While the server is silent, one caller at a time waits for it, and the others are refused."""
        tries = False
        if not self._answering.is_set():
            if tries := self._trial.acquire(blocking=False):
                self._tried_at = time.monotonic()
            elif not self._answering.wait(max(self._tried_at + _TRIAL_SECONDS - time.monotonic(), 0.01)):
                raise OutageError("The database does not answer. Try again shortly.")
        began, silent = time.monotonic(), False
        try:
            yield
        except Exception as error:
            # An error without a code is not the server's. If it came at once, trying again costs nothing.
            from_server = getattr(getattr(error, "orig", error), "sqlstate", None) is not None
            silent = not from_server and time.monotonic() - began > _TRIAL_SECONDS
            raise
        finally:
            if silent:
                self._answering.clear()
            elif not self._answering.is_set():
                self._answering.set()
            if tries:
                self._trial.release()

    def _is_lost(self, driver: Any) -> bool:
        return bool(driver.closed)

    def _may_reconnect(self, error: BaseException) -> bool:
        waited = NoAnswerError | psycopg.errors.LockNotAvailable | psycopg.errors.QueryCanceled
        return not isinstance(error, waited)

    def _abandon_kept(self, error: BaseException) -> None:
        if isinstance(error, psycopg.errors.ReadOnlySqlTransaction):
            self._drop_kept()
        else:
            super()._abandon_kept(error)


def _leave_standby(failure: Any) -> None:
    """A server that takes no more writes is left, so that the URL's other hosts are tried."""
    if isinstance(failure.original_exception, psycopg.errors.ReadOnlySqlTransaction):
        failure.is_disconnect = True


def _opening(terms: Terms, schema: str | None) -> bytes:
    seconds = {
        "statement_timeout": terms.statement_seconds,
        "lock_timeout": terms.lock_seconds,
        "idle_in_transaction_session_timeout": (
            _IDLE_SECONDS if math.isfinite(terms.statement_seconds) else _PATIENT_IDLE_SECONDS
        ),
    }
    # The queue and the check of the version rely on seeing what was committed while they waited for a lock.
    statements = ["BEGIN ISOLATION LEVEL READ COMMITTED"]
    for name, wait in seconds.items():
        statements.append(
            f"SET LOCAL {name}={math.ceil(wait * 1000) if wait * 1000 < _MAX_MILLISECONDS else 0}"
        )
    if schema is not None:
        statements.append(f'SET LOCAL search_path="{schema}"')  # `Settings` allows no quotation mark.
    return ";".join(statements).encode()

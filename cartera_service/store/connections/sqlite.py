"""SQLite: any number of readers, and one writer at a time."""

import math
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from cartera_service.store.connections.pool import READ_SCHEMA, BusyError, Pool, Terms
from cartera_service.store.connections.turns import Turns

MAX_LOG_BYTES = 32 * 2**20
"""What the write-ahead log is cut back to, after something has made it larger."""
FULL_FLUSH = ("fullfsync=ON", "checkpoint_fullfsync=ON")
"""On macOS, a plain `fsync` leaves the data in the drive's cache."""

_PRAGMAS = (
    *FULL_FLUSH,
    "journal_mode=WAL",
    "synchronous=FULL",
    "foreign_keys=ON",
    f"journal_size_limit={MAX_LOG_BYTES}",
)
_QUICKEST_POLL, _SLOWEST_POLL = 0.0002, 0.002
_MAX_BUSY_SECONDS = 3600
_STEPS_BETWEEN_LOOKS = 1_000_000
_LOCKED = "Another write keeps the database locked. Try again shortly."


class SqlitePool(Pool):
    def __init__(self, url: sa.URL, terms: Terms, write_turn: Turns | None = None) -> None:
        self._file = Path(str(url.database))
        self._file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        super().__init__(url, terms)
        self._write_turn = write_turn or Turns(1)
        self._busy_seconds = min(terms.lock_seconds, _MAX_BUSY_SECONDS)
        sa.event.listen(self.engine, "before_cursor_execute", self._start_clock)

    def another(self, terms: Terms) -> Pool:
        return SqlitePool(self.engine.url, terms, self._write_turn)

    def give_way(self) -> None:
        with suppress(OSError, sqlite3.Error):
            # Readers that overlap keep SQLite from starting the log again by itself.
            if Path(f"{self._file}-wal").stat().st_size > MAX_LOG_BYTES:
                with closing(self._connect()) as connection:
                    empty_log(connection, 0.02)
        time.sleep(0.025)  # The writers of other processes do not queue, but poll.

    def _connect(self) -> sqlite3.Connection:
        names, options = self._arguments
        own = {"timeout": self._busy_seconds, "isolation_level": None, "check_same_thread": False}
        connection: sqlite3.Connection = sqlite3.connect(*names, **{**options, **own})
        try:
            for pragma in _PRAGMAS:
                connection.execute(f"PRAGMA {pragma}")
        except BaseException:
            connection.close()
            raise
        return connection

    def _connect_kept(self) -> sqlite3.Connection:
        connection = self._connect()
        _wait_when_busy(connection, 0)  # It only writes, and so waits for nothing once it has begun.
        return connection

    def _start_clock(self, _: sa.Connection, cursor: sqlite3.Cursor, *__: object) -> None:
        ends = time.monotonic() + self.terms.statement_seconds
        cursor.connection.set_progress_handler(lambda: time.monotonic() > ends, _STEPS_BETWEEN_LOOKS)

    @contextmanager
    def _turn(self, *, writes: bool, kept: bool) -> Iterator[float]:
        terms = self.terms
        deadline = time.monotonic() + terms.lock_seconds
        if writes and not self._write_turn.take(terms.lock_seconds, first=terms.first, sheds=terms.sheds):
            raise BusyError(_LOCKED)
        try:
            yield deadline
        finally:
            if writes:
                self._write_turn.give_back()

    def _begin(self, driver: Any, deadline: float, *, writes: bool, kept: bool) -> str | None:
        if not kept:
            driver.set_progress_handler(None, 0)
        if not writes:
            driver.execute("BEGIN")
            return None
        if kept:
            _take_write_lock(driver, deadline)
        else:
            _wait_when_busy(driver, 0)
            try:
                _take_write_lock(driver, deadline)
            finally:
                _wait_when_busy(driver, self._busy_seconds)
        return _schema(driver) if self.terms.checks_schema else None


def empty_log(connection: sqlite3.Connection, seconds: float) -> None:
    """Give the log's room back, unless a reader needs it for longer than that. Writers wait meanwhile."""
    connection.execute("PRAGMA wal_checkpoint(PASSIVE)")  # The bulk of the work, with nobody waiting.
    _wait_when_busy(connection, seconds)
    connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def _wait_when_busy(connection: sqlite3.Connection, seconds: float) -> None:
    connection.execute(f"PRAGMA busy_timeout={math.ceil(seconds * 1000)}")


def _take_write_lock(connection: sqlite3.Connection, deadline: float) -> None:
    """SQLite's own wait sleeps in steps that grow to 100 ms, and so misses a lock that is briefly free."""
    began = time.monotonic()
    while True:
        try:
            # A transaction that reads first and takes the write lock later fails at once if another wrote.
            connection.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                raise
        else:
            return
        if (now := time.monotonic()) > deadline:
            raise BusyError(_LOCKED)
        time.sleep(min(max((now - began) / 10, _QUICKEST_POLL), _SLOWEST_POLL))


def _schema(connection: sqlite3.Connection) -> str | None:
    try:
        rows = connection.execute(READ_SCHEMA).fetchall()
    except sqlite3.OperationalError as error:
        if "no such table" not in str(error):
            raise
        return None
    return rows[0][0] if rows else None

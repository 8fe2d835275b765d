"""What a pool of connections does, whichever the database."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa

from cartera_service.store.connections.address import malformed

logger = logging.getLogger(__name__)

T = TypeVar("T")

SCHEMAS = sorted(each.name[:4] for each in Path(__file__).parents[1].glob("migrations/versions/[0-9]*.py"))
"""The versions of the tables that this Cartera knows, with its own last."""
READ_SCHEMA = "SELECT version_num FROM alembic_version"


class OutageError(sa.exc.TimeoutError):
    """An outage that Cartera found itself. Its message may be shown to anyone."""

    code = None  # Or SQLAlchemy adds a link to its own manual.


class BusyError(OutageError):
    pass


class MigratedPastError(OutageError):
    def __init__(self) -> None:
        super().__init__(
            "The database has been migrated by a newer Cartera, so this one no longer writes to it. "
            "Upgrade this server or worker."
        )


@dataclass(frozen=True)
class Terms:
    """How a pool is used. A wait of `math.inf` seconds has no bound."""

    size: int
    pool_seconds: float
    lock_seconds: float
    statement_seconds: float
    first: bool = False
    """Its writes go before the others of this process."""
    sheds: bool = False
    """In a jam, it refuses callers without the full wait."""
    checks_schema: bool = True


class Pool(ABC):
    def __init__(self, url: sa.URL, terms: Terms) -> None:
        self.terms = terms
        try:
            # `_turn` bounds how many connections are in use.
            self.engine = sa.create_engine(
                url,
                creator=self._connect,
                pool_size=terms.size,
                max_overflow=-1,
                pool_use_lifo=True,
                hide_parameters=True,
            )
            self._arguments: tuple[Any, Any] = self.engine.dialect.create_connect_args(url)
        except (sa.exc.ArgumentError, ValueError):
            raise malformed() from None
        self._driver_error: type[Exception] = self.engine.dialect.loaded_dbapi.Error
        self._kept: Any = None

    @abstractmethod
    def another(self, terms: Terms) -> "Pool":
        """A pool on the same database, with connections of its own."""

    @abstractmethod
    def give_way(self) -> None: ...

    @abstractmethod
    def _connect(self) -> Any:
        """A new connection of the driver."""

    @abstractmethod
    def _turn(self, *, writes: bool, kept: bool) -> AbstractContextManager[float]:
        """Hold the right to a transaction. It gives the time by which the transaction must have begun."""

    @abstractmethod
    def _begin(self, driver: Any, deadline: float, *, writes: bool, kept: bool) -> str | None:
        """Begin. For a write, return the schema's version, which no migration can change until it ends."""

    def _reaching(self) -> AbstractContextManager[None]:
        """Around connecting and beginning."""
        return nullcontext()

    def _is_lost(self, driver: Any) -> bool:
        return False

    def _may_reconnect(self, error: BaseException) -> bool:
        """Whether a new connection may do at once what a lost one could not."""
        return False

    @contextmanager
    def transaction(self, *, writes: bool, **options: object) -> Iterator[sa.Connection]:
        with (
            self._turn(writes=writes, kept=False) as deadline,
            self._started(lambda: self._start_pooled(deadline, writes)) as connection,
            connection.execution_options(**options).begin(),
        ):
            yield connection

    @contextmanager
    def raw_transaction(self) -> Iterator[Any]:
        with self._turn(writes=True, kept=True) as deadline:
            cursor = self._started(lambda: self._start_kept(deadline))
            try:
                yield cursor
                cursor.connection.commit()
            except BaseException as error:
                self._abandon_kept(error)
                if isinstance(error, self._driver_error):
                    raise self._translated(error) from error
                raise

    def close(self) -> None:
        self.engine.dispose()
        # Closing a connection under a thread that is using it could crash the process.
        with suppress(BusyError), self._turn(writes=True, kept=True) if self._kept else nullcontext():
            self._drop_kept()

    def _started(self, start: Callable[[], T]) -> T:
        """Beginning is also the test of a connection, so a restart of the database fails no later caller."""
        try:
            with self._reaching():
                try:
                    return start()
                except self._driver_error as error:
                    if not self._may_reconnect(error):
                        raise
                return start()
        except self._driver_error as error:
            raise self._translated(error) from error

    def _start_pooled(self, deadline: float, writes: bool) -> sa.Connection:
        connection = self.engine.connect()
        driver = connection.connection.driver_connection
        try:
            _check(self._begin(driver, deadline, writes=writes, kept=False))
        except BaseException:
            if self._is_lost(driver):
                connection.invalidate()
                self.engine.pool.dispose()  # The idle ones have met the same fate.
            connection.close()
            raise
        return connection

    def _start_kept(self, deadline: float) -> Any:
        if self._kept is None:
            try:
                self._kept = self._connect_kept().cursor()
            except self._driver_error as error:  # Translated, it is not tried again.
                raise self._translated(error) from error
        try:
            _check(self._begin(self._kept.connection, deadline, writes=True, kept=True))
        except BaseException as error:
            self._abandon_kept(error)
            raise
        return self._kept

    def _connect_kept(self) -> Any:
        return self._connect()

    def _abandon_kept(self, error: BaseException) -> None:
        try:
            self._kept.connection.rollback()
        except self._driver_error:
            self._drop_kept()

    def _drop_kept(self) -> None:
        if self._kept is not None:
            self._kept.connection.close()
            self._kept = None

    def _translated(self, error: Exception) -> Exception:
        return sa.exc.DBAPIError.instance(None, None, error, self._driver_error, hide_parameters=True)


def _check(schema: str | None) -> None:
    if schema is not None and schema not in SCHEMAS:
        _log_once(schema)
        raise MigratedPastError


@cache
def _log_once(schema: str) -> None:
    """A worker has no probe by which to say why it has stopped working."""
    logger.error(
        "The database has been migrated to schema %s, and this Cartera knows %s at most. "
        "It writes nothing until it is upgraded.",
        schema,
        SCHEMAS[-1],
    )

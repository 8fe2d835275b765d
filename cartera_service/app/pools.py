"""How one API process divides its connections, so that no kind of work can take those of another."""

from typing import NamedTuple

from cartera_service.settings import Settings
from cartera_service.store.database import Database

_SCRAPE_LOCK_SECONDS = 0.5


class Pools(NamedTuple):
    jobs: Database
    requests: Database
    quotes: Database
    keys: Database
    readiness: Database
    metrics: Database

    @classmethod
    def of(cls, settings: Settings) -> "Pools":
        database = Database(settings.database_location, settings)
        return cls(
            jobs=database,
            requests=database.for_requests(),
            quotes=database.reserved(settings.reserved_pool_size - 1),  # The other one is `raw_writing`'s.
            keys=database.reserved(1),
            readiness=database.reserved(1),
            metrics=database.reserved(1, _SCRAPE_LOCK_SECONDS),
        )

    def open_reserved(self) -> None:
        """Connect now, since PostgreSQL may have no connections left when they are most needed."""
        for database in (self.quotes, self.keys, self.readiness, self.metrics):
            with database.reading():
                pass
        if self.quotes.engine.dialect.name == "postgresql":
            with self.quotes.raw_writing():
                pass

    def close(self) -> None:
        for database in self:
            database.close()

"""What queries cost, counted and not timed."""

import sqlalchemy as sa

_STEPS_A_ROW = 10


def rows_read(database, query):
    """On PostgreSQL the rows and index entries that it read; on SQLite, its steps in tens."""
    with database.reading() as connection:
        if connection.dialect.name == "postgresql":
            read = sa.text(
                "SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class "
                "WHERE relnamespace = current_schema()::regnamespace"
            )
            before = connection.scalar(read)
            query(connection)
            return connection.scalar(read) - before
        ticks, driver = [], connection.connection.driver_connection
        driver.set_progress_handler(lambda: ticks.append(1), _STEPS_A_ROW)
        try:
            query(connection)
        finally:
            driver.set_progress_handler(None, 0)
        return len(ticks)

"""Bring a database up to the schema of this version."""

from contextlib import closing
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from cartera.core.errors import InputError
from cartera_service.problems import ConflictError
from cartera_service.store.connections.pool import SCHEMAS
from cartera_service.store.database import Database, schema_version

_MIGRATION_LOCK = int.from_bytes(b"cartera")


def migrate(database: Database, target: str = "head") -> None:
    """Upgrade in one transaction, however long it takes. Processes that start together take turns."""
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    with closing(database.patient(checks_schema=False)) as patient, patient.writing() as connection:
        if on_postgresql := connection.dialect.name == "postgresql":
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            _make_schema(connection, database.schema)
        found = schema_version(connection)
        if found is not None and found not in SCHEMAS:
            raise ConflictError(
                f"The database has schema {found}, written by a newer Cartera or by another program. "
                "Upgrade Cartera, or use another database."
            )
        if found == (SCHEMAS[-1] if target == "head" else target):
            return
        if on_postgresql and found is not None:
            # Every write begins by reading this table. Those in hand end first, and the rest see the change.
            connection.exec_driver_sql("LOCK TABLE alembic_version IN ACCESS EXCLUSIVE MODE")
        config.attributes["connection"] = connection
        command.upgrade(config, target)


def _make_schema(connection: sa.Connection, name: str | None) -> None:
    # `IF NOT EXISTS` would need the right to create schemas even if this one is there.
    if name is not None and not sa.inspect(connection).has_schema(name):
        connection.execute(sa.schema.CreateSchema(sa.quoted_name(name, quote=True)))
    if connection.scalar(sa.select(sa.func.current_schema())) is None:
        raise InputError(
            "The schema does not exist, or this role may not use it. Create it and grant the role USAGE and "
            "CREATE on it, or name another.",
            field="CARTERA_DATABASE_SCHEMA" if name else "search_path",
        )

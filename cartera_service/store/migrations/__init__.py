"""Bring a database up to the schema of this version."""

from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from cartera_service.problems import ConflictError
from cartera_service.store.database import Database

_MIGRATION_LOCK = int.from_bytes(b"cartera")


def migrate(database: Database, target: str = "head") -> None:
    """Upgrade in one transaction. Processes that start together take turns."""
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with database.writing() as connection:
        if connection.dialect.name == "postgresql":
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        found = MigrationContext.configure(connection).get_current_revision()
        if found is not None and found not in known:
            raise ConflictError(
                f"The database has schema {found}, written by a newer Cartera or by another program. "
                "Upgrade Cartera, or use another database."
            )
        config.attributes["connection"] = connection
        command.upgrade(config, target)

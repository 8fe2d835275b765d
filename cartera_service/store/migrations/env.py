"""Run by Alembic, on the connection that `migrate` opened."""

from alembic import context

from cartera_service.store.tables import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata)
context.run_migrations()

from concurrent.futures import ThreadPoolExecutor
from subprocess import run

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from cartera_service.problems import ConflictError
from cartera_service.store import jobs, queue
from cartera_service.store.migrations import migrate
from cartera_service.store.tables import metadata
from tests.support.installation import CARTERA, clean_environment


def test_the_migrations_give_exactly_the_declared_tables(empty_database):
    migrate(empty_database)
    migrate(empty_database)
    with empty_database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        # Alembic does not compare primary keys.
        for table in metadata.sorted_tables:
            found = sa.inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert found == table.primary_key.columns.keys()


def test_processes_that_start_together_migrate_once(empty_database):
    environment = clean_environment(CARTERA_DATABASE_URL=empty_database.location)
    with ThreadPoolExecutor() as pool:
        runs = pool.map(lambda _: run([CARTERA, "migrate"], env=environment, capture_output=True), range(3))
    assert [(done.returncode, done.stderr) for done in runs] == [(0, b"")] * 3


def test_a_database_from_a_newer_version_is_left_alone(empty_database):
    migrate(empty_database)
    with empty_database.writing() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(ConflictError, match="newer Cartera"):
        migrate(empty_database)


def test_a_job_queued_under_the_first_schema_runs_after_the_upgrade(empty_database):
    migrate(empty_database, "0001")
    job_id, moment = "a" * 32, "'2026-12-21 10:00:00.000000'"
    with empty_database.writing() as connection:
        for statement in (
            "INSERT INTO jobs (id, calculation, status, progress, attempts, version, created_at, warnings) "
            f"VALUES ('{job_id}', 'frequency/fit', 'queued', 0, 0, '0.1.0', {moment}, '[]')",
            f"INSERT INTO job_bodies (job_id, request) VALUES ('{job_id}', '{{}}')",
            f"INSERT INTO tasks (id, job_id, created_at, workers_lost) "
            f"VALUES ('{job_id}', '{job_id}', {moment}, 0)",
        ):
            connection.exec_driver_sql(statement)
    migrate(empty_database)
    with empty_database.writing() as connection:
        lease = queue.claim(connection, queue.next_waiting(connection), 60)
        queue.complete(connection, lease, jobs.Outcome(result={"best": "poisson"}), 1.0)
        assert jobs.get(connection, job_id, "result")["result"] == {"best": "poisson"}

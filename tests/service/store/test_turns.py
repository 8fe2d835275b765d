"""Workspaces are served in turn."""

from datetime import UTC, datetime

import pytest

from cartera_service.store import jobs, keys, queue, rounds
from cartera_service.store.database import Database
from cartera_service.store.migrations import migrate
from cartera_service.store.owners import Owner
from cartera_service.store.tables import tasks
from tests.support.fixtures import MODES
from tests.support.query_costs import rows_read

DONE = jobs.Outcome(result={})


@pytest.fixture
def database(empty_database):
    migrate(empty_database)
    return empty_database


def submit(database, names):
    """The first letter of a job's name is its workspace."""
    for name in names.split():
        with database.of(Owner(name[0])).writing() as connection:
            jobs.add(connection, jobs.NewJob(calculation="frequency/fit", request={}, id=name))
            queue.enqueue(connection, queue.Task(name))


def take(database):
    with database.writing() as connection:
        task_id = queue.next_waiting(connection)
        return task_id and queue.claim(connection, task_id, 60)


def finish(database, lease, ending=None):
    with database.writing() as connection:
        usual = DONE if lease.task.part is None else rounds.PartOutput(b"")
        queue.complete(connection, lease, ending or usual, 0)
    return lease.task.id


def served(database):
    """The order on one slot."""
    return " ".join(finish(database, lease) for lease in iter(lambda: take(database), None))


def test_workspaces_alternate_and_each_keeps_its_order(database):
    submit(database, "a4 a3 a2 a1")
    finish(database, take(database))
    submit(database, "b2 b1 c1")
    assert served(database) == "b2 c1 a3 b1 a2 a1"


def test_parts_share_their_workspaces_turns_with_its_whole_jobs(database):
    submit(database, "a0")
    finish(
        database, take(database), rounds.Round(round=0, parts=3, progress_start=0, progress_end=1, plan=b"")
    )
    submit(database, "a1 a2 a3 b1 b2")
    assert served(database) == "b1 a0-0-0 b2 a1 a0-0-1 a2 a0-0-2 a3 a0-0"


def test_long_jobs_do_not_take_the_slot_of_another_workspaces_short_ones(database):
    submit(database, "a1 a2 b1 b2 b3")
    assert take(database).task.id == "a1"
    assert served(database) == "b1 b2 b3 a2"


def test_choosing_reads_few_of_ten_thousand_tasks(database):
    submit(database, "a0 b0 c0")
    fresh = {"created_at": datetime.now(UTC), "workers_lost": 0, "is_part": True}
    with database.writing() as connection:
        rows = [
            fresh | {"id": str(n), "job_id": f"{space}0", "workspace": space, "part": n}
            for n, space in enumerate("ab" * 5000)
        ]
        connection.execute(tasks.insert(), rows)
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql("ANALYZE")
    assert rows_read(database, queue.next_waiting) < 200
    assert rows_read(database, queue.expired) < 200


def test_tasks_from_before_the_upgrade_keep_their_workspaces(empty_database):
    migrate(empty_database, "0008")
    with empty_database.writing() as connection:
        for second, name in enumerate(["a1", "a2", "b1"]):
            moment = f"'2026-01-01 10:00:0{second}.000000'"
            connection.exec_driver_sql(
                "INSERT INTO jobs (id, calculation, status, progress, attempts, version, created_at, "
                f"warnings, workspace) VALUES ('{name}', 'a/b', 'queued', 0, 0, '1', {moment}, '[]', "
                f"'{name[0]}')"
            )
            connection.exec_driver_sql(
                "INSERT INTO tasks (id, job_id, created_at, workers_lost) "
                f"VALUES ('{name}', '{name}', {moment}, 0)"
            )
    migrate(empty_database)
    assert served(empty_database) == "a1 b1 a2"


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
def test_a_small_job_passes_another_workspaces_backlog_on_one_slot(install, mode):
    service = install(mode)
    default = f"sqlite:///{service.folder}/home/cartera.db"
    database = Database(service.environment.get("CARTERA_DATABASE_URL", default))
    migrate(database)
    with database.writing() as connection:
        for name in ("busy", "other"):
            keys.create(connection, name, name, "admin", name * 8)
    database.close()
    if mode == "cluster":
        service.worker()
    service.serve()

    def act_as(name):
        service.http.headers["Authorization"] = f"Bearer {name * 8}"

    act_as("busy")
    first, *backlog = [service.hold() for _ in range(10)]
    first.started()
    act_as("other")
    small = service.hold()
    small.release()
    first.release()
    assert service.ended(small.id)["status"] == "succeeded"
    act_as("busy")
    for job in backlog:
        job.release()
    starts = [service.ended(job.id)["started_at"] for job in backlog]
    assert starts == sorted(starts)

"""A database that is frozen or locked costs no worker its lease, and no job an attempt."""

import threading
import time
from contextlib import closing, contextmanager, suppress

import psycopg
import pytest
import sqlalchemy as sa

from cartera_service.settings import Settings
from cartera_service.store import jobs, queue
from cartera_service.store.database import OUTAGES, Database
from cartera_service.store.migrations import migrate
from cartera_service.store.tables import tasks
from cartera_service.workers import lease_watch, runner
from cartera_service.workers.lease_watch import SIGHTINGS, SWEEPS_AFTER_OUTAGE, LeaseWatch
from tests.support.servers import Postgres, until

ENOUGH = SWEEPS_AFTER_OUTAGE + SIGHTINGS


@pytest.fixture(autouse=True)
def never_slow(monkeypatch):
    monkeypatch.setattr(lease_watch, "SLOW_SECONDS", 600)


@pytest.fixture
def database(postgres):
    with closing(Database(postgres.new_database())) as database:
        migrate(database)
        yield database


def queued(database):
    job = jobs.NewJob(calculation="frequency/fit", request={})
    with database.writing() as connection:
        jobs.add(connection, job)
        queue.enqueue(connection, queue.Task(job.id))
    return job.id


def expired_lease(database):
    job_id = queued(database)
    with database.writing() as connection:
        return queue.claim(connection, job_id, -1)


def losses(database):
    with database.reading() as connection:
        return connection.scalar(sa.select(sa.func.sum(tasks.c.workers_lost)))


def swept(watch, times):
    for _ in range(times):
        with suppress(*OUTAGES):
            watch.sweep()
    return watch


def impatient(database):
    """Its waits for a lock time out at once."""

    @sa.event.listens_for(database.engine, "begin")
    def limit(connection):
        connection.exec_driver_sql("SET LOCAL lock_timeout = 30")

    return database


@contextmanager
def locked(database, statement):
    with psycopg.connect(database.location) as holder:
        holder.execute(statement)
        yield


def test_a_silent_worker_is_lost_once_however_many_sweep(empty_database):
    migrate(empty_database)
    watches = [swept(LeaseWatch(empty_database), ENOUGH) for _ in range(3)]
    expired_lease(empty_database)
    for watch in watches:
        swept(watch, SIGHTINGS - 1)
    assert losses(empty_database) == 0
    for watch in watches:
        watch.sweep()
    assert losses(empty_database) == 1


def test_a_sweeper_that_has_just_started_waits_longer(database):
    expired_lease(database)
    watch = swept(LeaseWatch(database), SWEEPS_AFTER_OUTAGE)
    assert losses(database) == 0
    watch.sweep()
    assert losses(database) == 1


def test_a_worker_that_renews_late_each_time_is_not_lost(database):
    lease, watch = expired_lease(database), LeaseWatch(database)
    for _ in range(2 * ENOUGH):
        watch.sweep()
        with database.writing() as connection:
            assert queue.renew(connection, lease, -1, 0.1)


def test_a_lease_renewed_after_the_sweeper_read_it_stays(database, monkeypatch):
    lease = expired_lease(database)
    watch = swept(LeaseWatch(database), SWEEPS_AFTER_OUTAGE)
    with database.writing() as connection:
        queue.renew(connection, lease, 600, 0.1)
    monkeypatch.setattr(queue, "expired", lambda _: [lease])
    swept(watch, ENOUGH)
    assert losses(database) == 0


def test_a_slow_sweep_is_an_outage(database, monkeypatch):
    expired_lease(database)
    watch = swept(LeaseWatch(database), SWEEPS_AFTER_OUTAGE)
    with monkeypatch.context() as patch:
        patch.setattr(lease_watch, "SLOW_SECONDS", 0)
        watch.sweep()
    swept(watch, SWEEPS_AFTER_OUTAGE)
    assert losses(database) == 0
    watch.sweep()
    assert losses(database) == 1


@pytest.mark.parametrize(
    "lock",
    ["LOCK jobs", "LOCK jobs IN SHARE MODE", "LOCK tasks IN SHARE MODE", "SELECT 1 FROM jobs FOR UPDATE"],
)
def test_a_lock_that_stops_renewals_stops_the_sweeper(database, lock):
    watch = swept(LeaseWatch(impatient(database)), ENOUGH)
    lease = expired_lease(database)
    with locked(database, lock):
        swept(watch, ENOUGH)
    watch.sweep()
    with database.writing() as connection:
        assert queue.renew(connection, lease, 60, 0.1)


@pytest.mark.parametrize(("patience", "status"), [(600, "succeeded"), (0, "queued")])
def test_time_outs_while_storing_a_result_are_no_loss(database, monkeypatch, patience, status):
    monkeypatch.setattr(runner, "_STORE_PATIENCE_SECONDS", patience)
    monkeypatch.setattr(runner, "HEARTBEAT_SECONDS", 0.01)
    monkeypatch.setattr(runner, "ComputeProcess", lambda *_: None)
    monkeypatch.setattr(runner.Runner, "_compute", lambda *_: (jobs.Outcome(result={}), 1.0))
    job_id, renewals, renew = queued(database), [], queue.renew
    monkeypatch.setattr(queue, "renew", lambda *given: renewals.append(renew(*given)))
    work = threading.Thread(target=runner.Runner(impatient(database), Settings()).run_next)
    with locked(database, "LOCK job_totals"):
        work.start()
        until(lambda: len(renewals) >= 3 or not work.is_alive())
    work.join()
    assert all(renewals)
    assert not losses(database)
    with database.reading() as connection:
        assert jobs.get(connection, job_id)["status"] == status


def test_a_worker_does_not_wait_for_a_newer_schema_to_pass(database, monkeypatch):
    def compute(*_):
        with database.writing() as connection:
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        return jobs.Outcome(result={}), 1.0

    monkeypatch.setattr(runner, "ComputeProcess", lambda *_: None)
    monkeypatch.setattr(runner.Runner, "_compute", compute)
    queued(database)
    with pytest.raises(OUTAGES, match="newer Cartera"):
        runner.Runner(database, Settings()).run_next()


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["frozen", "locked"])
def test_running_jobs_outlast_a_database_that_stalls_for_several_leases(install, fault):
    with closing(Postgres()) as postgres:
        location = postgres.new_database()
        service = install("cluster", CARTERA_DATABASE_URL=location, CARTERA_CONCURRENCY=3)
        service.worker()
        service.serve()
        held = [service.hold() for _ in range(3)]
        for job in held:
            job.started()
        with postgres.frozen() if fault == "frozen" else locked(Database(location), "LOCK jobs"):
            time.sleep(9)
        time.sleep(ENOUGH)
        for job in held:
            job.release()
            assert (service.ended(job.id)["attempts"], job.starts) == (1, 1)
        assert "The lease on task" not in service.log()

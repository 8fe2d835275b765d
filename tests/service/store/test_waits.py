"""Every wait for the database ends, except where the work must not be cut off."""

import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import psycopg
import pytest
import sqlalchemy as sa
from alembic.script import ScriptDirectory

from cartera_service.app import upkeep
from cartera_service.settings import Settings
from cartera_service.store import backups, migrations
from cartera_service.store.connections import sqlite
from cartera_service.store.connections.pool import SCHEMAS, BusyError, MigratedPastError
from cartera_service.store.connections.turns import Turns
from cartera_service.store.database import OUTAGES, Database
from cartera_service.store.migrations import migrate
from cartera_service.store.room import lacks_room
from tests.support.servers import until

HASTY = Settings(lock_seconds=0.2, statement_seconds=0.5, pool_wait_seconds=0.2, pool_size=2)
ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n"
only_postgresql = pytest.mark.parametrize("empty_database", ["postgresql"], indirect=True)
only_sqlite = pytest.mark.parametrize("empty_database", ["sqlite"], indirect=True)


@pytest.fixture
def database(empty_database):
    with empty_database.writing() as connection:
        connection.exec_driver_sql("CREATE TABLE notes (note text)")
    with closing(Database(empty_database.location, HASTY)) as hasty:
        yield hasty


def write(database):
    with database.writing() as connection:
        connection.exec_driver_sql("INSERT INTO notes VALUES ('a')")


def write_raw(database):
    with database.raw_writing() as cursor:
        cursor.execute("INSERT INTO notes VALUES ('a')")


def notes(database):
    with database.reading() as connection:
        return connection.exec_driver_sql("SELECT count(*) FROM notes").scalar()


@contextmanager
def locked(database, table):
    """By another program."""
    if database.engine.dialect.name == "sqlite":
        other, statement = sqlite3.connect(database.engine.url.database), "BEGIN IMMEDIATE"
    else:
        other, statement = psycopg.connect(database.location), f"LOCK TABLE {table}"
    with closing(other):
        other.execute(statement)
        yield


@pytest.mark.parametrize("way", [write, write_raw])
def test_a_write_gives_up_on_a_lock_and_the_next_one_works(database, way):
    with locked(database, "notes"), pytest.raises(OUTAGES):
        way(database)
    way(database)
    assert notes(database) == 1


def test_a_raw_write_that_fails_stores_nothing_and_raises_as_others_do(database):
    with pytest.raises(sa.exc.DBAPIError), database.raw_writing() as cursor:  # noqa: PT012
        cursor.execute("INSERT INTO notes VALUES ('a')")
        cursor.execute("INSERT INTO nowhere VALUES ('a')")
    write_raw(database)
    assert notes(database) == 1


def test_a_request_has_a_limit_on_its_statements(database):
    with closing(database.for_requests()) as requests:
        with pytest.raises(OUTAGES, match=r"interrupted|timeout"), requests.reading() as connection:
            connection.exec_driver_sql(ENDLESS)
        write(requests)


@only_postgresql
def test_a_job_may_take_longer_over_a_statement_than_a_request(database):
    with database.writing() as connection:
        assert connection.exec_driver_sql("SELECT 1 FROM pg_sleep(0.7)").scalar() == 1


@only_postgresql
def test_requests_that_take_all_their_connections_take_no_others(database):
    with closing(database.for_requests()) as requests, closing(database.reserved(1)) as reserved:
        with requests.reading(), requests.reading():
            with pytest.raises(BusyError):
                notes(requests)
            write(reserved)
        assert notes(requests) == 1


@only_postgresql
def test_connections_that_the_server_has_closed_fail_no_caller(database):
    with database.reading(), database.reading():
        write_raw(database)
    with psycopg.connect(database.location) as other:
        others = "datname = current_database() AND pid <> pg_backend_pid()"
        other.execute(f"SELECT pg_terminate_backend(pid, 9000) FROM pg_stat_activity WHERE {others}")
    write_raw(database)
    with database.reading():
        write(database)
    assert notes(database) == 3


@only_sqlite
def test_a_write_gives_up_on_another_thread(database):
    with ThreadPoolExecutor(1) as thread, database.writing(), pytest.raises(BusyError):
        thread.submit(write, database).result(30)


@only_sqlite
def test_a_quote_looks_for_the_write_lock_often_however_long_it_has_waited(database, monkeypatch):
    pauses, sleep = [], time.sleep
    monkeypatch.setattr(time, "sleep", lambda seconds: (pauses.append(seconds), sleep(seconds)))
    with locked(database, "notes"), pytest.raises(BusyError):
        write_raw(database)
    assert max(pauses) <= 0.002


@only_sqlite
def test_a_full_disk_is_recognised_in_a_raw_write(database):
    with pytest.raises(OUTAGES) as raised, database.raw_writing() as cursor:  # noqa: PT012
        cursor.execute("PRAGMA max_page_count=1").fetchall()
        cursor.execute("INSERT INTO notes VALUES (zeroblob(100000))")
    assert lacks_room(raised.value)


def test_turns_come_in_order_but_a_quote_goes_first():
    turns, order = Turns(1), []

    def wait(name):
        assert turns.take(60, first=name == "quote")
        order.append(name)
        turns.give_back()

    assert turns.take(0)
    with ThreadPoolExecutor(3) as threads:
        for count, name in enumerate(["upload", "job", "quote"], 1):
            threads.submit(wait, name)
            until(lambda count=count: len(turns._waiting) == count)
        turns.give_back()
    assert order == ["quote", "upload", "job"]


def test_in_a_jam_requests_are_refused_without_their_full_wait():
    turns = Turns(1)
    assert turns.take(0)
    assert not turns.take(0.01, sheds=True)
    giver = threading.Timer(20, turns.give_back)
    giver.start()
    assert not turns.take(60, sheds=True)
    giver.cancel()


def test_migrating_and_pruning_outwait_the_time_outs(database, monkeypatch, capsys):
    monkeypatch.setenv("CARTERA_DATABASE_URL", database.location)
    for name in ("LOCK", "STATEMENT", "POOL_WAIT"):
        monkeypatch.setenv(f"CARTERA_{name}_SECONDS", "0.1")
    migrate(database, "0007")
    with ThreadPoolExecutor(1) as thread:
        for work in (lambda: migrate(database), lambda: upkeep.prune(0)):
            with locked(database, "jobs, datasets"):
                done = thread.submit(work)
                time.sleep(0.7)
                assert not done.done()
            done.result(60)
    assert "Deleted" in capsys.readouterr().out


def test_the_known_schemas_are_those_of_the_migrations():
    scripts = ScriptDirectory(str(Path(migrations.__file__).parent)).walk_revisions()
    assert [script.revision for script in scripts][::-1] == SCHEMAS


@pytest.mark.parametrize("way", [write, write_raw])
def test_nothing_is_written_once_the_database_is_migrated_past_this_version(database, way):
    migrate(database)
    way(database)
    for version, outcome in (("9999", pytest.raises(MigratedPastError)), (SCHEMAS[-1], ExitStack())):
        with closing(database.patient(checks_schema=False)) as newer, newer.writing() as connection:
            connection.exec_driver_sql(f"UPDATE alembic_version SET version_num = '{version}'")
        with outcome:
            way(database)
    assert notes(database) == 2


@only_postgresql
def test_no_write_straddles_a_migration(database, empty_database, monkeypatch):
    def upgrade(config, _):
        config.attributes["connection"].exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")

    def waiting():
        with database.reading() as connection:
            locks = "pg_locks WHERE NOT granted AND relation = 'alembic_version'::regclass"
            return connection.exec_driver_sql(f"SELECT count(*) FROM {locks}").scalar()

    migrate(database, "0007")
    monkeypatch.setattr(migrations.command, "upgrade", upgrade)
    with ThreadPoolExecutor(2) as threads, closing(empty_database.patient()) as patient:
        with database.raw_writing() as in_hand:
            migrating = threads.submit(migrate, database)
            until(lambda: waiting() == 1, 20)
            late = threads.submit(write, patient)
            until(lambda: waiting() == 2, 20)
            in_hand.execute("INSERT INTO notes VALUES ('a')")
        migrating.result(60)
        with pytest.raises(MigratedPastError):
            late.result(60)
    assert notes(database) == 1


@only_sqlite
def test_sqlite_flushes_through_the_drives_cache(database):
    with database.raw_writing() as cursor:
        names = ("fullfsync", "checkpoint_fullfsync", "synchronous")
        assert [cursor.execute(f"PRAGMA {name}").fetchall() for name in names] == [[(1,)], [(1,)], [(2,)]]


def write_megabytes(database, count):
    with database.writing() as connection:
        connection.exec_driver_sql(f"INSERT INTO notes VALUES (zeroblob({count * 2**20}))")


@only_sqlite
def test_the_log_shrinks_after_a_restore(database, tmp_path):
    live = Path(database.engine.url.database)
    migrate(database)
    write_megabytes(database, 3)
    backups.back_up(live, tmp_path / "backup.db")
    write_raw(database)
    assert backups.restore(live, tmp_path / "backup.db").in_place
    assert Path(f"{live}-wal").stat().st_size < 2**20
    write_raw(database)
    assert notes(database) == 2


@only_sqlite
@pytest.mark.parametrize("afterwards", [write, Database.give_way])
def test_the_log_shrinks_after_a_large_write(database, afterwards):
    log = Path(f"{database.engine.url.database}-wal")
    write_megabytes(database, sqlite.MAX_LOG_BYTES // 2**20 + 2)
    assert log.stat().st_size > sqlite.MAX_LOG_BYTES
    afterwards(database)
    assert log.stat().st_size <= sqlite.MAX_LOG_BYTES

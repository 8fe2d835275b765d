"""The ways to name a PostgreSQL database: hosts, options, schemas and PgBouncer."""

import traceback
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
from pydantic import ValidationError

from cartera import InputError
from cartera_service.app.opening import migrated_database
from cartera_service.settings import Settings
from cartera_service.store import keys
from cartera_service.store.database import OUTAGES, Database
from tests.support.servers import PgBouncer, free_port


def opened(url, **settings):
    return closing(migrated_database(Settings(database_url=url, **settings)))


def shown(database, *names):
    with database.reading() as connection:
        return [connection.exec_driver_sql(f"SHOW {name}").scalar() for name in names]


def add_key(database, name):
    with database.writing() as connection:
        keys.create(connection, name, "default", "read")


def key_names(database):
    with database.reading() as connection:
        return {key["name"] for key in keys.every(connection)}


def execute(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("postgresql://a:5432,b:5433/db", {"host": "a,b", "port": "5432,5433", "dbname": "db"}),
        ("postgres://u:p%40,:w@a:1,b/db", {"host": "a,b", "port": "1,", "user": "u", "password": "p@,:w"}),
        ("postgresql://[::1]:1,[::2]:2/db?sslmode=require", {"host": "::1,::2", "sslmode": "require"}),
        ("postgresql://u@/db?host=a:1&host=b:2", {"host": "a,b", "port": "1,2"}),
        ("postgresql:///db?host=a,b&port=1,2", {"host": "a,b", "port": "1,2"}),
        ("postgresql://a,b:5433/db", {"host": "a,b", "port": 5433}),
        ("postgresql://u:a:1,b/c?d@h/db", {"host": "h", "password": "a:1,b/c?d"}),
        ("postgresql+psycopg2://[::1]:5/db?connect_timeout=9", {"host": "::1", "connect_timeout": "9"}),
        ("postgresql:///db?host=/run/postgresql", {"host": "/run/postgresql"}),
    ],
)
def test_a_url_gives_these_arguments_to_the_driver(url, expected):
    engine = Database(url).engine
    arguments = engine.dialect.create_connect_args(engine.url)[1]
    assert {name: arguments[name] for name in expected} == expected
    assert "options" not in arguments


@pytest.mark.parametrize("form", ["{0},{1}/{2}?", "/{2}?host={0}&host={1}&"])
def test_the_host_that_answers_is_used(postgres, form):
    name = postgres.new_database().rpartition("/")[2]
    hosts = form.format(f"127.0.0.1:{free_port()}", f"127.0.0.1:{postgres.port}", name)
    with opened(f"postgresql://cartera@{hosts}target_session_attrs=read-write") as database:
        add_key(database, "ana")
        assert key_names(database) == {"ana"}


def test_a_connection_that_takes_no_writes_is_not_kept(postgres):
    url = postgres.new_database()
    name = url.rpartition("/")[2]
    execute(url, f"CREATE TABLE notes (); ALTER DATABASE {name} SET default_transaction_read_only = on")
    with closing(Database(url)) as database:
        with pytest.raises(OUTAGES), database.raw_writing() as cursor:
            cursor.execute("DELETE FROM notes")
        with pytest.raises(OUTAGES), database.writing() as connection:
            connection.exec_driver_sql("DELETE FROM notes")
        postgres._execute(f"ALTER DATABASE {name} RESET ALL")
        with database.raw_writing() as cursor:
            cursor.execute("DELETE FROM notes")
        assert shown(database, "transaction_read_only") == ["off"]


@pytest.mark.parametrize("way", ["PGOPTIONS", "options", "role", "setting"])
def test_two_installations_in_two_schemas_do_not_see_each_other(postgres, monkeypatch, way):
    url = own_url = postgres.new_database()
    options, settings = "-c search_path=motor -c work_mem=7MB -c lock_timeout=0 -c statement_timeout=0", {}
    with opened(url) as public:
        add_key(public, "ana")
        if way == "setting":
            settings = {"database_schema": "motor"}
        else:
            execute(url, "CREATE SCHEMA motor")
        if way == "PGOPTIONS":
            monkeypatch.setenv("PGOPTIONS", options)
        elif way == "options":
            own_url += "?options=" + options.replace(" ", "%20").replace("=", "%3D")
        elif way == "role":
            role = f"role_{uuid.uuid4().hex}"
            execute(url, f"CREATE ROLE {role} LOGIN; ALTER ROLE {role} SET search_path = motor")
            execute(url, f"GRANT ALL ON SCHEMA motor TO {role}")
            own_url = url.replace("cartera@", f"{role}@")
        with opened(own_url, **settings) as motor, closing(motor.for_requests()) as requests:
            add_key(requests, "luis")
            assert (key_names(public), key_names(motor)) == ({"ana"}, {"luis"})
            assert execute(url, "SELECT name FROM motor.keys") == [("luis",)]
            assert shown(requests, "lock_timeout", "statement_timeout") == ["5s", "30s"]
            assert (shown(requests, "work_mem") == ["7MB"]) == (way in ("PGOPTIONS", "options"))


def test_a_schema_that_cannot_be_used_is_refused_in_words(postgres, tmp_path):
    with pytest.raises(InputError, match="schema does not exist"):
        opened(postgres.new_database() + "?options=-csearch_path%3Dnowhere")
    with pytest.raises(InputError, match="SQLite has no schemas"):
        opened(f"sqlite:///{tmp_path}/cartera.db", database_schema="motor")
    for name in ('a"b', "a,b", "pg_own", "a" * 64):
        with pytest.raises(ValidationError, match="one name"):
            Settings(database_schema=name)


def test_a_database_without_an_encoding_is_refused_unless_the_url_names_one(postgres):
    url = postgres.new_database(options="ENCODING SQL_ASCII TEMPLATE template0")
    with pytest.raises(InputError, match=r"SQL_ASCII.*--encoding=UTF8"):
        opened(url)
    with opened(url + "?client_encoding=utf8") as database:
        add_key(database, "Íñigo")
        assert key_names(database) == {"Íñigo"}


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://nobody:hunter2@127.0.0.1:{port}/postgres",
        "postgresql://nobody@127.0.0.1:{port}/postgres?password=hunter2",
        "postgresql://cartera:a@127.0.0.1:{port}/hunter2@127.0.0.1/postgres",
        "postgresql://cartera:hunter2@127.0.0.1:{port}/postgres?sslmod=1",
        "postgresql://cartera:hunter2/postgres",
        "postgresql://cartera:hunter2,x/postgres",
        "postgresql://cartera:hunter2@/postgres?host=a,b&port=1,2,3",
        "mysql://cartera:hunter2@127.0.0.1/postgres",
    ],
)
def test_no_refusal_repeats_the_password(postgres, url):
    settings = Settings(database_url=url.format(port=postgres.port))
    with pytest.raises(InputError, match="CARTERA_DATABASE_URL") as raised:
        migrated_database(settings)
    assert "hunter2" not in "".join(traceback.format_exception(raised.value)) + repr(settings)


@pytest.mark.slow
@pytest.mark.parametrize(("mode", "sessions"), [("session", 20), ("transaction", 2)])
def test_two_installations_share_a_pgbouncer(postgres, mode, sessions):
    def work(number):
        database = installations[number % 2]
        add_key(database, f"key {number}")
        with database.raw_writing() as cursor:
            cursor.executemany("UPDATE keys SET role = %s WHERE name = %s", [("admin", f"key {number}")] * 2)
        return f"key {number}" in key_names(database)

    with closing(PgBouncer(postgres, mode, sessions)) as bouncer:
        url = bouncer.before(postgres.new_database())
        with opened(url, database_schema="Motor-1") as motor, opened(url) as public:
            installations = [motor, public]
            with ThreadPoolExecutor(4) as threads:
                assert all(threads.map(work, range(60)))
            assert key_names(motor) == {f"key {number}" for number in range(0, 60, 2)}
            assert key_names(public) == {f"key {number}" for number in range(1, 60, 2)}
            assert shown(motor, "lock_timeout") == ["5s"]
            left = "SELECT current_setting('lock_timeout'), count(*) FROM pg_prepared_statements"
            assert execute(url, left) == [("0", 0)]
        with pytest.raises(InputError, match="PgBouncer takes neither"):
            opened(url + "?options=-csearch_path%3Dmotor")

"""An installation stored by an earlier version opens whole, and gives the same figures."""

import json
import sqlite3
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from cartera import catalogue
from cartera_service.store import datasets, jobs, lineage, queue, rounds
from cartera_service.store.migrations import migrate
from cartera_service.store.owners import Owner
from cartera_service.store.tables import metadata
from cartera_service.workers.library import StoredLibrary, typed_result
from tests.service.store.store_installation import FOLDER, SECRET, TABLE
from tests.support.installation import PATIENT, problem_of
from tests.support.tariffs import quoted


def assert_holds(now, then, path="", tolerance=0):
    """Fields may have been added since. A tolerance is for figures worked out again on another machine."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), path
        for key in then:
            assert_holds(now[key], then[key], f"{path}/{key}", tolerance)
    elif isinstance(then, list):
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{path}/{index}", tolerance)
    else:
        assert now == (
            pytest.approx(then, rel=tolerance, abs=tolerance / 1000) if isinstance(then, float) else then
        ), path


def load(dump, database, folder):
    """Fill the database as that version left it, and return the rows of each table."""
    on_sqlite = database.engine.dialect.name == "sqlite"
    path = database.engine.url.database if on_sqlite else folder / "stored.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(dump.read_text(encoding="utf-8"))
    stored = sa.MetaData()
    with sa.create_engine(f"sqlite:///{path}", poolclass=sa.NullPool).connect() as connection:
        stored.reflect(connection)
        rows = {
            each.name: [row._asdict() for row in connection.execute(each.select())]
            for each in stored.sorted_tables
        }
    if not on_sqlite:
        migrate(database, dump.stem)
        with database.writing() as connection:
            for name in rows:
                if rows[name] and name != "alembic_version":
                    connection.execute(
                        sa.Table(name, sa.MetaData(), autoload_with=connection).insert(), rows[name]
                    )
    return rows


@pytest.mark.parametrize(
    "dump",
    [
        pytest.param(each, marks=[] if each.stem == "0007" else pytest.mark.slow)
        for each in sorted(FOLDER.glob("*.sql"))
    ],
    ids=lambda dump: dump.stem,
)
def test_a_stored_installation_opens_whole_and_gives_the_same_figures(
    dump, empty_database, install, tmp_path
):
    rows = load(dump, empty_database, tmp_path)
    service = install("embedded", CARTERA_DATABASE_URL=empty_database.location, PYTHONPATH="")
    service.serve()
    http = service.http
    with empty_database.reading() as connection:  # A released migration that was edited would show here.
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
    problem_of(http.get("/v1/jobs"), 401)
    http.headers["Authorization"] = f"Bearer {SECRET}"

    upload = next(each for each in rows["datasets"] if not each["output_of"])
    for dataset in rows["datasets"]:
        assert_holds(
            http.get(f"/v1/datasets/{dataset['id']}").json()["columns"], json.loads(dataset["columns"])
        )
    assert http.get(f"/v1/datasets/{upload['id']}/export").text == TABLE

    for version in rows["tariff_versions"]:
        found = http.get(f"/v1/tariffs/{version['name']}/versions/{version['version']}").json()
        assert_holds(found["tariff"], json.loads(version["document"]))
    for quote in rows["quotes"]:
        assert http.get(f"/v1/quotes/{quote['id']}").text == quote["answer"]
        then = json.loads(quote["answer"])
        now = quoted(
            http, then["tariff"], then["risk"], **{key: then[key] for key in ("version", "date", "reference")}
        )
        figures = {key: then[key] for key in then.keys() - {"id", "created_at", "cartera_version"}}
        assert_holds(now, figures, tolerance=1e-12)
        if quote["idempotency_key"]:
            key = {"Idempotency-Key": f"aged {then['risk']['age']}"}
            assert quoted(http, then["tariff"], then["risk"], key, reference=then["reference"]) == then

    bodies = {body["job_id"]: body for body in rows["job_bodies"]}
    with_references = {link["job_id"] for link in rows["job_references"]}
    library = StoredLibrary(empty_database.of(Owner("motor")))
    for job in rows["jobs"]:
        now, body = service.ended(job["id"]), bodies[job["id"]]
        assert (now["request"], now["created_by"]) == (json.loads(body["request"]), "actuary")
        assert now["status"] == job["status"].replace("queued", "succeeded")
        if job["status"] != "succeeded":
            continue
        then, calculation = json.loads(body["result"]), catalogue.find(job["calculation"])
        assert now["result"] == then
        assert_holds(typed_result(now).model_dump(mode="json"), then, calculation.name)
        calculation.parse(now["request"], library)
        assert http.get(f"/v1/jobs/{job['id']}/export?format=csv").status_code == 200
        if job["id"] in with_references:  # Predictions, and whatever else rests on a stored result.
            again = http.post(f"/v1/jobs/{job['id']}/rerun", headers=PATIENT).json()["result"]
            assert_holds(again | {"output": None}, then | {"output": None}, calculation.name, 1e-7)


def test_a_database_of_schema_0002_keeps_its_data_and_its_work_in_hand(empty_database):
    migrate(empty_database, "0002")
    fit, split, table, moment = "a" * 32, "b" * 32, "c" * 32, "2026-12-21 10:00:00.000000"
    job = {"calculation": "frequency/fit", "progress": 0, "attempts": 1, "version": "0.1.0", "warnings": "[]"}
    made = {"created_at": moment}
    rows = [
        (
            "datasets",
            {"id": table, "rows": 1, "sha256": "0", "columns": "[]", "reading": "{}", "warnings": "[]"}
            | made,
        ),
        ("dataset_chunks", {"dataset_id": table, "position": 0, "content": b"\0PAR1"}),
        (
            "jobs",
            job | made | {"id": fit, "status": "succeeded", "idempotency_key": "mine", "fingerprint": "f"},
        ),
        ("jobs", job | made | {"id": split, "status": "running"}),
        ("job_bodies", {"job_id": fit, "request": "{}", "result": '{"best":"poisson"}'}),
        ("job_bodies", {"job_id": split, "request": "{}"}),
        ("job_references", {"job_id": fit, "source_id": table, "source_type": "dataset"}),
        (
            "rounds",
            {"job_id": split, "round": 0, "parts": 2, "progress_start": 0, "progress_end": 1, "plan": b"p"},
        ),
        ("part_outputs", {"job_id": split, "round": 0, "part": 0, "output": b"first"}),
        ("tasks", {"id": f"{split}-0-1", "job_id": split, "round": 0, "part": 1, "workers_lost": 0} | made),
    ]
    with empty_database.writing() as connection:
        for name, row in rows:
            statement = f"INSERT INTO {name} ({', '.join(row)}) VALUES (:{', :'.join(row)})"
            connection.execute(sa.text(statement), row)
    migrate(empty_database)

    database = empty_database.of(Owner())
    assert list(datasets.parquet_chunks(database, table)) == [b"\0PAR1"]
    with database.writing() as connection:
        assert jobs.earlier_job(connection, jobs.Idempotency("mine", "f"))["result"] == {"best": "poisson"}
        assert [source["id"] for source in lineage.trace(connection, fit)] == [table]
        lease = queue.claim(connection, queue.next_waiting(connection), 60)
        assert queue.complete(connection, lease, rounds.PartOutput(b"second"), 1.0) == [queue.Task(split, 0)]
        assert list(rounds.outputs(connection, split, 0)) == [b"first", b"second"]

from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest
import sqlalchemy as sa

from cartera_service.store import datasets, jobs, retention, tables, tariffs
from cartera_service.store.lineage import Source
from cartera_service.store.migrations import migrate
from cartera_service.store.owners import Owner
from cartera_service.store.records import new_id

NOW = datetime.now(UTC)
OLD, CUT_OFF = NOW - timedelta(days=100), NOW - timedelta(days=30)
FRAME = pl.DataFrame({"premium": range(200)})


class Shelf:
    """Stores records as of any moment."""

    def __init__(self, database):
        self.database = database

    def job(self, *sources, ended=OLD):
        new = jobs.NewJob(calculation="frequency/fit", request={}, sources=sources)
        with self.database.writing() as connection:
            jobs.add(connection, new, ended and jobs.Outcome(result={}))
            jobs.change(
                connection, new.id, finished_at=ended, created_at=new.created_at - timedelta(days=200)
            )
        return Source("job", new.id)

    def dataset(self, made=OLD, **values):
        found = datasets.add_output(self.database, FRAME, new_id())
        with self.database.writing() as connection:
            connection.execute(
                tables.datasets.update()
                .filter_by(id=found)
                .values({"created_at": made, "output_of": None} | values)
            )
        return Source("dataset", found)

    def quote(self, made, workspace="default"):
        labels = {"id": new_id(), "tariff": "motor", "version": 1, "date": made.date(), "decision": "accept"}
        with self.database.writing() as connection:
            connection.execute(
                tables.quotes.insert().values(**labels, created_at=made, answer="{}", workspace=workspace)
            )
        return labels["id"]

    def ids(self, *columns):
        with self.database.reading() as connection:
            return {found for column in columns for found in connection.scalars(sa.select(column))}

    def left(self):
        return self.ids(tables.jobs.c.id, tables.datasets.c.id, tables.dataset_chunks.c.dataset_id)


@pytest.fixture
def shelf(empty_database, monkeypatch):
    monkeypatch.setattr(datasets, "CHUNK_BYTES", 400)
    monkeypatch.setattr(retention, "_JOBS_AT_A_TIME", 2)
    monkeypatch.setattr(retention, "_QUOTES_AT_A_TIME", 2)
    migrate(empty_database)
    return Shelf(empty_database)


def test_only_what_is_old_and_bears_nothing_goes(shelf):
    shelf.job(shelf.job(shelf.dataset()), ended=NOW)
    shelf.job(shelf.dataset(), ended=None)
    shelf.job(shelf.dataset(output_of=shelf.job(shelf.dataset()).id), ended=NOW)
    shelf.dataset(output_of=shelf.job(ended=NOW).id)
    model = shelf.job(shelf.dataset())
    copy = {"job_id": model.id, "calculation": "frequency/fit", "version": "1", "result": {}}
    with shelf.database.writing() as connection:
        tariffs.publish(connection, "motor", {}, [copy], effective_from=date(2020, 1, 1), note=None)
    shelf.dataset(NOW)
    shelf.dataset(NOW, complete=False)
    kept = shelf.left()

    shelf.job(shelf.dataset(output_of=shelf.job(shelf.job(shelf.dataset()), model).id))
    shelf.dataset()
    shelf.dataset(output_of=new_id())
    shelf.dataset(complete=False)
    pruner = retention.Pruner(shelf.database, CUT_OFF)
    plan = pruner.plan()
    assert plan.in_use == 9
    assert plan.counts() == pruner.carry_out(plan) == {"jobs": 3, "datasets": 4, "incomplete datasets": 1}
    assert shelf.left() == kept


def test_what_is_taken_up_after_the_plan_stays(shelf):
    sources = [shelf.job(shelf.dataset()), shelf.dataset(), shelf.dataset(output_of=shelf.job().id)]
    shelf.dataset(output_of=sources[0].id)
    pruner = retention.Pruner(shelf.database, CUT_OFF)
    plan = pruner.plan()
    assert (len(plan.jobs), len(plan.datasets)) == (2, 4)
    shelf.job(*sources, ended=None)
    before = shelf.left()
    assert not any(pruner.carry_out(plan).values())
    assert shelf.left() == before


def test_a_workspace_is_pruned_alone_and_quotes_only_on_request(shelf):
    shelf.job(shelf.dataset())
    kept, quotes = shelf.left(), {shelf.quote(OLD), shelf.quote(NOW, "home")}
    home = Shelf(shelf.database.of(Owner("home")))
    home.job(home.dataset())
    for _ in range(5):
        shelf.quote(OLD, "home")
    pruner = retention.Pruner(shelf.database, CUT_OFF, "home")
    pruner.carry_out(pruner.plan())
    assert shelf.left() == kept
    assert pruner.count_quotes() == pruner.delete_quotes() == 5
    assert shelf.ids(tables.quotes.c.id) == quotes

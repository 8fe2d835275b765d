import io

import polars as pl
import pytest
import sqlalchemy as sa

from cartera_service.store import datasets
from cartera_service.store.migrations import migrate
from cartera_service.store.tables import dataset_chunks

FRAME = pl.DataFrame({"premium": range(500)})


@pytest.fixture
def database(empty_database, monkeypatch):
    monkeypatch.setattr(datasets, "CHUNK_BYTES", 300)
    migrate(empty_database)
    return empty_database


def listed(database):
    with database.reading() as connection:
        return [each["id"] for each in datasets.page(connection, limit=10, cursor=None)[0]]


def owners_of_chunks(database):
    with database.reading() as connection:
        return set(connection.scalars(sa.select(dataset_chunks.c.dataset_id)))


def test_others_can_write_between_chunks_and_see_no_half_dataset(database, monkeypatch):
    seen = []

    def write_and_look():
        with database.writing():
            seen.append(listed(database))

    monkeypatch.setattr(database, "give_way", write_and_look)
    stored = datasets.add_output(database, FRAME, "a" * 32)
    assert len(seen) > 1
    assert not any(seen)
    assert pl.read_parquet(io.BytesIO(b"".join(datasets.parquet_chunks(database, stored)))).equals(FRAME)


def test_a_job_that_starts_twice_leaves_one_dataset(database):
    first, second = (datasets.add_output(database, FRAME, "a" * 32) for _ in range(2))
    assert listed(database) == [first] == [second]
    assert owners_of_chunks(database) == {first}


def test_a_write_that_fails_leaves_nothing(database, monkeypatch):
    monkeypatch.setattr(database, "give_way", lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        datasets.add_output(database, FRAME, "a" * 32)
    assert owners_of_chunks(database) == set()

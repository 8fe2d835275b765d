"""Resolve the references of a request in the database, and remember them."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import polars as pl

from cartera import catalogue
from cartera.core.errors import InputError
from cartera.core.references import TableSource
from cartera.core.schema import Result
from cartera_service.problems import NotFoundError
from cartera_service.store import datasets, jobs
from cartera_service.store.database import Database
from cartera_service.store.lineage import Source
from cartera_service.store.records import Record


class StoredLibrary:
    """Serves one request. Afterwards `sources` holds what it referred to."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.sources: set[Source] = set()

    def result(self, job_id: str) -> Result:
        with _as_input_error(), self._database.reading() as connection:
            job = jobs.get(connection, job_id, "result")
        if job["status"] != "succeeded":
            remedy = "Wait until it succeeds" if job["status"] in jobs.UNFINISHED else "Refer to another"
            raise InputError(f"Job {job_id} has no result: its status is {job['status']}. {remedy}.")
        self.sources.add(Source("job", job_id))
        return typed_result(job)

    def table(self, dataset_id: str) -> TableSource:
        with _as_input_error(), self._database.reading() as connection:
            dataset = datasets.get(connection, dataset_id)
        self.sources.add(Source("dataset", dataset_id))

        @cache
        def parquet() -> bytes:
            with _as_input_error():
                return b"".join(datasets.parquet_chunks(self._database, dataset_id))

        def read(name: str) -> pl.Series:
            return pl.read_parquet(parquet(), columns=[name]).to_series()

        names = [column["name"] for column in dataset["columns"]]
        return TableSource(names, dataset["rows"], read)


def typed_result(job: Record) -> Result:
    return catalogue.find(job["calculation"]).result.model_validate(job["result"])


@contextmanager
def _as_input_error() -> Iterator[None]:
    """A missing thing named inside a request is a fault of that request, not a missing page."""
    try:
        yield
    except NotFoundError as error:
        raise InputError.of(error.errors) from None

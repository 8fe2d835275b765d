"""Resolve the references of a request in the database, and remember them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache

import polars as pl

from cartera import catalogue
from cartera.core.errors import InputError, MissingReferenceError, blame
from cartera.core.references import PublishedTariff, TableSource
from cartera.core.schema import Result
from cartera_service.problems import NotFoundError
from cartera_service.store import datasets, jobs, tariffs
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
            job = _succeeded(jobs.get(connection, job_id, "result"))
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
        return TableSource(names, dataset["rows"], read, dataset["reading"].get("truth_words"))

    def tariff(self, name: str, version: int | None) -> PublishedTariff:
        with _as_input_error(), self._database.reading() as connection:
            with blame("name"):
                history = tariffs.history(connection, name)
            if version is None and history.in_force(tariffs.today()) is None:
                raise InputError("No version of that tariff is in force today. Name one.", field="version")
            chosen = history.choose(version, tariffs.today())
            document, copies = tariffs.contents(connection, chosen["id"])
        self.sources.add(Source("tariff", chosen["id"]))
        return PublishedTariff(chosen["version"], document, CopiedJobs(copies))


class CopiedJobs:
    """What a tariff's document refers to. It never names a dataset or another tariff."""

    def __init__(self, copies: Iterable[Record] = ()) -> None:
        self.copies = {copy["job_id"]: copy for copy in copies}

    def result(self, job_id: str) -> Result:
        return typed_result(self.copies[job_id])

    def table(self, dataset_id: str) -> TableSource:
        raise InputError("A tariff cannot refer to a dataset.")

    def tariff(self, name: str, version: int | None) -> PublishedTariff:
        raise InputError("A tariff cannot refer to another.")


class JobCopier(CopiedJobs):
    """Copies each job that it is asked for, so that a document can be published."""

    def __init__(self, database: Database) -> None:
        super().__init__()
        self._database = database

    def result(self, job_id: str) -> Result:
        with _as_input_error(), self._database.reading() as connection:
            # An old document can be published again after its jobs have been deleted.
            if (copy := tariffs.copy_of_job(connection, job_id)) is None:
                job = _succeeded(jobs.get(connection, job_id, "result"))
                copy = {"job_id": job_id} | {key: job[key] for key in ("calculation", "version", "result")}
        self.copies[job_id] = copy
        return super().result(job_id)


def _succeeded(job: Record) -> Record:
    if job["status"] != "succeeded":
        remedy = "Wait until it succeeds" if job["status"] in jobs.UNFINISHED else "Refer to another"
        raise InputError(f"Job {job['id']} has no result: its status is {job['status']}. {remedy}.")
    return job


def typed_result(job: Record) -> Result:
    return catalogue.find(job["calculation"]).result.model_validate(job["result"])


@contextmanager
def _as_input_error() -> Iterator[None]:
    """A missing thing named inside a request is reported at the field that names it."""
    try:
        yield
    except NotFoundError as error:
        raise MissingReferenceError.of(error.errors) from None

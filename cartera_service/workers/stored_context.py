"""The context of a job in the service, whose output table becomes a dataset."""

from collections.abc import Callable

import polars as pl

from cartera.core.context import Context
from cartera_service.store import datasets
from cartera_service.store.database import Database


class StoredContext(Context):
    def __init__(self, on_progress: Callable[[float], None], database: Database, job_id: str) -> None:
        super().__init__(on_progress)
        self._database = database
        self._job_id = job_id

    def keep(self, table: pl.DataFrame) -> str:
        self.checkpoint()
        return datasets.add_output(self._database, table, self._job_id)

    def model_id(self, view: str | None = None) -> str:
        return self._job_id if view is None else f"{self._job_id}.{view}"

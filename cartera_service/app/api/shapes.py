"""The JSON that the routes answer with, apart from each calculation's own result."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from cartera.core.calculation import CatalogueEntry
from cartera.core.files import ReadReport
from cartera.core.schema import Input, Notice, Schema
from cartera_service.problems import Problem
from cartera_service.store.jobs import Status


class Paging(Input):
    limit: int = Field(default=50, ge=1, le=1000)
    """The most items on a page."""
    cursor: str | None = None
    """The `next` of the page before."""


class Page(Schema):
    next: str | None
    """Give this as `cursor` to get the next page. Null on the last."""


class JobSummary(Schema):
    """One run of a calculation."""

    id: str
    """Use it to read, cancel or rerun the job, and as `{"job": id}` in later requests."""
    calculation: str
    """`<domain>/<name>`."""
    status: Status
    """Where the job stands. The last three are final."""
    progress: float
    """The share of the work done, from 0 to 1."""
    warnings: list[Notice]
    """What to know before using the result."""
    error: Problem | None
    """Why the job failed."""
    version: str
    """The version of Cartera that computed the result."""
    attempts: int
    """1, plus the times that its work was taken up again because a worker was stopped or lost."""
    rerun_of: str | None
    """The job that this one repeats."""
    created_at: datetime
    """When the request was accepted, in UTC."""
    created_by: str | None = None
    """The name of the key that asked for it. Null if no key existed."""
    started_at: datetime | None
    """When the work first began."""
    finished_at: datetime | None
    """When the job reached its final status."""


class Job(JobSummary):
    """One run of a calculation, with its result."""

    result: dict[str, Any] | None
    """The calculation's result, once the job has succeeded."""


class Reference(Schema):
    """A stored job, dataset or tariff that a figure rests on."""

    type: Literal["job", "dataset", "tariff"]
    """What it is."""
    id: str
    """Its id. For a tariff, `<name>/versions/<number>`."""
    used_by: str
    """The job or tariff that names it."""


class JobRecord(Job):
    """A job with all that is needed to trace it and to run it again."""

    request: Any
    """The request as it was accepted, with its seed."""
    references: list[Reference]
    """What the request refers to, then what those refer to, back to the first datasets."""


class JobPage(Page):
    items: list[JobSummary]
    """Newest first, without results."""


class NamedFigure(Schema):
    """A Plotly figure: pass `data` and `layout` to `Plotly.newPlot`."""

    name: str
    """A stable name for programs."""
    title: str
    """What the chart shows."""
    data: list[dict[str, Any]]
    """The traces."""
    layout: dict[str, Any]
    """Title and axes."""


class Charts(Schema):
    items: list[NamedFigure]
    """The charts of the result, the main one first."""


class Catalogue(Schema):
    items: list[CatalogueEntry]
    """Every calculation, by domain."""


class DatasetColumn(Schema):
    name: str
    """As requests name it."""
    type: Literal["integer", "number", "boolean", "text", "date", "datetime"]
    """What the cells were read as."""
    missing: int
    """How many cells are empty."""


class Dataset(Schema):
    """An uploaded table. It never changes."""

    id: str
    """Use it as `{"dataset": id}` wherever a request takes a table."""
    name: str | None
    """The `name` given, or else the name of the uploaded file."""
    rows: int
    """The number of rows, without the header."""
    columns: list[DatasetColumn]
    """In the file's order."""
    reading: ReadReport
    """How the file was read."""
    warnings: list[Notice]
    """What to check before using the table."""
    sha256: str
    """The SHA-256 digest of the file as it was uploaded or, for a job's output, of its Parquet file."""
    created_at: datetime
    """When it was uploaded, in UTC."""
    created_by: str | None
    """The name of the key that made it. Null if no key existed."""


class DatasetPage(Page):
    items: list[Dataset]
    """Newest first."""


class Health(Schema):
    status: Literal["ok"] = "ok"
    """Always `ok`; otherwise the answer is a problem."""
    version: str
    """The version of Cartera."""


class Readiness(Health):
    queue: str
    """`embedded`, or whether Redis is `reachable` or `unreachable`. Jobs are accepted in all three."""

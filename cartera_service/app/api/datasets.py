"""Routes on datasets."""

import hashlib
import itertools
import pathlib
import tempfile
from typing import Annotated, Literal

import anyio.to_thread
from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from pydantic import Field, field_validator

from cartera import InputError
from cartera.core.files import ReadLimits, ReadOptions
from cartera.core.files.apart import convert
from cartera.core.validation import validate
from cartera_service.app.api.accepting import KeyHeader
from cartera_service.app.api.downloads import attachment, csv_header, csv_rows, download
from cartera_service.app.api.jobs import Force
from cartera_service.app.api.service import CurrentService, Service
from cartera_service.app.api.shapes import Dataset, DatasetPage, Paging
from cartera_service.app.api.uploads import receive_file
from cartera_service.app.exports.batches import local_copy, read_batches
from cartera_service.store import datasets, lineage
from cartera_service.store.idempotency import RetryKey
from cartera_service.store.records import Record

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])

DatasetId = Annotated[str, Path(alias="id", description="The dataset's id.")]

_PARQUET = "application/vnd.apache.parquet"
_FILE = {"type": "string", "format": "binary", "description": "CSV (also gzipped), a workbook, or Parquet."}
_UPLOAD_BODY = {
    "required": True,
    "content": {
        "text/csv": {
            "schema": {"type": "string"},
            "example": "claims,policies\n0,7840\n1,1317\n2,239\n3,42\n",
        },
        "multipart/form-data": {
            "schema": {"type": "object", "required": ["file"], "properties": {"file": _FILE}}
        },
        "application/octet-stream": {"schema": _FILE},
    },
}


class UploadOptions(ReadOptions):
    name: str | None = Field(default=None, max_length=255)
    """A label for the dataset. Default: the name of the file in a form."""

    @field_validator("name")
    @classmethod
    def _is_printable(cls, name: str | None) -> str | None:
        if name is not None and not name.isprintable():
            raise InputError("The name holds a control character. Remove it.")
        return name


@router.post("", status_code=201, openapi_extra={"requestBody": _UPLOAD_BODY})
async def upload_dataset(
    service: CurrentService,
    request: Request,
    response: Response,
    options: Annotated[UploadOptions, Query()],
    idempotency_key: KeyHeader = None,
) -> Dataset:
    """Store a table, sent as the raw body or as the file of a form. Its format is told from its content.

    The options are needed only where a file is ambiguous, and the refusal then names the one to give.
    A form may carry them as fields.
    """
    with tempfile.TemporaryDirectory(prefix="cartera-upload-") as folder:
        path = pathlib.Path(folder, "upload")
        with path.open("wb") as target:
            fields = await receive_file(request, target, service.settings.max_upload_bytes)
        options = validate(UploadOptions, fields | options.model_dump(include=set(request.query_params)))
        dataset = await anyio.to_thread.run_sync(
            _store, service, path, options, idempotency_key, limiter=service.file_work
        )
    response.headers["Location"] = f"/v1/datasets/{dataset['id']}"
    return Dataset.model_validate(dataset)


def _store(service: Service, path: pathlib.Path, options: UploadOptions, key: str | None) -> Record:
    with path.open("rb") as content:
        sha256 = hashlib.file_digest(content, "sha256").hexdigest()
    database = service.database
    retry = RetryKey.of(database.owner, key, sha256, options.model_dump(mode="json", exclude_defaults=True))
    if (dataset := datasets.earlier(database, retry)) is None:
        table, report = convert(path, path.with_name("table"), options, ReadLimits.in_force())
        dataset = datasets.add(database, table, report, name=options.name, sha256=sha256, retry=retry)
    if retry:
        dataset["warnings"] += datasets.key_warnings(database, retry)
    return dataset


@router.get("")
def list_datasets(service: CurrentService, paging: Annotated[Paging, Query()]) -> DatasetPage:
    """Datasets, newest first."""
    with service.database.reading() as connection:
        items, cursor = datasets.page(connection, limit=paging.limit, cursor=paging.cursor)
    return DatasetPage(items=items, next=cursor)


@router.get("/{id}")
def read_dataset(service: CurrentService, dataset_id: DatasetId) -> Dataset:
    """A dataset's size and columns, and how its file was read."""
    with service.database.reading() as connection:
        return Dataset.model_validate(datasets.get(connection, dataset_id))


@router.get(
    "/{id}/export",
    response_class=StreamingResponse,
    responses={200: {"description": "The table.", "content": {"text/csv": {}, _PARQUET: {}}}},
)
async def export_dataset(
    service: CurrentService,
    dataset_id: DatasetId,
    file_format: Annotated[
        Literal["csv", "parquet"], Query(alias="format", description="The file's kind.")
    ] = "csv",
) -> StreamingResponse:
    """Download a dataset. In CSV, text that a spreadsheet would run as a formula gets an apostrophe."""
    dataset = await run_in_threadpool(read_dataset, service, dataset_id)
    headers = attachment(dataset.name or dataset.id, file_format)
    if file_format == "parquet":
        chunks = datasets.parquet_chunks(service.database, dataset_id)
        return StreamingResponse(chunks, media_type=_PARQUET, headers=headers)
    file = await anyio.to_thread.run_sync(local_copy, service.database, dataset_id, limiter=service.file_work)
    header = csv_header([column.name for column in dataset.columns])
    rows = map(csv_rows, read_batches(file, range(dataset.rows)))
    return download(itertools.chain([header], rows), file.close, "text/csv", headers)


@router.delete("/{id}", status_code=204)
def delete_dataset(service: CurrentService, dataset_id: DatasetId, force: Force = False) -> None:
    """Remove a dataset. One that jobs refer to gets 409."""
    with service.database.writing() as connection:
        lineage.delete(connection, lineage.Source("dataset", dataset_id), force=force)

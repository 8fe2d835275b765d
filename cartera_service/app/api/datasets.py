"""Routes on datasets."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import StreamingResponse

from cartera_service.app.api.accepting import KeyHeader
from cartera_service.app.api.bodies import spooled
from cartera_service.app.api.downloads import attachment, csv_header, csv_rows
from cartera_service.app.api.jobs import Force
from cartera_service.app.api.service import CurrentService
from cartera_service.app.api.shapes import Dataset, DatasetPage, Paging
from cartera_service.app.api.uploads import OUT_OF_MEMORY, UploadOptions, store_upload
from cartera_service.app.exports.batches import local_copy, read_batches
from cartera_service.app.offload.running import CurrentOffload
from cartera_service.app.offload.work import Download, Workplace
from cartera_service.store import datasets, lineage, sizes
from cartera_service.store.database import Database
from cartera_service.store.records import Record

router = APIRouter(prefix="/v1/datasets", tags=["datasets"])

DatasetId = Annotated[str, Path(alias="id", description="The dataset's id.")]

_PACKING = 4
"""A file may be packed, and so be more work than its size says."""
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


@router.post("", status_code=201, response_model=Dataset, openapi_extra={"requestBody": _UPLOAD_BODY})
async def upload_dataset(
    offload: CurrentOffload,
    request: Request,
    options: Annotated[UploadOptions, Query()],
    idempotency_key: KeyHeader = None,
) -> Response:
    """Store a table, sent as the raw body or as the file of a form. Its format is told from its content.

    The options are needed only where a file is ambiguous, and the refusal then names the one to give.
    A form may carry them as fields.
    """
    work = partial(store_upload, options.model_dump(include=set(request.query_params)), idempotency_key)
    remedy = "Compress the file with gzip, or raise CARTERA_MAX_UPLOAD_BYTES."
    async with spooled(request, offload.service.settings.max_upload_bytes, remedy) as body:
        return await offload.in_child(work, _PACKING * body.size, body, OUT_OF_MEMORY)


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
    offload: CurrentOffload,
    dataset_id: DatasetId,
    file_format: Annotated[
        Literal["csv", "parquet"], Query(alias="format", description="The file's kind.")
    ] = "csv",
) -> Response:
    """Download a dataset. In CSV, text that a spreadsheet would run as a formula gets an apostrophe."""
    return await offload.export(
        partial(_file, dataset_id, file_format), lambda connection: sizes.of_datasets(connection, dataset_id)
    )


def _file(dataset_id: str, file_format: str, place: Workplace) -> Response:
    with place.database.reading() as connection:
        dataset = datasets.get(connection, dataset_id)
        size = sizes.of_parquet(connection, dataset_id)
    headers = attachment(dataset["name"] or dataset_id, file_format)
    if file_format == "csv":
        return Download(_csv(place.database, dataset), "text/csv", headers)
    chunks = datasets.parquet_chunks(place.database, dataset_id)
    return Download(chunks, _PARQUET, headers | {"Content-Length": str(size)})


def _csv(database: Database, dataset: Record) -> Iterator[bytes]:
    with local_copy(database, dataset["id"]) as file:
        yield csv_header([column["name"] for column in dataset["columns"]])
        yield from map(csv_rows, read_batches(file, range(dataset["rows"])))


@router.delete("/{id}", status_code=204)
def delete_dataset(service: CurrentService, dataset_id: DatasetId, force: Force = False) -> None:
    """Remove a dataset. One that jobs refer to gets 409."""
    with service.database.writing() as connection:
        lineage.delete(connection, lineage.Source("dataset", dataset_id), force=force)

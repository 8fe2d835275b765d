"""The route by which a result leaves as a file."""

import io
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from cartera import InputError
from cartera_service.app.api.downloads import attachment
from cartera_service.app.api.jobs import JobId
from cartera_service.app.exports.report import report
from cartera_service.app.exports.results import export_of
from cartera_service.app.exports.workbook import XLSX
from cartera_service.app.layout.view import JobView
from cartera_service.app.offload.running import CurrentOffload
from cartera_service.app.offload.work import Download, Workplace
from cartera_service.problems import ConflictError
from cartera_service.store import sizes

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

_MEDIA_TYPES = {"xlsx": XLSX, "csv": "text/csv", "html": "text/html"}


@router.get(
    "/{id}/export",
    response_class=Response,
    responses={200: {"description": "The file.", "content": {kind: {} for kind in _MEDIA_TYPES.values()}}},
)
async def export_job(
    offload: CurrentOffload,
    job_id: JobId,
    file_format: Annotated[
        Literal["xlsx", "csv", "html"],
        Query(alias="format", description="A workbook, CSV, or a report that opens without a network."),
    ] = "xlsx",
    table: Annotated[
        str | None, Query(description="For CSV: only this table, by its name in the whole file's `table`.")
    ] = None,
) -> Response:
    """Download the result of a job that has succeeded, with its warnings and inputs. Any other gets 409."""
    if table is not None and file_format != "csv":
        raise InputError("Only CSV is exported a table at a time. Add format=csv.", field="table")
    return await offload.export(
        partial(_file, job_id, file_format, table), lambda connection: sizes.of_export(connection, job_id)
    )


def _file(job_id: str, file_format: str, table: str | None, place: Workplace) -> Response:
    view = JobView.read(place.database, job_id)
    if (status := view.job["status"]) != "succeeded":
        raise ConflictError(f"Only a job that has succeeded can be exported; this one's status is {status}.")
    name = "-".join(filter(None, [*view.calculation.name.split("/"), job_id[:8], table]))
    headers = attachment(name, file_format) | {"X-Content-Type-Options": "nosniff"}
    if file_format == "html":
        return Response(report(view), headers=headers, media_type=_MEDIA_TYPES[file_format])
    with ExitStack() as files:
        export = export_of(place.database, view, files)
        if file_format == "csv":
            pieces = export.csv(table)
        else:
            # An ordinary workbook stays in memory, so that it can be read from a server whose disk is full.
            book = files.enter_context(tempfile.SpooledTemporaryFile(2**24))
            export.write_workbook(book)
            headers["Content-Length"] = str(book.seek(0, io.SEEK_END))
            book.seek(0)
            pieces = iter(lambda: book.read(2**20), b"")
        return Download(_closing(pieces, files.pop_all()), _MEDIA_TYPES[file_format], headers)


def _closing(pieces: Iterable[bytes], files: ExitStack) -> Iterator[bytes]:
    with files:
        yield from pieces

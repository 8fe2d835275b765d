"""Routes on jobs."""

from datetime import UTC, datetime
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import AfterValidator, Field

from cartera import InputError, catalogue
from cartera.core.calculation import AnyCalculation
from cartera.core.errors import quote, suggest
from cartera.prediction import PREDICT
from cartera_service.app.api.accepting import JOB_RESPONSES, CurrentAcceptor
from cartera_service.app.api.bodies import spooled
from cartera_service.app.api.job_answers import read_record
from cartera_service.app.api.reruns import refuse_changes
from cartera_service.app.api.service import CurrentService, Service
from cartera_service.app.api.shapes import Charts, Job, JobPage, JobRecord, NamedFigure, Paging
from cartera_service.app.api.waiting import LONGEST_WAIT_SECONDS, Patience, PreferHeader
from cartera_service.app.offload.running import CurrentOffload
from cartera_service.app.offload.work import Workplace
from cartera_service.problems import ConflictError
from cartera_service.store import jobs, lineage, sizes
from cartera_service.workers.library import StoredLibrary, typed_result

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

JobId = Annotated[str, Path(alias="id", description="The job's id.")]
Force = Annotated[bool, Query(description="Delete it even though finished jobs refer to it.")]


def _in_utc(moment: datetime) -> datetime:
    if not 1900 < moment.year < 9000:
        raise InputError("Give a date between the years 1900 and 9000, as in 2026-12-31.")
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _calculations_under(name: str) -> list[str]:
    """One calculation, or all those of a domain."""
    known = [*catalogue.by_name(), PREDICT.name]
    if found := [each for each in known if name in (each, each.split("/")[0])]:
        return found
    raise InputError(
        f"There is no calculation or domain {quote(name)}. {suggest(name, known)}", field="calculation"
    )


class JobFilters(Paging):
    status: list[jobs.Status] = Field(default=[])
    """Only jobs with this status. Repeat it for several."""
    calculation: str | None = None
    """Only this calculation, as in `frequency/fit`, or this domain, as in `frequency`."""
    created_after: Annotated[datetime, AfterValidator(_in_utc)] | None = None
    """Only jobs accepted after this ISO 8601 time; UTC unless it has an offset."""
    created_before: Annotated[datetime, AfterValidator(_in_utc)] | None = None
    """Only jobs accepted before this time."""


@router.get("")
def list_jobs(service: CurrentService, filters: Annotated[JobFilters, Query()]) -> JobPage:
    """Jobs, newest first."""
    calculations = None if filters.calculation is None else _calculations_under(filters.calculation)
    others = filters.model_dump(exclude={"status", "calculation"})
    with service.database.reading() as connection:
        items, cursor = jobs.page(connection, statuses=filters.status, calculations=calculations, **others)
    return JobPage(items=items, next=cursor)


@router.get("/{id}", response_model=JobRecord)
async def read_job(
    offload: CurrentOffload,
    job_id: JobId,
    prefer: PreferHeader = None,
    wait: Annotated[int, Query(ge=0, le=LONGEST_WAIT_SECONDS, description="As `Prefer: wait=N`.")] = 0,
) -> Response:
    """A job with its result, its request and what that refers to. It does not wait unless asked to."""
    patience = Patience.of(prefer, wait)
    if patience.seconds and await run_in_threadpool(_is_unfinished, offload.service, job_id):
        await offload.service.watcher.wait(job_id, patience.seconds)
    response = await read_record(offload, job_id)
    response.headers.update(patience.headers)
    return response


def _is_unfinished(service: Service, job_id: str) -> bool:
    with service.database.reading() as connection:
        return jobs.get(connection, job_id)["status"] in jobs.UNFINISHED


@router.get("/{id}/charts", response_model=Charts)
async def read_charts(offload: CurrentOffload, job_id: JobId) -> Response:
    """The charts of a job that has succeeded, as Plotly figures."""
    return await offload.run(
        partial(_charts, job_id), reads=lambda connection: sizes.of_jobs(connection, job_id, parts=["result"])
    )


def _charts(job_id: str, place: Workplace) -> Response:
    with place.database.reading() as connection:
        job = jobs.get(connection, job_id, "result")
    if job["status"] != "succeeded":
        raise ConflictError(
            f"Only a job that has succeeded has charts; this one's status is {job['status']}."
        )
    charts = catalogue.find(job["calculation"]).charts(typed_result(job))
    figures = [NamedFigure(name=chart.name, title=chart.title, **chart.figure()) for chart in charts]
    return Response(Charts(items=figures).model_dump_json(), media_type="application/json")


@router.post("/{id}/cancel")
def cancel_job(service: CurrentService, job_id: JobId) -> Job:
    """Stop a queued or running job. One that has succeeded or failed gets 409."""
    with service.database.writing() as connection:
        jobs.cancel(connection, job_id)
        return Job.model_validate(jobs.get(connection, job_id, "result"))


@router.post("/{id}/rerun", responses=JOB_RESPONSES)
async def rerun_job(request: Request, acceptor: CurrentAcceptor, job_id: JobId) -> Response:
    """Run the stored request again as a new job, with the same seed.

    It needs no body. One with a field that differs from the stored request gets 422.
    """
    async with spooled(
        request, acceptor.offload.service.settings.max_body_bytes, "A rerun needs no body."
    ) as body:
        response = await acceptor.submit(
            partial(_stored_request, job_id),
            body,
            job_id,
            lambda connection: sizes.of_rerun(connection, job_id),
        )
    return await acceptor.awaited(response)


def _stored_request(job_id: str, place: Workplace) -> tuple[AnyCalculation, Any]:
    with place.database.reading() as connection:
        job = jobs.get(connection, job_id, "request")
    calculation = catalogue.find(job["calculation"])
    refuse_changes(place.body.read(), calculation, job["request"], StoredLibrary(place.database))
    return calculation, job["request"]


@router.delete("/{id}", status_code=204)
def delete_job(service: CurrentService, job_id: JobId, force: Force = False) -> None:
    """Remove a job, and stop it if it has not finished. One that other jobs refer to gets 409."""
    with service.database.writing() as connection:
        lineage.delete(connection, lineage.Source("job", job_id), force=force)

"""The pages of jobs: their list, each one's result, and two results side by side."""

from functools import partial
from typing import Annotated, Any, get_args
from urllib.parse import unquote

from fastapi import Query, Request, Response
from pydantic import BeforeValidator

from cartera import catalogue
from cartera.prediction import PREDICT
from cartera_service.app.api.jobs import JobFilters, list_jobs
from cartera_service.app.api.service import CurrentService
from cartera_service.app.dashboard.pages import page, page_router
from cartera_service.app.dashboard.prefill import next_steps
from cartera_service.app.layout.comparison import differing_inputs, headline_rows, paired
from cartera_service.app.layout.view import JobView
from cartera_service.app.offload.running import CurrentOffload
from cartera_service.app.offload.work import Workplace
from cartera_service.problems import ConflictError, NotFoundError
from cartera_service.store import datasets, jobs, sizes
from cartera_service.store.database import Database
from cartera_service.store.records import Record

router = page_router()

_MOST_OFFERED = 100


@router.get("/jobs")
def jobs_page(
    request: Request,
    service: CurrentService,
    calculation: str = "",
    status: Annotated[jobs.Status | None, Query(), BeforeValidator(lambda given: given or None)] = None,
    cursor: str | None = None,
) -> Response:
    filters = JobFilters(calculation=calculation or None, status=[status] if status else [], cursor=cursor)
    found = list_jobs(service, filters)
    return page(
        request,
        "jobs.html",
        found=found,
        chosen={"calculation": calculation, "status": status or ""},
        is_first=cursor is None,
        is_live=any(job.status in jobs.UNFINISHED for job in found.items),
        domains=catalogue.DOMAINS,
        predict=PREDICT,
        statuses=get_args(jobs.Status),
    )


@router.get("/jobs/{job_id}")
async def job_page(offload: CurrentOffload, job_id: str) -> Response:
    return await offload.run(
        partial(_job_page, job_id), reads=lambda connection: sizes.of_jobs(connection, job_id)
    )


def _job_page(job_id: str, place: Workplace) -> Response:
    view = JobView.read(place.database, job_id)
    steps = (
        [step for step, _ in next_steps(view.job, view.result)] if view.job["status"] == "succeeded" else []
    )
    return page(
        place.request,
        "job.html",
        view=view,
        job=view.job,
        steps=steps,
        sources=_sources(place.database, view),
    )


def _sources(database: Database, view: JobView) -> list[tuple[str, str, str | None]]:
    """What the job rests on: the kind, a name, and an address unless it has been deleted."""
    sources: list[tuple[str, str, str | None]] = []
    with database.reading() as connection:
        for kind, key in dict.fromkeys((each["type"], each["id"]) for each in view.references):
            try:
                if kind == "job":
                    name = jobs.get(connection, key)["calculation"]
                    sources.append((kind, f"{name} {key[:8]}", f"/jobs/{key}"))
                elif kind == "dataset":
                    sources.append((kind, datasets.get(connection, key)["name"] or key, f"/data/{key}"))
                else:
                    name, _, number = key.split("/")
                    sources.append((kind, f"{unquote(name)}, version {number}", f"/tariffs/{key}"))
            except NotFoundError:
                sources.append((kind, key, None))
    return sources


@router.get("/compare")
async def compare_page(offload: CurrentOffload, a: str = "", b: str = "") -> Response:
    return await offload.run(
        partial(_compare_page, a, b), reads=lambda connection: sizes.of_jobs(connection, a, b)
    )


def _compare_page(a: str, b: str, place: Workplace) -> Response:
    views = [_finished(place.database, job_id) if job_id else None for job_id in (a, b)]
    first, second = views
    comparison: dict[str, Any] | None = None
    if first and second:
        comparison = {
            "headlines": list(headline_rows(first, second)),
            "inputs": differing_inputs(first, second),
            "charts": paired(first.charts, second.charts, lambda chart: chart[0]),
            "tables": paired(first.main_tables, second.main_tables, lambda grid: grid.title),
        }
    choices = _choices(place.database, [view.job for view in views if view])
    return page(place.request, "compare.html", views=views, choices=choices, comparison=comparison)


def _finished(database: Database, job_id: str) -> JobView:
    view = JobView.read(database, job_id)
    if (status := view.job["status"]) != "succeeded":
        raise ConflictError(f"Only jobs that have succeeded can be compared; {job_id} is {status}.")
    return view


def _choices(database: Database, chosen: list[Record]) -> list[Record]:
    """The chosen jobs, the latest of the same calculation, then the latest of any."""
    found = list(chosen)
    with database.reading() as connection:
        for names in ([job["calculation"] for job in chosen], None):
            found += jobs.page(
                connection, statuses=["succeeded"], calculations=names, limit=_MOST_OFFERED, cursor=None
            )[0]
    return list({job["id"]: job for job in found}.values())

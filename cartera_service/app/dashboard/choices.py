"""What a form asks for while it is filled in: things to pick from."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

from fastapi import APIRouter
from fastapi.responses import JSONResponse

from cartera import catalogue
from cartera_service.app.api.service import CurrentService
from cartera_service.app.dashboard.offers import Offer, can_offer, offers
from cartera_service.problems import NotFoundError
from cartera_service.store import datasets, jobs, tariffs
from cartera_service.store.database import Database
from cartera_service.workers.library import typed_result

MOST_JOBS = 30
"""Of each calculation. An older one is reached from its own page."""
MOST_NAMES = 500

router = APIRouter(prefix="/forms", include_in_schema=False, default_response_class=JSONResponse)


@router.get("/datasets")
def dataset_choices(service: CurrentService, chosen: str = "") -> list[dict[str, Any]]:
    with service.database.reading() as connection:
        found, _ = datasets.page(connection, limit=MOST_NAMES, cursor=None)
        if all(dataset["id"] != chosen for dataset in found):
            with suppress(NotFoundError):
                found.append(datasets.get(connection, chosen))
    return [{key: each[key] for key in ("id", "name", "rows", "columns", "created_at")} for each in found]


@router.get("/jobs")
def job_choices(service: CurrentService, kind: str) -> list[dict[str, Any]]:
    found = []
    with service.database.reading() as connection:
        for name, calculation in catalogue.by_name().items():
            if can_offer(calculation):
                found += jobs.page(
                    connection, statuses=["succeeded"], calculations=[name], limit=MOST_JOBS, cursor=None
                )[0]
    return [
        {key: job[key] for key in ("id", "calculation", "created_at")} | {"offers": offered}
        for job in sorted(found, key=lambda job: job["created_at"], reverse=True)
        if (offered := _offers_of(service.database, job["id"], kind))
    ]


@lru_cache(maxsize=4096)  # A result never changes, and may be large.
def _offers_of(database: Database, job_id: str, kind: str) -> list[Offer]:
    try:
        with database.reading() as connection:
            job = jobs.get(connection, job_id, "result")
    except NotFoundError:
        return []
    return offers(typed_result(job), kind)


@router.get("/tariffs")
def tariff_choices(service: CurrentService) -> list[dict[str, Any]]:
    with service.database.reading() as connection:
        names = tariffs.names(connection, limit=MOST_NAMES, after=None)
        latest = tariffs.latest_versions(connection, names)
    return [{"name": name, "latest": latest[name]} for name in names]

"""The home page: what runs, what has finished, what is in force."""

from fastapi import Request
from fastapi.responses import HTMLResponse

from cartera import catalogue
from cartera_service.app.api.service import CurrentService
from cartera_service.app.dashboard.pages import page, page_router
from cartera_service.store import jobs, tariffs, workforce

router = page_router()

_MOST_RUNNING, _MOST_RECENT, _MOST_TARIFFS = 20, 10, 10


@router.get("/")
def home(request: Request, service: CurrentService) -> HTMLResponse:
    ended = ("succeeded", "failed", "cancelled")
    with service.database.reading() as connection:
        running, more = jobs.page(
            connection, statuses=jobs.UNFINISHED, calculations=None, limit=_MOST_RUNNING, cursor=None
        )
        recent, _ = jobs.page(connection, statuses=ended, calculations=None, limit=_MOST_RECENT, cursor=None)
        names = tariffs.names(connection, limit=_MOST_TARIFFS + 1, after=None)
        versions = [
            tariffs.history(connection, name).in_force(tariffs.today()) for name in names[:_MOST_TARIFFS]
        ]
        workload = workforce.workload(connection)
    return page(
        request,
        "home.html",
        running=running,
        more_running=more is not None,
        recent=recent,
        in_force=[version for version in versions if version],
        more_tariffs=len(names) > _MOST_TARIFFS,
        workload=workload,
        queue=service.dispatcher.state,
        domains=catalogue.DOMAINS,
    )

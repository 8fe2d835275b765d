"""What the routes of one API process share."""

from dataclasses import dataclass
from typing import Annotated

from anyio import CapacityLimiter
from fastapi import Depends, Request

from cartera_service.app.api.waiting import JobWatcher
from cartera_service.app.quoting.desk import QuoteDesk
from cartera_service.settings import Settings
from cartera_service.store.database import Database
from cartera_service.workers.dispatcher import Dispatcher


@dataclass(frozen=True)
class Service:
    settings: Settings
    database: Database
    dispatcher: Dispatcher
    watcher: JobWatcher
    desk: QuoteDesk
    file_work: CapacityLimiter
    """Bounds how many whole tables are in memory at once, for uploads and exports."""


async def _service(request: Request) -> Service:
    return request.state.service


CurrentService = Annotated[Service, Depends(_service)]
